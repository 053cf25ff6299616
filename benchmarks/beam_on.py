"""Least beam-on time: sweep against the potential LP, and how sweep scales."""

from functools import partial

import numpy as np

import mlcseg
from common import peak_bytes, print_header, print_row, real_maps, run_parts, timed
from mlcseg import Collimator, MinBeamOnTime

RULES = {
    "none": Collimator(),
    "collision": Collimator(collision=True),
    "distance 4": Collimator(max_leaf_distance=4),
    "both": Collimator(collision=True, max_leaf_distance=4),
}


def from_array(a, collimator, *method):
    """Do the whole job that is timed: validate the array, solve, and verify the plan."""
    return mlcseg.solve(MinBeamOnTime(a, collimator), *method)


def speed(data):
    """Mean time per standard map, from the array to the verified result, once compiled."""
    maps = real_maps(data).values()
    print_header("rules", "sweep, µs", "potential, ms", "of which in HiGHS, ms", "ratio")
    for name, collimator in RULES.items():
        from_array([[1]], collimator, "highs", "potential")
        seconds = []
        for a in maps:
            sweep_time, swept = timed(partial(from_array, a, collimator, "sweep"), 101)
            lp_time, lp = timed(partial(from_array, a, collimator, "highs", "potential"), 5)
            assert swept.objective == lp.objective
            seconds.append((sweep_time, lp_time, lp.solve_time))
        sweep, whole, solving = np.mean(seconds, axis=0)
        print_row(name, 1e6 * sweep, 1e3 * whole, 1e3 * solving, whole / sweep)


def scaling(data):
    """Sweep under both rules on random maps; costs are per number in the map and the plan."""
    print_header("map", "entries up to", "segments", "ns per entry", "bytes per entry")
    for largest in (20, 10**9):
        for side in (20, 200):
            a = np.random.default_rng(0).integers(0, largest + 1, (side, side))
            job = partial(from_array, a, RULES["both"], "sweep")
            seconds, result = timed(job, 21)
            entries = a.size + len(result.plan) * (2 * side + 1)
            cost = 1e9 * seconds / entries, peak_bytes(job) / entries
            print_row(f"{side}×{side}", f"{largest:,}", len(result.plan), *cost)


if __name__ == "__main__":
    run_parts(__doc__, speed, scaling)
