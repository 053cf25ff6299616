"""Lower bounds on the seconds of step-and-shoot delivery."""

import numpy as np

from mlcseg_models.problems.delivery_time import MinDeliveryTime, least_seconds_between
from mlcseg_solvers.algorithms.segments.bounds import fewest_segments


def least_seconds_off(problem: MinDeliveryTime) -> float:
    """Bound the seconds between all segments, by their number and by the way that a leaf must go.

    A row's left leaf must stand at each of its rises at some time, and its right leaf at each fall.
    No order of those visits is quicker than that from left to right.
    """
    a, rules = problem.a, problem.collimator
    least = max(fewest_segments(a, rules) - 1, 0) * least_seconds_between(problem)
    if rules.dual_layer:  # the other layer may make the steps
        return least
    steps = np.diff(a, axis=1, prepend=0, append=0)
    for must_stand in (steps > 0, steps < 0):
        rows, places = np.nonzero(must_stand)
        seconds = np.maximum(np.diff(places) / problem.leaf_speed, problem.pause)
        is_in_row = rows[1:] == rows[:-1]
        least = max(least, np.bincount(rows[1:], seconds * is_in_row).max(initial=0))
    return float(least)
