"""Check every real map against maps-optima.csv, on auto and on each back end."""

import sys
from functools import partial

from common import (
    posed,
    print_header,
    print_row,
    real_maps,
    records,
    require_data,
    require_solver,
    run_parts,
    study,
)
from mlcseg import ClosestMatrix, Collimator, MinBeamOnTime, WithinTolerance

TOLERANCE = partial(WithinTolerance, tolerance=2)
CASES = [  # the column, our figure for it, the problem and its rules
    ("beam_on", "objective", MinBeamOnTime, {}),
    ("collision", "objective", MinBeamOnTime, {"collision": True}),
    ("distance_4", "objective", MinBeamOnTime, {"max_leaf_distance": 4}),
    (
        "collision_distance_4",
        "objective",
        MinBeamOnTime,
        {"collision": True, "max_leaf_distance": 4},
    ),
    (
        "tongue_and_groove_one_way",
        "objective",
        MinBeamOnTime,
        {"tongue_and_groove": True, "one_way": True},
    ),
    (
        "tongue_and_groove_collision",
        "objective",
        MinBeamOnTime,
        {"tongue_and_groove": True, "collision": True},
    ),
    ("tolerance_2_beam_on", "objective", TOLERANCE, {}),
    ("tolerance_2_change", "total_change", TOLERANCE, {}),
    ("tolerance_2_collision_beam_on", "objective", TOLERANCE, {"collision": True}),
    ("tolerance_2_collision_change", "total_change", TOLERANCE, {"collision": True}),
    ("min_opening_3_change", "objective", ClosestMatrix, {"min_opening": 3}),
]
SOLVERS = ["auto", "highs", "cbc", "glpk"]


def matches(data):
    """Optima that were found independently, on other people's maps."""
    require_data(data, "maps", "maps-optima.csv")
    for solver in SOLVERS[1:]:
        require_solver(solver)
    maps, known = real_maps(data), records(data / "maps-optima.csv")
    print_header(f"matches of {len(maps)}", *SOLVERS)
    all_match = True
    for column, figure, kind, rules in CASES:
        runs = study(posed(maps, kind, Collimator(**rules)), SOLVERS, jobs=2)
        expected = [int(known[name][column]) for name in maps]
        counts = [(own.proved & (own[figure] == expected)).sum() for own in runs.values()]
        print_row(column, *counts)
        all_match &= set(counts) == {len(maps)}
    if not all_match:
        sys.exit(1)


if __name__ == "__main__":
    run_parts(__doc__, matches)
