"""Engelbeen and Fiorini's Algorithm 1: from a potential to a left-to-right plan."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.intervals import LEFT, RIGHT, ROW, WEIGHT, stack_rows


def standard_decomposition(a: Matrix, potential: Matrix) -> Plan:
    """Return the plan of a potential, which is indexed ``[position, row]``."""
    return stack_rows(_pair_leftmost_leaves(a, potential), a.shape[0], a.shape[1])


def unequal_rows(a: Matrix) -> str | None:
    """Give the reason why leaf distance 0, which ties all rows together, cannot deliver a map."""
    if not (unequal := np.flatnonzero((a != a[0]).any(axis=1))).size:
        return None
    return (
        f"max_leaf_distance=0 moves all rows alike, but row {unequal[0]} differs from row 0; "
        "any distance from 1 up can deliver the map"
    )


@kernel
def _pair_leftmost_leaves(a: Matrix, potential: Matrix) -> Matrix:
    """Match each row's left positions, Δ+ + W, with its right positions, Δ− + W, in order."""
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
