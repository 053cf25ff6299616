"""The openings that each row may take, and which of them fit together in neighbouring rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Matrix, OpeningFlags, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.posed_map import PosedMap


class Openings(NamedTuple):
    """Half-open intervals of one row."""

    left: Vector
    right: Vector

    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self.left.tolist(), self.right.tolist(), strict=True))


def allowed_openings(a: Matrix, rules: Collimator) -> OpeningFlags:
    """Mark the openings that each row may take, indexed ``[row, left, right]``.

    No opening uncovers an entry of 0. A row closes at just one position, unless a rule makes that
    position matter.
    """
    columns = a.shape[1]
    max_left, min_right = rules.overtravel or (columns, 0)
    left, right = np.ogrid[: columns + 1, : columns + 1]
    parking, width = _parking_place(rules), max(rules.min_opening or 1, (rules.min_field or [1])[0])
    closed = (left == right) & (parking is None or left == parking)
    allowed = (closed | (right - left >= width)) & (left <= max_left)
    zeros_before = np.zeros((len(a), columns + 1), np.int16)
    np.cumsum(a == 0, axis=1, out=zeros_before[:, 1:])
    no_zero = zeros_before[:, :, np.newaxis] == zeros_before[:, np.newaxis]
    flags: OpeningFlags = no_zero & (allowed & (right >= min_right))
    return flags


def row_openings(problem: PosedMap, i: int) -> Openings:
    """List the allowed openings of row ``i``."""
    return Openings(
        *np.nonzero(allowed_openings(problem.dose_bounds()[1][i : i + 1], problem.collimator)[0])
    )


def opening_counts(a: Matrix) -> Vector:
    """Return an upper bound on the number of each row's openings, without listing them."""
    positions = np.arange(1, a.shape[1] + 1)
    last_zero = np.maximum.accumulate(np.where(a == 0, positions, 0), axis=1)
    counts: Vector = (positions - last_zero).sum(axis=1) + a.shape[1] + 1
    return counts


def fit_together(problem: PosedMap, i: int, upper: Openings, lower: Openings) -> NDArray[np.bool_]:
    """Say for each opening of row ``i`` and each of row ``i + 1`` whether the rules allow both."""
    rules = problem.collimator
    left, right = upper.left[:, np.newaxis], upper.right[:, np.newaxis]
    fits = np.ones((len(upper.left), len(lower.left)), bool)
    if rules.collision:
        fits &= (left <= lower.right) & (lower.left <= right)
    if (distance := rules.max_leaf_distance) is not None:
        fits &= (abs(left - lower.left) <= distance) & (abs(right - lower.right) <= distance)
    if rules.min_field or rules.connected:
        shared = np.minimum(right, lower.right) - np.maximum(left, lower.left)
        fits &= (
            (left == right) | (lower.left == lower.right) | (shared >= (rules.min_field or [1])[0])
        )
    if rules.tongue_and_groove:
        above, below = problem.a[i], problem.a[i + 1]
        fits &= _covers(lower, upper, above <= below).T & _covers(upper, lower, below <= above)
    return fits


def parked(problem: PosedMap, plan: Plan) -> Plan:
    """Move a plan's closed rows to the one position at which ``allowed_openings`` closes rows."""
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
    """Return the position at which all rows close, or ``None`` if a rule makes it matter."""
    if rules.rules & {"collision", "max_leaf_distance", "one_way"} or rules.custom:
        return None
    return rules.overtravel[1] if rules.overtravel else 0
