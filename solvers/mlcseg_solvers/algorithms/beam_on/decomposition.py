"""Engelbeen and Fiorini's Algorithm 1: from a potential to a left-to-right plan."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.intervals import LEFT, RIGHT, ROW, WEIGHT, stack_rows


def standard_decomposition(a: Matrix, potential: Matrix) -> Plan:
    """Return the sweep that a potential describes; ``sweep`` defines the potential."""
    return stack_rows(_pair_leftmost_leaves(a, potential), a.shape[0], a.shape[1])


def unequal_rows(a: Matrix) -> str | None:
    """Say why ``max_leaf_distance=0`` cannot deliver a map, or return ``None`` if it can."""
    if not (unequal := np.flatnonzero((a != a[0]).any(axis=1))).size:
        return None
    return (
        f"max_leaf_distance=0 gives all rows the same dose, but row {unequal[0]} differs from "
        "row 0; any distance from 1 up can deliver the map"
    )


@kernel
def _pair_leftmost_leaves(a: Matrix, potential: Matrix) -> Matrix:
    """Return the table of intervals, with the columns of ``common.intervals``.

    The left leaf stands at each position for the upward step there, and the right leaf for the
    downward step. Both also wait there for the drop in potential. Pairing these times from left to
    right gives the row's intervals.
    """
    rows, columns = a.shape
    lefts, rights = np.empty(columns + 1, np.int64), np.empty(columns + 1, np.int64)
    intervals = np.empty((rows * (2 * columns + 1), 4), np.int64)
    count = 0
    for i in range(rows):
        for j in range(columns + 1):
            step = (a[i, j] if j < columns else 0) - (a[i, j - 1] if j else 0)
            extra = (potential[j - 1, i] if j else 0) - potential[j, i]
            lefts[j], rights[j] = max(step, 0) + extra, max(-step, 0) + extra
        left = right = 0
        while left <= columns and right <= columns:
            if lefts[left] == 0:
                left += 1
            elif rights[right] == 0:
                right += 1
            else:
                weight = min(lefts[left], rights[right])
                lefts[left] -= weight
                rights[right] -= weight
                intervals[count, ROW], intervals[count, WEIGHT] = i, weight
                intervals[count, LEFT], intervals[count, RIGHT] = left, right
                count += 1
    return intervals[:count]
