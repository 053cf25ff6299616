"""The closest map within a segment budget: against HiGHS, and against coarser levels."""

from statistics import geometric_mean

import numpy as np

import mlcseg
from common import posed, print_header, print_row, real_maps, run_parts, study
from mlcseg import ClosestMatrix, Collimator, MinSegments

CAP = 10  # seconds for HiGHS; a higher cap could only raise the ratios
LEVELS = 20


def proofs(data):
    """With free leaves, auto (3 s) against segment-indexed on HiGHS. Two runs at a time."""
    maps, ratios = real_maps(data), []
    print_header(
        *("Budget", "Mean change", "Maps proved", "Time of `auto`, ms", "Slowest, ms"),
        *("Time of HiGHS, s", "Maps proved by HiGHS", "Speed ratio", "Most memory, MB"),
    )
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
            *(theirs, highs.proved.sum(), ratios[-1], auto.peak_memory_mb.max()),
        )
    print(f"\nGeometric mean of all ratios: {geometric_mean(ratios):.0f}")


def coarser_maps(a, rules, time_limit):
    """List each coarser map's fewest segments, and its change after the best scaling."""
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
        *("Budget", "Coarser levels", "`auto`", "Lower bound", "Ratio", "Maps proved"),
        *("Exact plan known", "Of those, missed", "Change grew", "Most memory, MB"),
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
    """The mean change with free leaves, against coarser levels. 10 s, and two runs at a time."""
    against_coarser_maps(real_maps(data), None, range(5, 11), 10, 10)


def collision(data):
    """The mean change under collision. 3 s, and 0.3 s to sequence each coarser map."""
    against_coarser_maps(real_maps(data), Collimator(collision=True), (4, 8), 3, 0.3)


if __name__ == "__main__":
    run_parts(__doc__, proofs, larger_budgets, collision)
