"""The leaves' paths in a sliding window whose leaves cross every bixel at full speed.

Such a plan is given by its delays. The delay of bixel (i, j) is the dose that the beam has given
when the right leaf leaves the bixel's left edge, minus j × ``dose_rate`` / ``leaf_speed``. A delay
stays constant while the leaf travels, so rounding errors do not add up along a row.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals, Vector
from mlcseg_models.core.compiled import kernel


@kernel
def travelled_spans(a: Matrix, collision: bool) -> Matrix:
    """Return the positions at which each row starts and ends, indexed ``[row, 0 or 1]``.

    A row spans its non-zero entries. Under ``collision`` closed neighbours meet at one place, so
    every row spans those of the whole map.
    """
    rows, columns = a.shape
    spans = np.zeros((rows, 2), np.int64)
    leftmost, rightmost = columns, 0
    for i in range(rows):
        for j in range(columns):
            if a[i, j]:
                if not spans[i, 1]:
                    spans[i, 0] = j
                spans[i, 1] = j + 1
                leftmost, rightmost = min(leftmost, j), max(rightmost, j + 1)
    for i in range(rows if collision and rightmost else 0):
        spans[i, 0], spans[i, 1] = leftmost, rightmost
    return spans


@kernel
def breakpoints(
    a: Matrix, spans: Matrix, delays: RealMatrix, rate: float, speed: float, least_duration: float
) -> tuple[Reals, Reals, Vector]:
    """Return the fields of ``Paths``. A leaf waits at a bixel's edge wherever its delay grows."""
    rows, columns = a.shape
    room = 4 * rows * (columns + 1)
    times, positions, starts = np.empty(room), np.empty(room), np.empty(2 * rows + 1, np.int64)
    crossing, duration = rate / speed, least_duration
    starts[0] = n = 0
    for leaf in range(2 * rows):
        i, is_left = leaf // 2, leaf % 2 == 0
        first, end = spans[i, 0], spans[i, 1]
        delay = -first * crossing
        times[n], positions[n] = 0, first
        for j in range(first, end):
            later = delays[i, j] + is_left * a[i, j]
            if later > delay:
                if j > first:  # it arrives
                    n += 1
                    times[n], positions[n] = (delay + j * crossing) / rate, j
                n += 1
                times[n], positions[n] = (later + j * crossing) / rate, j
            delay = max(delay, later)
        times[n + 1], positions[n + 1] = (delay + end * crossing) / rate, end
        positions[n + 2] = end  # where it stays until the slowest leaf is done
        duration = max(duration, times[n + 1])
        n += 3
        starts[leaf + 1] = n
    for leaf in range(2 * rows):
        times[starts[leaf + 1] - 1] = duration
    return times[:n], positions[:n], starts
