"""The master LP by the method of multipliers, which is the proximal point method on its dual.

The simplex method's prices jump between the vertices of a very degenerate LP, and column
generation then needs thousands of pivots. Here the prices stay near a *centre*. Each round
minimises the augmented Lagrangian roughly, one segment's weight at a time, and then prices once.
The weights and prices are approximate, so only ``Pricer.bound`` turns the prices into a proof.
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
from mlcseg_solvers.algorithms.large_segments.pricing import Segments, together

# From prices and a worth, to segments that are worth more.
Pricing = Callable[[RealMatrix, float], Segments]
_Singles = Annotated[NDArray[np.float32], Layout("float32", 1, writable=True)]
_SingleMatrix = Annotated[NDArray[np.float32], Layout("float32", 2, writable=True)]


class Tuning(NamedTuple):
    """Doses are in units of the largest entry / ``levels``."""

    levels: int = 20
    step: float = 0.6  # the change of a price for each unit of missing dose
    sweeps: int = 10  # over the segments, in each round
    least_profit: float = 1e-5


TUNING = Tuning()


class _Bixels(NamedTuple):
    """The terms from which each bixel's price follows. Doses are multiplied by the step."""

    pushed: _Singles  # the centre's price, plus the dose that the segments leave missing
    least_missing: _Singles  # that the bounds on the dose allow
    most_missing: _Singles
    prices: _Singles
    slope: float  # the cost of the first unit of change
    growth: float  # of the slope with each further unit: 0, or 2 × slope for squares
    step: float


@inlined
def _push(bixels: _Bixels, shape: _Singles, start: int, end: int, amount: float) -> None:
    """Add ``amount`` × ``shape`` to ``pushed``, and update the prices: a proximal operator."""
    pushed, prices = bixels.pushed[start:end], bixels.prices[start:end]
    least, most = bixels.least_missing[start:end], bixels.most_missing[start:end]
    slope, step, scale = np.float32(bixels.slope), np.float32(bixels.step), np.float32(amount)
    period = np.float32(bixels.step + bixels.growth)
    per_period = np.float32(1 / period if bixels.growth else 0)
    for j in range(end - start):
        pushed[j] = z = pushed[j] + scale * shape[j]
        units = np.floor((abs(z) + slope) * per_period)  # whole units of change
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
    """Take one projected gradient step on each weight, in each of the ``orders``.

    ``extents[segment]`` has the first bixel that the flat shape opens, the end, and the area.
    """
    _push(bixels, bixels.prices, 0, len(bixels.prices), 0.0)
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
                _push(bixels, shape, start, end, -bixels.step * change)


class ProximalMaster:
    """Segments with fractional weights, on top of a ``fixed`` plan; and the prices of bixels."""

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
        """Return a master that goes on from here, and leaves this one as it is."""
        twin = copy(self)
        twin.weights = self.weights.copy()
        return twin

    def add(self, segments: Segments, weights: Reals | float = 0.0) -> None:
        """Add segments, none of them closed."""
        size = self.prices.size
        shapes = segments.shapes(self.prices.shape[1]).reshape(-1, size).astype(np.float32)
        extents = shapes.argmax(axis=1), size - shapes[:, ::-1].argmax(axis=1), shapes.sum(axis=1)
        self.segments = together(self.segments, segments)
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
        pushed, least, most, prices = np.array(
            [
                self._centre + step * (problem.a - self._dose()),
                step * (problem.a - self.costs.upper),
                step * (problem.a - self.costs.lower),
                self.prices,
            ],
            np.float32,
        ).reshape(4, -1)
        slope = float(problem.change_weight)
        bixels = _Bixels(pushed, least, most, prices, slope, 2 * slope * (problem.norm - 1), step)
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
        whole = np.floor(allowed)
        below, above = self.costs(whole), self.costs(np.ceil(allowed))
        change = below + (allowed - whole) * (above - below)
        change += 2 * abs(self.prices * (dose - allowed))
        time = self.fixed.beam_on_time + self.weights.sum()
        return float(change.sum() + problem.beam_on_weight * time)

    def dual_value(self) -> float:
        """Return the bound on plans that hold the fixed one, were no segment profitable."""
        prices = np.maximum(self.prices, self.costs.least_price())
        fixed_cost = self.problem.beam_on_weight * self.fixed.beam_on_time
        return float(self.costs.bound(prices) + fixed_cost - (prices * self._fixed_dose).sum())

    def _dose(self) -> RealMatrix:
        """Sum the steps at the leaves; a matrix product would use more than one thread."""
        rows, columns = self.prices.shape
        starts, weights = (columns + 1) * np.arange(rows), self.weights.repeat(rows)
        rises, falls = (
            np.bincount((starts + bank).ravel(), weights, rows * (columns + 1))
            for bank in self.segments
        )
        dose: RealMatrix = self._fixed_dose + (rises - falls).reshape(rows, -1)[:, :-1].cumsum(1)
        return dose
