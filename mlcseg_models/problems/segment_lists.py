"""Read the explicit list of segments that a ``ClosestMatrix`` may be given."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mlcseg_models.core.errors import InputError, PlanError
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.problems.problem import Problem


def listed_segments(segments: Any, problem: Problem) -> Plan:
    """Return the segments with weight 1, once they are known to obey the collimator."""
    from mlcseg_models.verifier import verify_segments

    if not isinstance(segments, Iterable) or isinstance(segments, str):
        raise InputError(f"segments is {segments!r}; give a list of 0/1 matrices or a Plan")
    if problem.collimator.rules & {"one_way", "rotation", "dual_layer"}:
        raise InputError("a list of segments cannot go with one_way, rotation or dual_layer")
    leaves = [_leaves(one, f"segments[{k}]", problem) for k, one in enumerate(segments)]
    if not leaves:
        return Plan.empty(len(problem.a))
    left, right = zip(*leaves, strict=True)
    plan = Plan(np.ones(len(leaves), np.int64), left, right)
    try:
        verify_segments(problem, plan)
    except PlanError as error:
        raise InputError(f"in segments, {error}; leave that one out or drop the rule") from None
    return plan


def _leaves(segment: Any, name: str, problem: Problem) -> tuple[Any, Any]:
    if isinstance(segment, Segment):
        return segment.left, segment.right
    if isinstance(segment, Mapping):
        return segment.get("left"), segment.get("right")
    shape = intensity_matrix(segment, name)
    blocks = (np.diff(shape, prepend=0) > 0).sum(axis=1)
    if shape.shape != problem.a.shape or shape.max() > 1 or blocks.max() > 1:
        raise InputError(
            f"{name} is no segment; give a 0/1 matrix of the map's shape, with at most one block "
            "of ones in each row"
        )
    left = shape.argmax(axis=1)
    right = left + shape.sum(axis=1)
    if (opened := np.flatnonzero(blocks)).size:  # a closed row meets beside the nearest opening
        nearest = opened[abs(np.arange(len(shape))[:, np.newaxis] - opened).argmin(axis=1)]
        place = np.maximum(left[nearest], (problem.collimator.overtravel or (0, 0))[1])
        left, right = np.where(blocks, left, place), np.where(blocks, right, place)
    return left, right
