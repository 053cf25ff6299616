"""The dose that the plan delivers, and how reshaping one segment changes that dose and its cost."""

import math
from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Matrix, WritableMatrix, frozen
from mlcseg_models.core.compiled import inlined
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.large_shapes import Shape, Span


class Dose(NamedTuple):
    """For each bixel: the dose that it gets, its target, and its two dose bounds."""

    delivered: WritableMatrix
    target: Matrix
    lower: Matrix
    upper: Matrix

    @classmethod
    def of(cls, problem: ClosestMatrix, plan: Plan) -> Self:
        target, lower, upper = frozen(np.array([problem.a, *problem.dose_bounds()], order="C"))
        return cls(plan.delivered(problem.a.shape[1]).copy(), target, lower, upper)


class Prices(NamedTuple):
    """The coefficients of the cost that the annealing minimises."""

    change: float  # of a bixel's distance from its target, to the power of ``norm``
    norm: int
    penalty: float  # of a unit of dose outside a bixel's bounds
    beam_on: float  # of a unit of weight


@inlined
def cost_of_reshaping(
    dose: Dose, old: Shape, new: Shape, changed: Span, weight: int, prices: Prices
) -> float:
    """Return the change in the cost of the dose if a segment went from ``old`` to ``new``.

    Only the bixels that a leaf passes are visited. The cost is infinite if a row's leaves cross,
    or if its new opening lies apart from the old one.
    """
    cost = 0.0
    for i in range(changed.top, changed.bottom):
        old_left, old_right, left, right = old.left[i], old.right[i], new.left[i], new.right[i]
        if old_left == old_right:  # closed leaves deliver nothing wherever they stand
            old_left = old_right = left
        elif left == right:
            left = right = old_left
        if left > right or max(old_left, left) > min(old_right, right):
            return math.inf
        cost += _cost_of_adding(dose, i, left, old_left, weight, prices)
        cost += _cost_of_adding(dose, i, old_right, right, weight, prices)
    return cost


@inlined
def reshape_dose(dose: Dose, old: Shape, new: Shape, changed: Span, weight: int) -> None:
    """Replace the dose of the shape ``old`` by that of ``new``."""
    for i in range(changed.top, changed.bottom):
        for j in range(old.left[i], old.right[i]):
            dose.delivered[i, j] -= weight
        for j in range(new.left[i], new.right[i]):
            dose.delivered[i, j] += weight


@inlined
def _cost_of_adding(
    dose: Dose, row: int, start: int, end: int, units: int, prices: Prices
) -> float:
    """Return the cost of ``units`` more dose in the columns from ``start`` up to ``end``.

    If ``end`` lies before ``start``, the dose between them is taken away instead.
    """
    if end < start:
        start, end, units = end, start, -units
    change = outside = 0.0
    for j in range(start, end):
        old, new = dose.delivered[row, j], dose.delivered[row, j] + units
        target, lower, upper = dose.target[row, j], dose.lower[row, j], dose.upper[row, j]
        old_error, new_error = float(abs(old - target)), float(abs(new - target))
        change += (new_error - old_error) * (1 if prices.norm == 1 else old_error + new_error)
        outside += max(lower - new, new - upper, 0)
        outside -= max(lower - old, old - upper, 0)
    return prices.change * change + prices.penalty * outside
