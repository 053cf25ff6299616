"""Measure the figures of docs/mixes.md: 5 s of auto for each rule and each pair of rules."""

from functools import partial
from itertools import combinations

import mlcseg
from common import print_header, print_row, run_parts, study

RULES = {
    "collision": True,
    "max_leaf_distance": 4,
    "tongue_and_groove": True,
    "one_way": True,
    "min_opening": 2,
    "overtravel": (14, 4),
    "min_field": (2, 2, 2),
    "connected": True,
}
MIXES = {
    "+".join(names): mlcseg.Collimator(**{name: RULES[name] for name in names})
    for size in (1, 2)
    for names in combinations(RULES, size)
}
PROBLEMS = {
    "`MinBeamOnTime`": mlcseg.MinBeamOnTime,
    "`MinSegments`": mlcseg.MinSegments,
    "`MinTreatmentTime`, setup time 2": partial(mlcseg.MinTreatmentTime, setup_time=2),
    "`WithinTolerance`, ±1": partial(mlcseg.WithinTolerance, tolerance=1),
    "`ClosestMatrix`": mlcseg.ClosestMatrix,
    "`PenumbraFit`": mlcseg.PenumbraFit,
}
MAP = mlcseg.quantize(mlcseg.samples("tg119_5mm_g000")[0].values)
STATUSES = ["optimal", "infeasible", "feasible", "unknown"]


def print_table(problems_by_kind):
    print_header("problem", *STATUSES, "mean gap if feasible", "widest gap", "MB")
    for kind, problems in problems_by_kind.items():
        (runs,) = study(problems, ["auto"], time_limit=5).values()
        unproved = runs[runs.status == "feasible"]
        gaps = 1 - unproved.bound.astype(float) / unproved.objective.astype(float)
        figures = [f"{gaps.mean():.1%}", f"{gaps.max():.0%}, {gaps.idxmax()}"] if len(gaps) else []
        counts = ((runs.status == status).sum() for status in STATUSES)
        print_row(kind, *counts, *(figures or ["", ""]), runs.peak_memory_mb.max())


def real_map(data):
    """Each problem on the sample map. PenumbraFit leaves out the mixes with tongue_and_groove."""
    print_table(
        {
            name: {
                mix: kind(MAP, rules)
                for mix, rules in MIXES.items()
                if not (kind is mlcseg.PenumbraFit and rules.tongue_and_groove)
            }
            for name, kind in PROBLEMS.items()
        }
    )


def deliverable_maps(data):
    """For the mixes that cannot deliver the map: the closest map that they can, found in 1 s."""
    problems = {}
    for mix, rules in MIXES.items():
        if rules.rules & {"min_opening", "overtravel", "min_field"}:
            closest = mlcseg.solve(mlcseg.ClosestMatrix(MAP, rules, beam_on_weight=1), time_limit=1)
            problems[mix] = mlcseg.MinBeamOnTime(closest.delivered, rules)
    print_table({"`MinBeamOnTime`, closest map": problems})


if __name__ == "__main__":
    run_parts(__doc__, real_map, deliverable_maps)
