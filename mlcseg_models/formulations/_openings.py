"""The openings that each row may take, and which of them fit together in neighbouring rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.arrays import Matrix, Vector
from mlcseg_models.collimator import Collimator
from mlcseg_models.plan import Plan
from mlcseg_models.problems import Problem


class Openings(NamedTuple):
    """Half-open intervals of one row."""

    left: Vector
    right: Vector

    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.left.tolist(), self.right.tolist(), strict=True))


def row_openings(problem: Problem, i: int) -> Openings:
    """List row ``i``'s openings. None covers a zero; closed ones differ only where it matters."""
    row, rules = problem.a[i], problem.collimator
    columns = len(row)
    max_left, min_right = rules.overtravel or (columns, 0)
    zeros_before = np.concatenate([[0], np.cumsum(row == 0)])
    left, right = np.triu_indices(columns + 1)
    closed = left == right
    allowed = (left <= max_left) & (right >= min_right)
    allowed &= zeros_before[left] == zeros_before[right]
    allowed &= closed | (right - left >= (rules.min_opening or 1))
    if (parking := _parking_place(rules)) is not None:
        allowed &= ~closed | (left == parking)
    return Openings(left[allowed], right[allowed])


def opening_counts(a: Matrix) -> Vector:
    """Bound the number of each row's openings, without listing them."""
    positions = np.arange(1, a.shape[1] + 1)
    last_zero = np.maximum.accumulate(np.where(a == 0, positions, 0), axis=1)
    counts: Vector = (positions - last_zero).sum(axis=1) + a.shape[1] + 1
    return counts


def fit_together(problem: Problem, i: int, upper: Openings, lower: Openings) -> NDArray[np.bool_]:
    """Say for each opening of row ``i`` and each of row ``i + 1`` whether the rules allow both."""
    rules = problem.collimator
    left, right = upper.left[:, np.newaxis], upper.right[:, np.newaxis]
    fits = np.ones((len(upper.left), len(lower.left)), bool)
    if rules.collision:
        fits &= (left <= lower.right) & (lower.left <= right)
    if (distance := rules.max_leaf_distance) is not None:
        fits &= (abs(left - lower.left) <= distance) & (abs(right - lower.right) <= distance)
    if rules.tongue_and_groove:
        above, below = problem.a[i], problem.a[i + 1]
        fits &= _covers(lower, upper, above <= below).T & _covers(upper, lower, below <= above)
    return fits


def parked(problem: Problem, plan: Plan) -> Plan:
    """Move a plan's closed rows to where ``row_openings`` keeps them."""
    if (parking := _parking_place(problem.collimator)) is None:
        return plan
    closed = plan.left == plan.right
    left, right = np.where(closed, parking, plan.left), np.where(closed, parking, plan.right)
    return Plan(plan.weights, left, right)


def _covers(outer: Openings, inner: Openings, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say for each pair whether ``outer`` holds all of the marked columns that ``inner`` holds."""
    marks = np.concatenate([[0], np.cumsum(marked)])
    first, last = marks[inner.left], marks[inner.right]
    holds: NDArray[np.bool_] = (first == last) | (
        (marks[outer.left, np.newaxis] <= first) & (last <= marks[outer.right, np.newaxis])
    )
    return holds


def _parking_place(rules: Collimator) -> int | None:
    """The one place where rows close, if no rule ties that place to other leaves."""
    if rules.rules & {"collision", "max_leaf_distance", "one_way"}:
        return None
    return rules.overtravel[1] if rules.overtravel else 0
