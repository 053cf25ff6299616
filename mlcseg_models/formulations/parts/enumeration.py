"""List every segment that a problem allows, for tiny maps."""

import math

import numpy as np

from mlcseg_models.core.layers import hull_plan, in_two_directions
from mlcseg_models.core.limits import MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.field_size import large_enough
from mlcseg_models.machine.networks.openings import (
    fit_together,
    opening_counts,
    parked,
    row_openings,
)
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import only_segments
from mlcseg_models.problems.problem import Problem


def all_segments(problem: Problem) -> Plan:
    """Return the segments that open something and obey the tuned rules, each with weight 1."""
    rules = problem.collimator
    if (listed := only_segments(problem)) is not None:
        return parked(problem, listed)
    if rules.rotation:
        return in_two_directions(*map(all_segments, _each_direction(problem)))
    if rules.dual_layer:
        cells = np.flatnonzero(problem.dose_bounds()[1])
        shapes = np.zeros((2 ** len(cells) - 1, problem.a.size), bool)
        shapes[:, cells] = np.arange(1, len(shapes) + 1)[:, np.newaxis] >> np.arange(len(cells)) & 1
        shapes = shapes.reshape(-1, *problem.a.shape)
        ones = np.ones(len(shapes), np.int64)
        fits = (hull_plan(ones, shapes).shapes(problem.a.shape[1]) == shapes).all(axis=(1, 2))
        return hull_plan(ones[fits], shapes[fits])
    upper = row_openings(problem, 0)
    last = np.arange(len(upper.left))
    left, right = upper.left[:, np.newaxis], upper.right[:, np.newaxis]
    for i in range(len(problem.a) - 1):
        lower = row_openings(problem, i + 1)
        prefix, last = np.nonzero(fit_together(problem, i, upper, lower)[last])
        left = np.column_stack([left[prefix], lower.left[last]])
        right = np.column_stack([right[prefix], lower.right[last]])
        upper = lower
    keep = (left < right).any(axis=1) & large_enough(left, right, problem.a.shape[1], rules)
    if (distance := rules.max_leaf_distance) is not None:
        keep &= (np.ptp(left, axis=1) <= distance) & (np.ptp(right, axis=1) <= distance)
    return Plan(np.ones(keep.sum(), np.int64), left[keep], right[keep])


def segment_count(problem: Problem, most: float) -> float:
    """Return an upper bound on the number of segments that ``all_segments`` lists.

    It is infinite if the segments, or the partial ones on the way, may be more than ``most``.
    """
    exposable = problem.dose_bounds()[1]
    if (listed := only_segments(problem)) is not None:
        return len(listed)
    if problem.collimator.rotation:
        return sum(segment_count(one, most) for one in _each_direction(problem))
    if problem.collimator.dual_layer:
        return 2.0 ** min(int(np.count_nonzero(exposable)), 99)
    counts = opening_counts(exposable).astype(float)
    if most < 10 or (counts[:-1] * counts[1:]).sum() > MAX_MODEL_SIZE:
        return math.inf
    upper = row_openings(problem, 0)
    paths = np.ones(len(upper.left))
    for i in range(len(exposable)):
        if paths.sum() > most:
            return math.inf
        if i + 1 < len(exposable):
            lower = row_openings(problem, i + 1)
            paths, upper = paths @ fit_together(problem, i, upper, lower), lower
    return float(paths.sum())


def _each_direction(problem: Problem) -> list[Problem]:
    exposable, rules = problem.dose_bounds()[1], Collimator(collision=problem.collimator.collision)
    return [MinBeamOnTime(exposable, rules), MinBeamOnTime(exposable.T, rules)]
