"""Pricing under leakage: find the segment of least cost.

The fluence in a cell depends on which of the 3×3 bixels around it are open, so the cost of a row
depends on a triple of openings: its own, and those above and below it.

``costs[i, j, pattern]`` covers the field and a margin of one cell. Bit ``3·p + q`` of a pattern
says that the bixel p − 1 rows below and q − 1 columns to the right is open.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals, RealTables, Vector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_solvers.engine.run import Run


class Triples:
    """Two ways to price. Each returns a cost, and the number of each row's opening.

    Opening k runs from ``left[k]`` up to ``right[k]``. Opening 0 is the closed row.
    """

    def __init__(self, columns: int) -> None:
        self.left, self.right = (np.append(0, ends) for ends in np.triu_indices(columns + 1, 1))
        positions = np.arange(-2, columns + 2)
        is_open = (self.left[:, np.newaxis] <= positions) & (positions < self.right[:, np.newaxis])
        self.is_open = is_open[:, 2:-2]
        self._bits = is_open[:, :-2] + 2 * is_open[:, 1:-1] + 4 * is_open[:, 2:]

    def descend(self, costs: RealTables, openings: Vector) -> tuple[float, Vector]:
        """Give each row in turn its best opening, until none changes."""
        return _descend(costs, self._bits, openings)

    def cheapest(self, costs: RealTables, run: Run) -> tuple[float, Vector] | None:
        """Find the best segment by the thesis's shortest path, in O(mn⁶); ``None`` if stopped.

        A node of the path is the pair of openings of two neighbouring rows.
        """
        best = np.full((len(self.left), len(self.left)), np.inf)
        best[0, 0], choices = 0, []
        for i, row in enumerate(costs):
            if run.should_stop():
                return None
            below = len(best) if i < len(costs) - 2 else 1  # rows past the field are closed
            best, above = _next_row(best, row, self._bits, self.left, self.right, below)
            choices.append(above)
        path = [0, 0]
        for above in reversed(choices):
            path.append(above[path[-1], path[-2]])
        return float(best[0, 0]), np.array(path[-3:1:-1])


@subroutine
def _row_cost(costs: RealMatrix, bits: Matrix, above: int, own: int, below: int) -> float:
    total = 0.0
    for j in range(len(costs)):
        total += costs[j, bits[above, j] + 8 * bits[own, j] + 64 * bits[below, j]]
    return total


@kernel
def _descend(costs: RealTables, bits: Matrix, start: Vector) -> tuple[float, Vector]:
    """Improve the openings ``start`` row by row; return the local optimum's cost and openings.

    ``bits[opening, j]`` holds the three bits of that opening around cell j. Two closed rows pad
    each end of ``chosen``.
    """
    chosen = np.zeros(len(start) + 4, np.int64)
    chosen[2:-2] = start
    seen = np.empty((bits.shape[1], 8))  # the cost of each column, for each three bits of row i
    changed = True
    while changed:
        changed = False
        for i in range(2, len(chosen) - 2):
            for j in range(len(seen)):
                above = bits[chosen[i - 2], j] + 8 * bits[chosen[i - 1], j]
                around = bits[chosen[i - 1], j] + 64 * bits[chosen[i + 1], j]
                below = 8 * bits[chosen[i + 1], j] + 64 * bits[chosen[i + 2], j]
                for own in range(8):
                    seen[j, own] = costs[i - 2, j, above + 64 * own] + costs[i, j, below + own]
                    seen[j, own] += costs[i - 1, j, around + 8 * own]
            old, least = chosen[i], np.inf
            for step in range(-1, len(bits)):
                trial, cost = old if step < 0 else step, 0.0
                for j in range(len(seen)):
                    cost += seen[j, bits[trial, j]]
                if cost < least - 1e-12:
                    chosen[i], least = trial, cost
            changed = changed or chosen[i] != old
    total = 0.0
    for k in range(len(costs)):
        total += _row_cost(costs[k], bits, chosen[k], chosen[k + 1], chosen[k + 2])
    return total, chosen[2:-2]


@kernel
def _next_row(
    best: RealMatrix, costs: RealMatrix, bits: Matrix, left: Vector, right: Vector, count: int
) -> tuple[RealMatrix, Matrix]:
    """Extend the shortest paths by one row.

    ``best[above, own]`` is the least cost of a path that ends in those two openings. Return the
    same table for the pairs (own, below), and the opening above from which each came. Only the
    first ``count`` openings are tried below.
    """
    new, came_from = np.full(best.shape, np.inf), np.zeros(best.shape, np.int64)
    cells = len(costs)
    extra: Reals = np.zeros(cells + 1)  # prefix sums of the extra cost of an open row below
    starts, ends, single = np.empty(cells), np.empty(cells), np.empty(cells)
    for above, own in np.ndindex(best.shape):
        closed = best[above, own]
        if closed == np.inf:
            continue
        for j in range(cells):
            base = bits[above, j] + 8 * bits[own, j]
            closed += costs[j, base]
            extra[j + 1] = extra[j] + costs[j, base + 448] - costs[j, base]
        for j in range(cells - 2):  # the two cells at each end of an opening see only part of it
            p, q, r = bits[above, j : j + 3] + 8 * bits[own, j : j + 3]
            before, after = costs[j, p + 256] - costs[j, p], costs[j + 2, r + 64] - costs[j + 2, r]
            starts[j] = before + costs[j + 1, q + 384] - costs[j + 1, q] - extra[j + 2]
            ends[j] = after + costs[j + 1, q + 192] - costs[j + 1, q] + extra[j + 1]
            single[j] = before + after + costs[j + 1, q + 128] - costs[j + 1, q]
        for below in range(count):
            first, last = left[below], right[below] - 1
            cost = closed
            if below:
                cost += single[first] if first == last else starts[first] + ends[last]
            if cost < new[own, below]:
                new[own, below], came_from[own, below] = cost, above
    return new, came_from
