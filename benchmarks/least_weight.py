"""A least weight on real maps: the closest map against rounding, and exact delivery."""

import numpy as np

import mlcseg
from common import print_header, print_row, require_data, run_parts

SECONDS = 1
# The cases A to E: levels, min_weight, other rules and beam_on_weight.
CLOSEST = [
    (20, 3, {}, 0),
    (100, 10, {"collision": True}, 0),
    (20, 3, {"tongue_and_groove": True}, 0),
    (20, 3, {"min_opening": 2}, 0),
    (100, 10, {"collision": True}, 2),
]
EXACT = [(20, 3, {}), (20, 3, {"collision": True}), (100, 10, {"collision": True})]


def maps_at(data, levels):
    if data is not None:
        require_data(data, "maps")
    read = mlcseg.samples() if data is None else mlcseg.read(data / "maps")
    return [mlcseg.quantize(one.values, levels) for one in read]


def named(rules):
    return ", ".join(f"`{k}`" if x is True else f"`{k}={x}`" for k, x in rules.items()) or "none"


def in_multiples(a, weight, rules, time_rate):
    """Round to multiples of the weight, and return a short plan that comes closest to that map."""
    rounded = np.rint(a / weight).astype(int)
    coarse = mlcseg.ClosestMatrix(rounded, mlcseg.Collimator(**rules), beam_on_weight=time_rate)
    result = mlcseg.solve(coarse, time_limit=SECONDS)
    shortest = mlcseg.MinBeamOnTime(result.delivered, coarse.collimator)
    plan = mlcseg.solve(shortest, time_limit=SECONDS, start=result.plan).plan
    return mlcseg.Plan(weight * plan.weights, plan.left, plan.right)


def closest(data):
    """ClosestMatrix against rounding to multiples of min_weight: means, and counts of maps."""
    print_header(
        *("Levels", "`min_weight`", "Other rules", "`beam_on_weight`", "Rounding", "`auto`"),
        *("Lower bound", "Maps proved", "Worse than rounding", "Beam-on time: rounding, `auto`"),
    )
    for levels, weight, rules, time_rate in CLOSEST:
        figures = []
        for a in maps_at(data, levels):
            collimator = mlcseg.Collimator(min_weight=weight, **rules)
            problem = mlcseg.ClosestMatrix(a, collimator, beam_on_weight=time_rate)
            mlcseg.verify(problem, plan := in_multiples(a, weight, rules, time_rate))
            result = mlcseg.solve(problem, time_limit=SECONDS)
            times = plan.beam_on_time, result.beam_on_time
            figures.append((problem.objective(plan), result.objective, result.bound, *times))
        rounding, ours, bounds, *times = np.array(figures, float).T
        means = (f"{x.mean():.1f}" for x in (rounding, ours, bounds))
        counts = (ours == bounds).sum(), (ours > rounding).sum()
        both_times = ", ".join(f"{x.mean():.0f}" for x in times)
        print_row(levels, weight, named(rules), time_rate, *means, *counts, both_times)


def exact(data):
    """MinBeamOnTime, after each entry below min_weight has moved to 0 or up to min_weight."""
    print_header(
        *("Levels, `min_weight`", "Other rules", "Without `min_weight`", "`auto`"),
        *("Lower bound", "Maps proved"),
    )
    for levels, weight, rules in EXACT:
        figures = []
        for a in maps_at(data, levels):
            b = np.where(2 * a <= weight, 0, a.clip(weight))
            free, heavy = (
                mlcseg.solve(
                    mlcseg.MinBeamOnTime(b, mlcseg.Collimator(**given)), time_limit=SECONDS
                )
                for given in (rules, rules | {"min_weight": weight})
            )
            figures.append((free.objective, heavy.objective, heavy.bound))
        columns = np.array(figures, float).T
        means = (f"{x.mean():.1f}" for x in columns)
        print_row(f"{levels}, {weight}", named(rules), *means, (columns[1] == columns[2]).sum())


if __name__ == "__main__":
    run_parts(__doc__, closest, exact)
