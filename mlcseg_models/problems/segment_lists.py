"""Read the explicit list of segments that a ``ClosestMatrix`` may be given."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule import Rule, name_of, obeys
from mlcseg_models.machine.rule_sets import TUNED_RULES, least_weight
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import heaviest_weight


def listed_segments(segments: Any, problem: Problem) -> Plan:
    """Return the segments with weight 1, once they are known to obey the collimator."""
    if not isinstance(segments, Iterable) or isinstance(segments, str):
        raise InputError(f"segments is {segments!r}; give a list of 0/1 matrices or a Plan")
    if problem.collimator.rules & {"one_way", "rotation", "dual_layer"}:
        raise InputError("a list of segments cannot go with one_way, rotation or dual_layer")
    leaves = [_leaves(one, f"segments[{k}]", problem) for k, one in enumerate(segments)]
    if not leaves:
        return Plan.empty(len(problem.a))
    left, right = zip(*leaves, strict=True)
    plan = Plan(np.ones(len(leaves), np.int64), left, right)
    rules = rules_in_force(problem.collimator, problem.a)
    for k, segment in enumerate(plan):
        if fault := _fault(segment, rules, problem):
            raise InputError(
                f"in segments, segment {k} {fault}; leave that one out or drop the rule"
            )
    return plan


def _fault(segment: Segment, rules: list[Rule], problem: Problem) -> str | None:
    """Say what is wrong with a segment, if anything.

    A user's rule may depend on the weight, so the segment passes if any one weight is allowed.
    """
    rows, columns = problem.a.shape
    if len(segment.left) != rows:
        return f"has {len(segment.left)} rows but the target has {rows}"
    if not all(0 <= p <= q <= columns for p, q in zip(segment.left, segment.right, strict=True)):
        return f"breaks 0 <= left <= right <= {columns}"
    weights = range(least_weight(problem.collimator), heaviest_weight(problem) + 1)
    for rule in rules:
        tried = weights[: 1 if name_of(rule) in TUNED_RULES else 10_000]
        weighted = (Segment(weight, segment.left, segment.right) for weight in tried)
        if not any(obeys(one, rule) for one in weighted):
            return f"breaks {rule!r}"
    return None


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
    if (opened := np.flatnonzero(blocks)).size:  # close each empty row beside the nearest opening
        nearest = opened[abs(np.arange(len(shape))[:, np.newaxis] - opened).argmin(axis=1)]
        place = np.maximum(left[nearest], (problem.collimator.overtravel or (0, 0))[1])
        left, right = np.where(blocks, left, place), np.where(blocks, right, place)
    return left, right
