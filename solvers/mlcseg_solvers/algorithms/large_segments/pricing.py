"""Pricing for large segments: find the segments of most negative reduced cost.

The *price* of a bixel is its dual value in the master. The *worth* of a segment is the sum of the
prices of its open bixels, so its reduced cost is ``beam_on_weight`` minus its worth.
"""

from itertools import cycle
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Flags, Matrix, RealMatrix, Reals, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.field_size import FieldSize, large_enough
from mlcseg_models.machine.networks.lattice import column_moves
from mlcseg_models.machine.networks.openings import allowed_openings
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.algorithms.large_segments.rectangle_unions import price_unions
from mlcseg_solvers.algorithms.large_segments.window_paths import PathRules, table_size
from mlcseg_solvers.algorithms.large_segments.window_tracing import best_segments
from mlcseg_solvers.engine.run import Run

_LARGEST_TABLE = 30_000_000
_MOST_SEGMENTS = 50  # from one call


class Segments(NamedTuple):
    """A list of segments without weights, as leaf positions indexed ``[segment, row]``."""

    left: Matrix
    right: Matrix

    @classmethod
    def of(cls, plan: Plan) -> "Segments":
        return cls(plan.left.astype(np.int64), plan.right.astype(np.int64))

    def where(self, chosen: object) -> "Segments":
        return Segments(self.left[chosen], self.right[chosen])  # type: ignore[call-overload]

    def plan(self, weights: Vector) -> Plan:
        """Return the plan of the segments whose weight is not 0."""
        used = np.flatnonzero(weights)
        return Plan(weights[used], *self.where(used))

    def shapes(self, columns: int) -> RealMatrix:
        """Return the 0/1 matrices, indexed ``[segment, row, column]``."""
        positions = np.arange(columns)
        is_open = (self.left[..., None] <= positions) & (positions < self.right[..., None])
        return is_open.astype(np.float64)

    def worths(self, prices: RealMatrix) -> Reals:
        """Return the sum of the prices of each segment's open bixels."""
        sums, rows = np.zeros((len(prices), prices.shape[1] + 1)), np.arange(len(prices))
        np.cumsum(prices, axis=1, out=sums[:, 1:])
        worths: Reals = (sums[rows, self.right] - sums[rows, self.left]).sum(axis=1)
        return worths


def concatenated(*lists: Segments) -> Segments:
    return Segments(*(np.vstack(bank) for bank in zip(*lists, strict=True)))


class Pricer:
    """Solves the pricing problem, exactly or for a relaxation of the rules.

    Under ``min_field`` or ``connected`` it uses the longest path of ``window_paths``. Otherwise it
    uses a shortest path in the lattice, which keeps the rules between neighbouring rows.

    Attributes:
        is_exact: the relaxation keeps all the rules.
    """

    def __init__(self, problem: ClosestMatrix) -> None:
        self.problem, self.rules = problem, problem.collimator
        self.columns = problem.a.shape[1]
        self.field = FieldSize.of(self.rules, self.columns)
        self.is_large = bool(self.rules.min_field or self.rules.connected)
        narrowest, h, f, max_left, min_right = self.field
        while table_size(problem.a.shape, h, f) > _LARGEST_TABLE and f > 1:  # relax the heights
            h, f = (h, h) if f > h else (h - 1, h - 1)
        self._memory = np.empty(table_size(problem.a.shape, h, f) if self.is_large else 0)
        width = (self.rules.min_field or (1,))[0]  # min_opening does not make rows overlap
        gap = len(problem.a) if self.rules.connected else 1
        self._relaxation = PathRules(
            width, h, f, max_left, min_right, narrowest, gap, self.columns + 1
        )
        self._restriction = self._relaxation._replace(
            width=narrowest if h > 1 else width, least_gap=max(gap, h)
        )
        self._row_orders = cycle((1, -1))
        keeps_heights = (h, f) == (self.field.height, self.field.total_height)
        self.is_exact = keeps_heights and self._restriction == self._relaxation

    def relaxed(self, prices: RealMatrix, least: float = -np.inf) -> Segments:
        """Return the relaxation's best segments, as far as they are worth more than ``least``."""
        if self.is_large:
            return self._paths(prices, self._relaxation, least)
        sums = np.pad(prices.cumsum(axis=1), ((0, 0), (1, 0)))
        exposable = self.problem.dose_bounds()[1]
        allowed = allowed_openings(exposable, self.rules)
        costs = np.where(allowed, sums[:, :, np.newaxis] - sums[:, np.newaxis], np.inf)
        moves = column_moves(self.problem.a, self.rules.tongue_and_groove)
        cost, left, right = lightest_segment(
            costs, open_reach(exposable), *moves, self.rules.collision
        )
        return Segments(left[np.newaxis], right[np.newaxis]).where(
            [-cost > least and (left < right).any()]
        )

    def allowed(self, prices: RealMatrix, least: float = -np.inf) -> Segments:
        """Return good segments that obey the rules; with ``is_exact``, the best is among them."""
        found = self.relaxed(prices, least)
        if self.is_exact:
            return found
        obeying = found.where(self.obey(found))
        if len(obeying.left) == len(found.left) or self._restriction == self._relaxation:
            return obeying
        found = self._paths(prices, self._restriction, least)
        return concatenated(obeying, found.where(self.obey(found)))

    def obey(self, segments: Segments) -> Flags:
        """Say which segments of the relaxation obey the rules."""
        widths = segments.right - segments.left
        are_wide = ((widths == 0) | (widths >= self.field.width)).all(axis=1)
        flags: Flags = are_wide & large_enough(*segments, self.columns, self.rules)
        return flags

    def by_unions(self, prices: RealMatrix, run: Run) -> Segments:
        """Apply the thesis's heuristic, from each start row."""
        rows = len(prices)
        starts = range(rows - self.field.total_height + 1)
        leaves = [price_unions(prices, i, *self.field) for i in starts if not run.should_stop()]
        found = Segments(*np.array(leaves, np.int64).reshape(-1, 2, rows).transpose(1, 0, 2))
        return found.where(self.obey(found))

    def bound(self, costs: ChangeCosts, prices: RealMatrix) -> float:
        """Return a lower bound on the objective, from any prices.

        The prices are lowered until no segment of the relaxation has a negative reduced cost, which
        makes them feasible for the dual. The bound is 0 if 20 steps do not achieve that.
        """
        floor, limit = costs.least_price(), self.problem.beam_on_weight
        for _ in range(20):
            prices = np.maximum(prices, floor)
            found = self.relaxed(prices, limit)
            profits = found.worths(prices) - limit
            if (profits <= 0).all():
                return costs.bound(prices)
            sizes = found.worths((prices > floor).astype(np.float64))
            prices = prices - (profits / np.maximum(sizes, 1)).max() - 1e-12
        return 0.0

    def _paths(self, prices: RealMatrix, rules: PathRules, least: float) -> Segments:
        """Run the longest path, on every second call from the bottom up.

        The segments of one call often share their first rows, so this gives more varied columns.
        """
        order = next(self._row_orders)
        prices = np.ascontiguousarray(prices[::order])
        left, right = best_segments(prices, rules, least, _MOST_SEGMENTS, self._memory)
        return Segments(left[:, ::order], right[:, ::order])
