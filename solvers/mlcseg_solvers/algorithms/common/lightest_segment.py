"""The segment of least cost, by a shortest path through the lattice, in O(mn²) time.

docs/tongue-and-groove.md describes the lattice. ``may_close[i, j]`` says that column j may be open
in row i and closed in row i + 1, and ``may_open[i, j]`` says the reverse.
"""

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, OpeningCosts, Vector
from mlcseg_models.core.compiled import kernel, subroutine


@kernel
def open_reach(a: Matrix) -> Matrix:
    """Return for each row and left leaf the furthest right leaf that opens no zero entry."""
    rows, columns = a.shape
    reach = np.full((rows, columns + 1), columns, np.int64)
    for i in range(rows):
        for j in range(columns - 1, -1, -1):
            reach[i, j] = reach[i, j + 1] if a[i, j] > 0 else j
    return reach


@subroutine
def _cheapest_above(
    costs: OpeningCosts,
    reach: Vector,
    may_close: FlagMatrix,
    may_open: FlagMatrix,
    collision: bool,
    i: int,
    left: int,
    right: int,
) -> tuple[int, int]:
    """Find the cheapest opening of row ``i`` that fits this opening of the row below."""
    columns = len(reach) - 1
    first, last = left, right  # the columns that must be open in row i too
    while first < last and may_open[i, first]:
        first += 1
    while first < last and may_open[i, last - 1]:
        last -= 1
    best, choice = np.inf, (0, 0)
    for p in range(first + 1 if first < last else (right if collision else columns) + 1):
        for q in range(p, reach[p] + 1):
            if q > p and not (left < q <= right or may_close[i, q - 1]):
                break
            holds = q >= last if first < last else q >= left or not collision
            if holds and costs[i, p, q] < best:
                best, choice = costs[i, p, q], (p, q)
    return choice


@kernel
def lightest_segment(
    costs: OpeningCosts, reach: Matrix, may_close: FlagMatrix, may_open: FlagMatrix, collision: bool
) -> tuple[float, Vector, Vector]:
    """Return the least cost of a segment, and its left and right leaves.

    A segment costs the sum of ``costs[i, left, right]`` over its rows, and the result is infinite
    if no segment is allowed. Only the entries with ``left <= right <= reach[i, left]`` are read.
    Each is overwritten by the cost of the cheapest path from the top row down to that opening.

    Between two rows, a first pass shrinks the openings and a second pass grows them.
    """
    rows, positions = reach.shape
    best = np.empty((positions, positions))
    for i in range(rows - 1):
        closed = np.inf
        for left in range(positions):
            from_wider = left > 0 and may_close[i, left - 1] and reach[i, left - 1] >= left
            last = reach[i, left]
            best[left, last + 1 : reach[i + 1, left] + 1] = np.inf
            value = np.inf
            for right in range(last, left - 1, -1):
                if right < last and not may_close[i, right]:
                    value = np.inf
                value = min(value, costs[i, left, right])
                if from_wider:
                    value = min(value, best[left - 1, right])
                best[left, right] = value
            closed = min(closed, value)
        for left in range(positions - 1, -1, -1):
            value = best[left, left] = best[left, left] if collision else closed
            costs[i + 1, left, left] += value
            for right in range(left + 1, reach[i + 1, left] + 1):
                value = (
                    min(value, best[left, right]) if may_open[i, right - 1] else best[left, right]
                )
                if may_open[i, left]:
                    value = min(value, best[left + 1, right])
                best[left, right] = value
                costs[i + 1, left, right] += value

    lefts, rights = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    total = np.inf
    for left in range(positions):
        for right in range(left, reach[-1, left] + 1):
            if costs[-1, left, right] < total:
                total, lefts[-1], rights[-1] = costs[-1, left, right], left, right
    for i in range(rows - 2, -1, -1):
        lefts[i], rights[i] = _cheapest_above(
            costs, reach[i], may_close, may_open, collision, i, lefts[i + 1], rights[i + 1]
        )
    return total, lefts, rights
