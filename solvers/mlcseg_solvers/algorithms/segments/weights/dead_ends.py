"""A hash table of the states from which a row could not be finished.

A state is a step of the row and a ``Tally`` of the weights. A new state overwrites any earlier one
with the same hash, so the table may forget a dead end but never invents one.
"""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import WritableMatrix
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.common.wrapping import wrapping_multiply_add
from mlcseg_solvers.algorithms.segments.weights.pool import Tally

_TAG, _UNUSED_KEY, _HELD_KEY = range(3)
_NO_TAG = -1
_GOLDEN_RATIO = -0x61C8864680B583EB  # 2⁶⁴ / φ as a signed number, for Fibonacci hashing


class DeadEnds(NamedTuple):
    """One row search's view of the table. Its ``stamp`` hides the entries of other searches."""

    table: WritableMatrix
    stamp: int  # a line's tag is the stamp plus the step


def new_table(lines: int) -> WritableMatrix:
    """Return an empty table. Its number of ``lines`` must be a power of two."""
    return np.zeros((lines, 3), np.int64)


@inlined
def forget_all(table: WritableMatrix) -> None:
    for line in range(len(table)):
        table[line, _TAG] = _NO_TAG


@inlined
def is_dead_end(dead_ends: DeadEnds, step: int, tally: Tally) -> bool:
    line = dead_ends.table[_line_of(dead_ends, step, tally)]
    return bool(
        line[_TAG] == dead_ends.stamp + step
        and line[_UNUSED_KEY] == tally.unused_key
        and line[_HELD_KEY] == tally.held_key
    )


@inlined
def mark_dead_end(dead_ends: DeadEnds, step: int, tally: Tally) -> None:
    line = dead_ends.table[_line_of(dead_ends, step, tally)]
    line[_TAG] = dead_ends.stamp + step
    line[_UNUSED_KEY], line[_HELD_KEY] = tally.unused_key, tally.held_key


@inlined
def _line_of(dead_ends: DeadEnds, step: int, tally: Tally) -> int:
    keys = wrapping_multiply_add(tally.unused_key, 1_000_003, tally.held_key)
    mixed = wrapping_multiply_add(keys, 8191, step)
    return wrapping_multiply_add(mixed, _GOLDEN_RATIO, 0) >> 40 & len(dead_ends.table) - 1
