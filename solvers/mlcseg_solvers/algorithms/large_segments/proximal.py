"""Solve the master LP by the method of multipliers (the proximal point method on its dual).

The LP is very degenerate. The dual values of the simplex method jump between its vertices, and
column generation then needs thousands of pivots. Here the dual values, or *prices*, stay near a
*centre* that moves slowly. Each round minimises the augmented Lagrangian approximately, one
segment's weight at a time, and then calls the pricing once.

The weights and prices are approximate. Only ``Pricer.bound`` turns the prices into a valid bound.
"""

from collections.abc import Callable
from copy import copy
from typing import Annotated, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Layout, Matrix, RealMatrix, Reals, WritableReals
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.large_segments.pricing import Segments, concatenated

# Takes prices and a threshold, and returns segments whose worth is above the threshold.
Pricing = Callable[[RealMatrix, float], Segments]
_Singles = Annotated[NDArray[np.float32], Layout("float32", 1, writable=True)]
_SingleMatrix = Annotated[NDArray[np.float32], Layout("float32", 2, writable=True)]


class _Tuning(NamedTuple):
    """The constants of the method. Doses are in units of the largest entry / ``levels``."""

    levels: int = 20
    step: float = 0.6  # the change of a price for each unit of missing dose
    sweeps: int = 10  # over the segments, in each round
    least_profit: float = 1e-5


TUNING = _Tuning()


class _Bixels(NamedTuple):
    """The terms from which each bixel's price follows. Doses are multiplied by the step."""

    shifted: _Singles  # the centre's price, plus the dose that the segments leave missing
    least_missing: _Singles  # the range of missing dose that the dose bounds allow
    most_missing: _Singles
    prices: _Singles
    slope: float  # the cost of the first unit of change
    growth: float  # of the slope with each further unit: 0, or 2 × slope for squares
    step: float


@inlined
def _add_and_reprice(bixels: _Bixels, shape: _Singles, start: int, end: int, amount: float) -> None:
    """Add ``amount`` × ``shape`` to ``shifted``, and update the prices from ``start`` to ``end``.

    The proximal operator of a bixel's cost gives the dose that it is best to leave missing. The
    price is ``shifted`` less that dose.
    """
    shifted, prices = bixels.shifted[start:end], bixels.prices[start:end]
    least, most = bixels.least_missing[start:end], bixels.most_missing[start:end]
    slope, step, scale = np.float32(bixels.slope), np.float32(bixels.step), np.float32(amount)
    period = np.float32(bixels.step + bixels.growth)
    per_period = np.float32(1 / period if bixels.growth else 0)
    for j in range(end - start):
        shifted[j] = z = shifted[j] + scale * shape[j]
        units = np.floor((abs(z) + slope) * per_period)  # integer part of the change
        beyond = abs(z) - units * period - slope
        missing = np.copysign(units * step + (beyond if beyond > 0 else np.float32(0)), z)
        missing = missing if missing > least[j] else least[j]
        prices[j] = z - (missing if missing < most[j] else most[j])


@kernel
def _descend(
    bixels: _Bixels,
    shapes: _SingleMatrix,
    extents: Matrix,
    weights: WritableReals,
    orders: Matrix,
    beam_on_weight: float,
) -> None:
    """Take one projected gradient step on each weight, once for each of the ``orders``.

    ``weights`` and ``bixels`` change in place, and the prices always match the weights. ``shapes``
    has each segment as a flat 0/1 vector. ``extents[segment]`` has its first open bixel, the end of
    its open bixels, and their number.
    """
    _add_and_reprice(bixels, bixels.prices, 0, len(bixels.prices), 0.0)
    for sweep in range(len(orders)):
        for s in orders[sweep]:
            if weights[s] == 0 and sweep % 4:  # unused segments mostly stay so
                continue
            start, end, area = extents[s]
            shape = shapes[s][start:end]
            profit = np.dot(shape, bixels.prices[start:end]) - beam_on_weight
            change = max(profit / (bixels.step * area), -weights[s])
            if change:
                weights[s] += change
                _add_and_reprice(bixels, shape, start, end, -bixels.step * change)


