"""One slice of the search: try multisets against all rows until there is a reason to stop."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Tables, Vector, WritableMatrix, WritableVector
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.segments.weights.dead_ends import DeadEnds, forget_all
from mlcseg_solvers.algorithms.segments.weights.multisets import Listing, next_multiset
from mlcseg_solvers.algorithms.segments.weights.pool import Pool, fill, violates_a_cut
from mlcseg_solvers.algorithms.segments.weights.row_search import (
    STACK_WIDTH,
    RowVerdict,
    build_row,
    record_row,
)
from mlcseg_solvers.algorithms.segments.weights.tuning import TUNING


class Stop(IntEnum):
    """Why a slice has ended."""

    FOUND = 0  # the current multiset builds every row
    EXHAUSTED = 1  # no multiset is left
    TOO_HARD = 2  # the current multiset is undecided
    ROW_FAILED = 3  # the node limit is reached; row order[0] refutes the current multiset
    LISTED_ENOUGH = 4  # the limit on the work of listing multisets is reached


class Memory(NamedTuple):
    """What all searches on one map share."""

    order: WritableVector  # the rows, with the most recent failure first
    cuts: WritableMatrix
    dead_ends: WritableMatrix
    work: WritableVector  # one number: the steps of listing so far, and four for each node


class Leaves(NamedTuple):
    """Indexed ``[row, segment]``, with the heaviest segment first."""

    left: WritableMatrix
    right: WritableMatrix


@inlined
def _move_to_front(order: WritableVector, rank: int) -> None:
    row = order[rank]
    for k in range(rank, 0, -1):
        order[k] = order[k - 1]
    order[0] = row


@kernel
def search_slice(
    steps: Tables, entries: Vector, listing: Listing, memory: Memory, leaves: Leaves, nodes: int
) -> int:
    """Try the next multisets, for about this many nodes, and return the value of a ``Stop``.

    Each multiset that the slice leaves behind is refuted, by a cut or by a row. The rows are tried
    in ``memory.order``, since one that has failed is the likeliest to fail again. After
    ``Stop.FOUND``, ``leaves`` and ``listing.weights`` hold the plan.
    """
    count, most_steps = len(listing.weights), steps.shape[1]
    scratch = np.empty((5, count), np.int64)
    pool = Pool(scratch[0], scratch[1], scratch[2], scratch[3], scratch[4])
    stack = np.empty((2 * count + most_steps + 1, STACK_WIDTH), np.int64)
    forget_all(memory.dead_ends)
    stamp = listed = 0
    while listed < TUNING.longest_slice:
        found, work = next_multiset(listing, entries)
        listed += work
        memory.work[0] += work
        if not found:
            return Stop.EXHAUSTED.value if listing.depth[0] < 0 else Stop.LISTED_ENOUGH.value
        kinds = fill(pool, listing.weights)
        if not kinds:
            return Stop.TOO_HARD.value
        if violates_a_cut(pool, kinds, memory.cuts):
            continue
        for rank in range(len(memory.order)):
            row = memory.order[rank]
            stamp += most_steps
            dead_ends = DeadEnds(memory.dead_ends, stamp)
            result = build_row(steps[row], listing.total, pool, kinds, stack, dead_ends)
            nodes -= result.nodes
            memory.work[0] += 4 * result.nodes
            if result.verdict != RowVerdict.BUILT:
                _move_to_front(memory.order, rank)
                break
            path = stack[: result.depth]
            record_row(steps[row], path, pool, kinds, leaves.left[row], leaves.right[row])
        else:
            return Stop.FOUND.value
        if result.verdict == RowVerdict.TOO_HARD:
            return Stop.TOO_HARD.value
        if nodes <= 0:
            return Stop.ROW_FAILED.value
    return Stop.LISTED_ENOUGH.value
