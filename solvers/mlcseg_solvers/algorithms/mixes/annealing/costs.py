"""The dose of a plan that is changed in place, and what a change of it costs."""

from typing import NamedTuple

from mlcseg_models.core.arrays import (
    Matrix,
    RealMatrix,
    WritableMatrix,
    WritableRealMatrix,
    WritableVector,
)
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.common.large_shapes import Shape, Span


class Blur(NamedTuple):
    """The squared error of ``PenumbraFit``: a quadratic cost that couples nearby bixels.

    It couples bixels up to ``reach`` apart, and is absent if ``reach`` is −1. Its Hessian is twice
    the Kronecker product of ``down`` and ``across``, and ``slopes`` is its gradient at the current
    dose.
    """

    reach: int
    down: RealMatrix
    across: RealMatrix
    slopes: WritableRealMatrix


class Dose(NamedTuple):
    """The delivered dose, and the terms of its cost.

    A bixel costs ``rate`` × (its distance from the target) ** ``norm``, plus its own penalty for
    each unit outside its bounds.
    """

    delivered: WritableMatrix
    target: Matrix
    rate: float
    norm: int
    lower: Matrix
    upper: Matrix
    penalties: WritableRealMatrix
    outside: WritableVector  # one number: the units outside the bounds, over all bixels
    blur: Blur


@inlined
def units_outside(dose: Dose, i: int, j: int, units: int) -> int:
    return int(max(dose.lower[i, j] - units, units - dose.upper[i, j], 0))


@inlined
def add_units(dose: Dose, i: int, j: int, units: int, apply: bool) -> float:
    """Return the cost of ``units`` more dose at one bixel. With ``apply``, also deliver them."""
    old, blur = dose.delivered[i, j], dose.blur
    before, after = float(old - dose.target[i, j]), float(old + units - dose.target[i, j])
    change = abs(after) - abs(before) if dose.norm == 1 else units * (after + before)
    outside = units_outside(dose, i, j, old + units) - units_outside(dose, i, j, old)
    cost = dose.rate * change + dose.penalties[i, j] * outside
    if blur.reach >= 0:
        cost += units * (blur.slopes[i, j] + units * blur.down[i, i] * blur.across[j, j])
    if apply:
        dose.delivered[i, j] += units
        dose.outside[0] += outside
        for k in range(max(i - blur.reach, 0), min(i + blur.reach + 1, len(blur.down))):
            for p in range(max(j - blur.reach, 0), min(j + blur.reach + 1, len(blur.across))):
                blur.slopes[k, p] += 2 * units * blur.down[i, k] * blur.across[j, p]
    return float(cost)


@inlined
def _exchange(dose: Dose, old: Shape, new: Shape, rows: Span, weight: int, apply: bool) -> float:
    cost = 0.0
    for i in range(rows.top, rows.bottom):
        p, q, x, y = old.left[i], old.right[i], new.left[i], new.right[i]
        for j in range(min(p, x), max(q, y) if p != x or q != y else 0):
            if (p <= j < q) != (x <= j < y):
                cost += add_units(dose, i, j, weight if x <= j < y else -weight, apply)
    return cost


@uncounted
def estimate(dose: Dose, old: Shape, new: Shape, rows: Span, weight: int) -> float:
    """Return the change in cost if these rows took the new shape, without changing the dose.

    It is only an estimate under a ``Blur``, since it ignores how the changed bixels interact.
    """
    return _exchange(dose, old, new, rows, weight, False)


@uncounted
def exchange(dose: Dose, old: Shape, new: Shape, weight: int) -> float:
    """Deliver this weight through the new shape instead of the old; return the change in cost."""
    return _exchange(dose, old, new, Span(0, len(old.left)), weight, True)