class ProximalMaster:
    """The master LP: segments with fractional weights, on top of a ``fixed`` plan."""

    def __init__(self, costs: ChangeCosts, random: np.random.Generator) -> None:
        self.costs, self.problem, self._random = costs, costs.problem, random
        a = self.problem.a
        self.fixed, self._fixed_dose = Plan.empty(len(a)), np.zeros(a.shape)
        self.segments = Segments(*np.empty((2, 0, len(a)), np.int64))
        self.weights: Reals = np.zeros(0)
        self.prices: RealMatrix = np.zeros(a.shape)
        self._centre = self.prices
        self._shapes = np.zeros((0, a.size), np.float32)
        self._extents: Matrix = np.zeros((0, 3), np.int64)

    def copy(self) -> Self:
        """Return a master that continues from this state without changing this one."""
        twin = copy(self)
        twin.weights = self.weights.copy()
        return twin

    def add(self, segments: Segments, weights: Reals | float = 0.0) -> None:
        """Add segments with these weights. Each must open some bixel."""
        size = self.prices.size
        shapes = segments.shapes(self.prices.shape[1]).reshape(-1, size).astype(np.float32)
        extents = shapes.argmax(axis=1), size - shapes[:, ::-1].argmax(axis=1), shapes.sum(axis=1)
        self.segments = concatenated(self.segments, segments)
        self.weights = np.append(self.weights, np.broadcast_to(weights, len(shapes)))
        self._shapes = np.vstack([self._shapes, shapes])
        self._extents = np.vstack([self._extents, np.stack(extents, axis=1).astype(np.int64)])

    def keep(self, chosen: NDArray[np.bool_]) -> None:
        self.segments, self.weights = self.segments.where(chosen), self.weights[chosen]
        self._shapes, self._extents = self._shapes[chosen], self._extents[chosen]

    def fix(self, plan: Plan) -> None:
        """Add to the fixed plan; the caller lowers the weights that this replaces."""
        self.fixed = joined([self.fixed, plan])
        self._fixed_dose = self._fixed_dose + self.problem.delivered_by(plan)

    def improve(self, price: Pricing, pull: float) -> None:
        """Make one round, and move the centre the share ``pull`` of the way to the new prices."""
        problem = self.problem
        dose_unit = max((problem.a - self._fixed_dose).max() / TUNING.levels, 1)
        cost_unit = max(problem.change_weight, problem.beam_on_weight / TUNING.levels) or 1
        price_unit = cost_unit * (1 if problem.norm == 1 else 4 * dose_unit)
        step = float(TUNING.step * price_unit / dose_unit)
        shifted, least, most, prices = np.array(
            [
                self._centre + step * (problem.a - self._dose()),
                step * (problem.a - self.costs.upper),
                step * (problem.a - self.costs.lower),
                self.prices,
            ],
            np.float32,
        ).reshape(4, -1)
        slope = float(problem.change_weight)
        bixels = _Bixels(shifted, least, most, prices, slope, 2 * slope * (problem.norm - 1), step)
        orders = np.tile(np.arange(len(self.weights)), (TUNING.sweeps, 1))
        self._random.permuted(orders, axis=1, out=orders)
        _descend(bixels, self._shapes, self._extents, self.weights, orders, problem.beam_on_weight)
        self.prices = prices.reshape(problem.a.shape).astype(np.float64)
        self._centre = self._centre + pull * (self.prices - self._centre)
        self.keep(self.weights > 0)
        self.add(price(self.prices, problem.beam_on_weight + TUNING.least_profit * price_unit))

    def primal_value(self) -> float:
        """Return the cost of the weights; dose outside its bounds is charged twice its price."""
        dose, problem = self._dose(), self.problem
        allowed = dose.clip(self.costs.lower, self.costs.upper)
        floor = np.floor(allowed)
        below, above = self.costs(floor), self.costs(np.ceil(allowed))
        change = below + (allowed - floor) * (above - below)
        change += 2 * abs(self.prices * (dose - allowed))
        time = self.fixed.beam_on_time + self.weights.sum()
        return float(change.sum() + problem.beam_on_weight * time)

    def dual_value(self) -> float:
        """Estimate the LP's value from the prices.

        If no segment has a negative reduced cost, this is a lower bound for the plans that contain
        the fixed plan.
        """
        prices = np.maximum(self.prices, self.costs.least_price())
        fixed_cost = self.problem.beam_on_weight * self.fixed.beam_on_time
        return float(self.costs.bound(prices) + fixed_cost - (prices * self._fixed_dose).sum())

    def _dose(self) -> RealMatrix:
        """Return the dose, as prefix sums of the steps at the leaves.

        A matrix product would be simpler, but would use more than one thread.
        """
        rows, columns = self.prices.shape
        starts, weights = (columns + 1) * np.arange(rows), self.weights.repeat(rows)
        rises, falls = (
            np.bincount((starts + bank).ravel(), weights, rows * (columns + 1))
            for bank in self.segments
        )
        dose: RealMatrix = self._fixed_dose + (rises - falls).reshape(rows, -1)[:, :-1].cumsum(1)
        return dose
