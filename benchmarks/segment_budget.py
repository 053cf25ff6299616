"""The closest map within a segment budget: against HiGHS, and against coarser levels."""

from statistics import geometric_mean

import numpy as np

import mlcseg
from common import posed, print_header, print_row, real_maps, run_parts, study
from mlcseg import ClosestMatrix, Collimator, MinSegments

CAP = 10  # seconds for HiGHS; a higher cap could only raise the ratios
LEVELS = 20


def proofs(data):
    """Free leaves: auto with 3 s, against segment-indexed on HiGHS. Two runs at a time."""
    maps, ratios = real_maps(data), []
    print_header("K", "change", "proved", "ms", "slowest, ms", "HiGHS: proved", "s", "ratio", "MB")
    for budget in range(1, 5):
        problems = posed(maps, ClosestMatrix, max_segments=budget)
        (auto,) = study(problems, ["auto"], time_limit=3, jobs=2).values()
        (highs,) = study(problems, ["highs"], ["segment-indexed"], time_limit=CAP, jobs=2).values()
        assert (highs.objective == auto.objective[highs.index])[highs.proved].all()
        ours, theirs = geometric_mean(auto.seconds), geometric_mean(highs.seconds)
        ratios.append(theirs / ours)
        print_row(
            budget,
            auto.objective.mean(),
            *(auto.proved.sum(), 1e3 * ours, 1e3 * auto.seconds.max()),
            *(highs.proved.sum(), theirs, ratios[-1], auto.peak_memory_mb.max()),
        )
    print(f"\nGeometric mean of all ratios: {geometric_mean(ratios):.0f}")


def coarser_maps(a, rules, time_limit):
    """List the fewest segments and the change of each coarser map, scaled back at its best."""
    points = [(0, a.sum())]
    for levels in range(1, LEVELS + 1):
        b = mlcseg.quantize(a, levels)
        fewest = mlcseg.solve(MinSegments(b, rules, False), time_limit=time_limit).objective
        scales = np.unique(a[b > 0] / b[b > 0])  # the best real factor is one of these
        points.append((fewest, min(abs(a - scale * b).sum() for scale in scales)))
    return points


def against_coarser_maps(maps, rules, budgets, time_limit, time_for_fewest):
    coarse = {name: coarser_maps(a, rules, time_for_fewest) for name, a in maps.items()}
    print_header(
        "K", "coarser", "auto", "bound", "ratio", "proved", "0 is known", "missed", "grew", "MB"
    )
    before = None
    for budget in budgets:
        problems = posed(maps, ClosestMatrix, rules, max_segments=budget)
        (auto,) = study(problems, ["auto"], time_limit=time_limit, jobs=2).values()
        change = auto.objective[list(maps)]
        baseline = np.array([min(x for k, x in coarse[name] if k <= budget) for name in maps])
        means = baseline.mean(), change.mean(), auto.bound.mean(), change.mean() / baseline.mean()
        zeros = (baseline == 0).sum(), (change[baseline == 0] > 0).sum()
        grew = 0 if before is None else (change > before).sum()
        print_row(budget, *means, auto.proved.sum(), *zeros, grew, auto.peak_memory_mb.max())
        before = change


def larger_budgets(data):
    """Free leaves, 10 s, two runs at a time: the mean change, against coarser levels."""
    against_coarser_maps(real_maps(data), None, range(5, 11), 10, 10)


def collision(data):
    """The same under collision, with 3 s, and 0.3 s for the fewest segments of a coarser map."""
    against_coarser_maps(real_maps(data), Collimator(collision=True), (4, 8), 3, 0.3)


if __name__ == "__main__":
    run_parts(__doc__, proofs, larger_budgets, collision)
