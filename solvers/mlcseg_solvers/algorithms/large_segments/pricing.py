"""Find the segments that are worth most at given prices, and bound what any segment is worth."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals
from mlcseg_models.machine.networks.field_size import FieldSize, large_enough
from mlcseg_models.machine.networks.lattice import column_moves
from mlcseg_models.machine.networks.openings import allowed_openings
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.algorithms.large_segments.outline_paths import dearest_outlines, table_size
from mlcseg_solvers.algorithms.large_segments.rectangle_unions import price_unions
from mlcseg_solvers.engine.run import Run

_LARGEST_TABLE = 30_000_000


class Segments(NamedTuple):
    """Leaves, indexed ``[segment, row]``."""

    left: Matrix
    right: Matrix

    def where(self, chosen: object) -> "Segments":
        return Segments(self.left[chosen], self.right[chosen])  # type: ignore[call-overload]

    def shapes(self, columns: int) -> RealMatrix:
        """Return the 0/1 matrices, indexed ``[segment, row, column]``."""
        positions = np.arange(columns)
        is_open = (self.left[..., None] <= positions) & (positions < self.right[..., None])
        return is_open.astype(np.float64)

    def worths(self, prices: RealMatrix) -> Reals:
        sums, rows = np.zeros((len(prices), prices.shape[1] + 1)), np.arange(len(prices))
        np.cumsum(prices, axis=1, out=sums[:, 1:])
        worths: Reals = (sums[rows, self.right] - sums[rows, self.left]).sum(axis=1)
        return worths


def together(*lists: Segments) -> Segments:
    return Segments(*(np.vstack(bank) for bank in zip(*lists, strict=True)))


class Pricer:
    """Prices large or connected segments, or else those under rules between neighbouring rows."""

    def __init__(self, problem: ClosestMatrix) -> None:
        self.problem, self.rules = problem, problem.collimator
        self.columns = problem.a.shape[1]
        self.field = FieldSize.of(self.rules, self.columns)
        self.is_large = bool(self.rules.min_field or self.rules.connected)
        narrowest, h, f, max_left, min_right = self.field
        while table_size(problem.a.shape, h, f) > _LARGEST_TABLE and f > 1:  # relax further
            h, f = (h, h) if f > h else (h - 1, h - 1)
        overlap = (self.rules.min_field or (1,))[0]  # min_opening asks for none
        self._outline = overlap, h, f, max_left, min_right, narrowest

    def relaxed(self, prices: RealMatrix) -> Segments:
        """Return some segments of a relaxation, among them its dearest."""
        if self.is_large:
            return self._outlines(prices, self.rules.connected, drift=True)
        sums = np.pad(prices.cumsum(axis=1), ((0, 0), (1, 0)))
        exposable = self.problem.dose_bounds()[1]
        allowed = allowed_openings(exposable, self.rules)
        costs = np.where(allowed, sums[:, :, np.newaxis] - sums[:, np.newaxis], np.inf)
        moves = column_moves(self.problem.a, self.rules.tongue_and_groove)
        cost, left, right = lightest_segment(
            costs, open_reach(exposable), *moves, self.rules.collision
        )
        return Segments(left[np.newaxis], right[np.newaxis]).where(
            [cost < np.inf and (left < right).any()]
        )

    def quick(self, prices: RealMatrix) -> Segments:
        """Return dear segments that obey the rules; for height 1 the dearest is among them."""
        if self.field.height == 1:
            return self._valid(self.relaxed(prices))
        return self._valid(self._outlines(prices, connected=True, drift=False))

    def by_unions(self, prices: RealMatrix, run: Run) -> Segments:
        """Apply the thesis's heuristic, from each start row."""
        rows = len(prices)
        starts = range(rows - self.field.total_height + 1)
        leaves = [price_unions(prices, i, *self.field) for i in starts if not run.should_stop()]
        found = Segments(*np.array(leaves, np.int64).reshape(-1, 2, rows).transpose(1, 0, 2))
        return self._valid(found)

    def bound(self, costs: ChangeCosts, prices: RealMatrix) -> float:
        """Lower all prices until no segment of the relaxation pays, and take their bound."""
        floor, limit = costs.least_price(), self.problem.beam_on_weight
        for _ in range(20):
            prices = np.maximum(prices, floor)
            found = self.relaxed(prices)
            profits = found.worths(prices) - limit
            if (profits <= 0).all():
                return costs.bound(prices)
            sizes = found.worths((prices > floor).astype(np.float64))
            prices = prices - (profits / np.maximum(sizes, 1)).max() - 1e-12
        return 0.0

    def _valid(self, found: Segments) -> Segments:
        return found.where(large_enough(*found, self.columns, self.rules))

    def _outlines(self, prices: RealMatrix, connected: bool, drift: bool) -> Segments:
        worths, left, right = dearest_outlines(
            np.ascontiguousarray(prices), *self._outline, connected, drift
        )
        return Segments(left, right).where(worths > -np.inf)
