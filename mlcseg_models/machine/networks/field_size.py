"""The rules on the size of a segment, as formulations and solvers read them."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Flags, Matrix, Vector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.machine.collimator import Collimator


class FieldSize(NamedTuple):
    """The values of ``min_field``, ``min_opening`` and ``overtravel``; absent ones allow anything.

    ``width`` is the least width of an opening. Only heuristics may also use it as the least overlap
    of neighbouring rows, since ``min_opening`` does not require that.
    """

    width: int
    height: int
    total_height: int
    max_left: int
    min_right: int

    @classmethod
    def of(cls, rules: Collimator, columns: int) -> Self:
        width, height, total_height = rules.min_field or (1, 1, 1)
        travel = rules.overtravel or (columns, 0)
        return cls(max(width, rules.min_opening or 1), height, total_height, *travel)


def large_enough(left: Matrix, right: Matrix, columns: int, rules: Collimator) -> Flags:
    """Say for each segment whether it obeys ``min_field`` and ``connected``."""
    if not (rules.min_field or rules.connected):
        return np.ones(len(left), bool)
    banks = np.ascontiguousarray(left), np.ascontiguousarray(right)
    return _large_enough(*banks, columns, *(rules.min_field or (1, 1, 1)), rules.connected)


@subroutine
def _blocks_cover(left: Vector, right: Vector, columns: int, width: int, height: int) -> bool:
    """Say whether the open and the closed area are both unions of blocks of this size.

    A window of ``height`` rows slides down the field, which is padded with closed bixels. A run of
    at least ``width`` columns that are all open, or all closed, in the window is marked as covered.
    """
    rows = len(left)
    covered = np.zeros((rows, columns), np.bool_)
    count = np.zeros(columns + 2 * width + 1, np.int64)  # open bixels in the window
    for last in range(rows + height - 1):
        if last < rows:
            count[width + left[last] : width + right[last]] += 1
        if last >= height:
            count[width + left[last - height] : width + right[last - height]] -= 1
        start = 0
        for j in range(1, len(count)):
            if j == len(count) - 1 or count[j] != count[start]:
                if j - start >= width and count[start] % height == 0:
                    top = max(last + 1 - height, 0)
                    covered[top : last + 1, max(start - width, 0) : j - width] = True
                start = j
    return bool(covered.all())


@subroutine
def _is_large(
    left: Vector, right: Vector, columns: int, w: int, h: int, f: int, connected: bool
) -> bool:
    parts = run = tallest = 0
    for i in range(len(left)):
        run = run + 1 if left[i] < right[i] else 0
        parts, tallest = parts + (run == 1), max(tallest, run)
        if run > 1 and min(right[i], right[i - 1]) - max(left[i], left[i - 1]) < w:
            return False
    if tallest < f or (connected and parts > 1):
        return False
    return _blocks_cover(left, right, columns, w, h)


@kernel
def _large_enough(
    left: Matrix, right: Matrix, columns: int, w: int, h: int, f: int, connected: bool
) -> Flags:
    flags = np.zeros(len(left), np.bool_)
    for k in range(len(left)):
        flags[k] = _is_large(left[k], right[k], columns, w, h, f, connected)
    return flags
