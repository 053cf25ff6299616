"""A least weight on real maps: the closest map against rounding, and exact delivery."""

import numpy as np

import mlcseg
from common import print_header, print_row, require_data, run_parts

SECONDS = 1
# The levels, the least weight, further rules, and the weight of beam-on time.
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
    """Round to multiples of the weight, and return a short plan as close to that as can be."""
    rounded = np.rint(a / weight).astype(int)
    coarse = mlcseg.ClosestMatrix(rounded, mlcseg.Collimator(**rules), beam_on_weight=time_rate)
    result = mlcseg.solve(coarse, time_limit=SECONDS)
    shortest = mlcseg.MinBeamOnTime(result.delivered, coarse.collimator)
    plan = mlcseg.solve(shortest, time_limit=SECONDS, start=result.plan).plan
    return mlcseg.Plan(weight * plan.weights, plan.left, plan.right)


def closest(data):
    """ClosestMatrix against rounding to multiples of w. All but the counts are means."""
    print_header(
        *("Levels", "w", "Other rules", "`beam_on_weight`", "Rounding", "`auto`", "Bound"),
        *("Proved", "Worse", "Beam-on time: rounding, `auto`"),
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
    """MinBeamOnTime, once each entry below w has moved to 0 or w. All but the counts are means."""
    print_header("Levels", "w", "Other rules", "Without the rule", "`auto`", "Bound", "Proved")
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
        print_row(levels, weight, named(rules), *means, (columns[1] == columns[2]).sum())


if __name__ == "__main__":
    run_parts(__doc__, closest, exact)
