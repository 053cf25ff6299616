"""The sliding window: sweep against its LP, and how sweep scales."""

from functools import partial

import numpy as np

import mlcseg
from common import peak_bytes, print_header, print_row, real_maps, run_parts, square_map, timed
from mlcseg import Collimator, SlidingWindow

RULES = {
    "none": Collimator(),
    "collision": Collimator(collision=True),
    "tongue-and-groove": Collimator(tongue_and_groove=True),
    "both": Collimator(collision=True, tongue_and_groove=True),
}


def from_array(a, collimator, solver):
    """Do all that is timed: check the input, solve, and verify the plan."""
    return mlcseg.solve(SlidingWindow(a, collimator, dose_rate=4, leaf_speed=3), solver)


def speed(data):
    """Mean times over the real maps, from the array to the verified result, after compiling."""
    maps = real_maps(data).values()
    print_header(
        *("Rules", "Delivery, s", "`sweep`, µs", "`opening-times` on HiGHS, ms"),
        *("Speed ratio", "Least ratio on a map"),
    )
    for name, collimator in RULES.items():
        from_array([[1]], collimator, "highs")
        seconds = []
        for a in maps:
            sweep_time, swept = timed(partial(from_array, a, collimator, "sweep"), 101)
            lp_time, lp = timed(partial(from_array, a, collimator, "highs"), 3)
            assert lp.status == "optimal"
            assert np.isclose(swept.objective, lp.objective)
            seconds.append((swept.objective, sweep_time, lp_time))
        delivery, sweep, whole = np.mean(seconds, axis=0)
        least = min(lp_time / sweep_time for _, sweep_time, lp_time in seconds)
        print_row(name, delivery, 1e6 * sweep, 1e3 * whole, whole / sweep, least)


def scaling(data):
    """Sweep with both rules on random maps at 20 levels, verification included."""
    print_header("Map", "Time, ms", "Time per bixel, ns", "Memory per bixel, bytes")
    for side in (25, 50, 100, 200):
        job = partial(from_array, a := square_map("uniform", side), RULES["both"], "sweep")
        seconds, _ = timed(job, 21)
        print_row(f"{side}×{side}", 1e3 * seconds, 1e9 * seconds / a.size, peak_bytes(job) / a.size)


if __name__ == "__main__":
    run_parts(__doc__, speed, scaling)
