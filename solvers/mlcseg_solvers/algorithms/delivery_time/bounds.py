"""Lower bounds on the seconds of step-and-shoot delivery."""

import numpy as np

from mlcseg_models.problems.delivery_time import MinDeliveryTime, least_seconds_between
from mlcseg_solvers.algorithms.segments.bounds import fewest_segments


def least_seconds_off(problem: MinDeliveryTime) -> float:
    """Return a lower bound on the total time with the beam off.

    One bound follows from the least number of segments, and another from the travel of single
    leaves. A row's left leaf must visit each position at which the row rises, and its right leaf
    each position at which it falls. The quickest order for those visits is from left to right.
    """
    a, rules = problem.a, problem.collimator
    least = max(fewest_segments(a, rules) - 1, 0) * least_seconds_between(problem)
    if rules.dual_layer:  # the other layer may produce the rises and falls
        return least
    steps = np.diff(a, axis=1, prepend=0, append=0)
    for must_visit in (steps > 0, steps < 0):
        rows, places = np.nonzero(must_visit)
        seconds = np.maximum(np.diff(places) / problem.leaf_speed, problem.pause)
        is_in_row = rows[1:] == rows[:-1]
        least = max(least, np.bincount(rows[1:], seconds * is_in_row).max(initial=0))
    return float(least)
