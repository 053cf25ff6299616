"""Check every real map against maps-optima.csv, on the algorithms and on each back end."""

import sys

import mlcseg
from common import arguments, print_header, print_row, real_maps, records
from mlcseg import Collimator, MinBeamOnTime

COLUMNS = {
    "beam_on": Collimator(),
    "collision": Collimator(collision=True),
    "distance_4": Collimator(max_leaf_distance=4),
    "collision_distance_4": Collimator(collision=True, max_leaf_distance=4),
    "tongue_and_groove_one_way": Collimator(tongue_and_groove=True, one_way=True),
    "tongue_and_groove_collision": Collimator(tongue_and_groove=True, collision=True),
}
SOLVERS = ["sweep", "highs", "cbc", "glpk"]


def main():
    data = arguments(__doc__).data
    maps, known = real_maps(data), records(data / "maps-optima.csv")
    print_header(f"matches of {len(maps)}", *SOLVERS)
    all_match = True
    for column, collimator in COLUMNS.items():
        matches = dict.fromkeys(SOLVERS, 0)
        for name, a in maps.items():
            for solver in SOLVERS:
                result = mlcseg.solve(MinBeamOnTime(a, collimator), solver)
                expected = "optimal", int(known[name][column])
                matches[solver] += (result.status, result.objective) == expected
        print_row(column, *matches.values())
        all_match &= set(matches.values()) == {len(maps)}
    sys.exit(0 if all_match else 1)


if __name__ == "__main__":
    main()
