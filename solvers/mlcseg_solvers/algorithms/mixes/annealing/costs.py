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
    """A quadratic cost that couples bixels up to ``reach`` apart; there is none if that is −1.

    Its Hessian is twice the Kronecker product of ``down`` and ``across``.
    """

    reach: int
    down: RealMatrix
    across: RealMatrix
    slopes: WritableRealMatrix


class Dose(NamedTuple):
    """A bixel costs ``rate`` × its change in ``norm``, and a penalty a unit out of bounds."""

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
def add_units(dose: Dose, i: int, j: int, units: int, for_real: bool) -> float:
    """Return the cost of more dose at one bixel, and deliver it only if that is ``for_real``."""
    old, blur = dose.delivered[i, j], dose.blur
    before, after = float(old - dose.target[i, j]), float(old + units - dose.target[i, j])
    change = abs(after) - abs(before) if dose.norm == 1 else units * (after + before)
    outside = units_outside(dose, i, j, old + units) - units_outside(dose, i, j, old)
    cost = dose.rate * change + dose.penalties[i, j] * outside
    if blur.reach >= 0:
        cost += units * (blur.slopes[i, j] + units * blur.down[i, i] * blur.across[j, j])
    if for_real:
        dose.delivered[i, j] += units
        dose.outside[0] += outside
        for k in range(max(i - blur.reach, 0), min(i + blur.reach + 1, len(blur.down))):
            for p in range(max(j - blur.reach, 0), min(j + blur.reach + 1, len(blur.across))):
                blur.slopes[k, p] += 2 * units * blur.down[i, k] * blur.across[j, p]
    return float(cost)


@inlined
def _exchange(dose: Dose, old: Shape, new: Shape, rows: Span, weight: int, for_real: bool) -> float:
    cost = 0.0
    for i in range(rows.top, rows.bottom):
        p, q, x, y = old.left[i], old.right[i], new.left[i], new.right[i]
        for j in range(min(p, x), max(q, y) if p != x or q != y else 0):
            if (p <= j < q) != (x <= j < y):
                cost += add_units(dose, i, j, weight if x <= j < y else -weight, for_real)
    return cost


@uncounted
def estimate(dose: Dose, old: Shape, new: Shape, rows: Span, weight: int) -> float:
    """Price a new shape in these rows, but for how the changed bixels blur into each other."""
    return _exchange(dose, old, new, rows, weight, False)


@uncounted
def exchange(dose: Dose, old: Shape, new: Shape, weight: int) -> float:
    """Deliver this weight through the new shape instead of the old, and return the cost of that."""
    return _exchange(dose, old, new, Span(0, len(old.left)), weight, True)
