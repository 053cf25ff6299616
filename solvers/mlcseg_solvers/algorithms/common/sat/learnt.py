"""The learnt clauses. Each is watched by its first two literals."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WordMatrix, Words
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.common.sat.trail import LEARNT_CLAUSE, Trail, assign, at
from mlcseg_solvers.algorithms.common.sat.tuning import TUNING

LENGTH, _GLUE, WAS_USED, HEADER = range(4)  # the cells before a clause's literals
_START, _SIZE, _ROOM = range(3)  # the columns of ``Learnt.lists``
_CLAUSE, _BLOCKER = range(2)  # those of ``Learnt.watches``; a true blocker satisfies the clause
_CELLS, _WATCHES, _CLAUSES, _MOST_CLAUSES, _MOST_CELLS = range(5)  # the cells of ``Learnt.counts``
NO_CLAUSE = -1
_MOST_GLUE = 63


class Learnt(NamedTuple):
    """The learnt clauses, stored one after another in ``cells``, and their watch lists.

    A clause's *glue* (its literal block distance) is the number of decision levels among its
    literals. Clauses with less glue tend to be more useful.
    """

    cells: Words
    watches: WordMatrix  # a full list moves to the end, with twice the room
    lists: WordMatrix  # where each literal's watches are
    counts: Words
    histogram: Words  # scratch space: the number of clauses of each rank

    @classmethod
    def empty(cls, variables: int) -> Self:
        """Reserve all the room at once, since pages that are never written take no memory."""
        cells = min(TUNING.clause_cells, TUNING.cells_per_variable * variables)
        return cls(
            np.empty(cells + variables + HEADER, np.int32),
            np.empty((4 * cells + 8 * variables, 2), np.int32),
            np.zeros((2 * variables, 3), np.int32),
            np.array([0, 0, 0, TUNING.first_clauses, cells], np.int32),
            np.empty(_MOST_GLUE + 1, np.int32),
        )


@inlined
def add_clause(learnt: Learnt, literals: Words, length: int, glue: int) -> int:
    """Store a clause, watch its first two literals, and return its offset in ``cells``."""
    clause = learnt.counts[_CELLS]
    cells = learnt.cells[clause:]
    cells[LENGTH], cells[_GLUE], cells[WAS_USED] = length, min(glue, _MOST_GLUE), 0
    for k in range(length):
        cells[HEADER + k] = literals[k]
    learnt.counts[_CELLS] += HEADER + length
    learnt.counts[_CLAUSES] += 1
    for k in range(2):  # `literals` may have been overwritten by now
        _watch(learnt, cells[HEADER + k], clause, cells[HEADER + 1 - k])
    return int(clause)


@inlined
def visit_watches(learnt: Learnt, trail: Trail, false: int) -> int:
    """Visit the clauses that watch the literal ``false``, which has just become false.

    Each clause gets a new watch if it can, and otherwise forces its other watched literal. Return a
    clause whose literals are all false, or ``NO_CLAUSE``.
    """
    watches, cells, value = learnt.watches, learnt.cells, trail.value
    start = kept = learnt.lists[at(false), _START]
    failed = NO_CLAUSE
    for k in range(start, start + learnt.lists[at(false), _SIZE]):
        clause, other = watches[at(k), _CLAUSE], watches[at(k), _BLOCKER]
        if value[at(other)] <= 0 and failed == NO_CLAUSE:
            first = clause + HEADER
            other = cells[at(first)] ^ cells[at(first + 1)] ^ false
            if value[at(other)] <= 0:
                place, end = first + 2, first + cells[at(clause + LENGTH)]
                while place < end and value[at(cells[at(place)])] < 0:
                    place += 1
                if place < end:
                    new = cells[at(place)]
                    cells[at(first)], cells[at(first + 1)], cells[at(place)] = other, new, false
                    _watch(learnt, new, clause, other)
                    continue
                if value[at(other)]:
                    failed = clause
                else:
                    assign(trail, other, LEARNT_CLAUSE, clause)
        watches[at(kept), _CLAUSE], watches[at(kept), _BLOCKER] = clause, other
        kept += 1
    learnt.lists[at(false), _SIZE] = kept - start
    return failed


@inlined
def is_crowded(learnt: Learnt) -> bool:
    """Say whether it is time for ``forget_half``.

    The watch lists need at most four entries for each stored literal, so they cannot overflow
    before the clauses do.
    """
    return bool(
        learnt.counts[_CLAUSES] >= learnt.counts[_MOST_CLAUSES]
        or learnt.counts[_CELLS] >= learnt.counts[_MOST_CELLS]
    )


@uncounted
def forget_half(learnt: Learnt) -> None:
    """Delete the half of the clauses with the highest ``_rank``. The decision level must be 0."""
    cells, counts, end = learnt.cells, learnt.counts, learnt.counts[_CELLS]
    for glue in range(len(learnt.histogram)):
        learnt.histogram[glue] = 0
    clause = 0
    while clause < end:
        learnt.histogram[_rank(cells, clause)] += 1
        clause += HEADER + cells[clause + LENGTH]
    worst, spare = len(learnt.histogram) - 1, counts[_CLAUSES] // 2  # the oldest of that rank go
    while spare > learnt.histogram[worst]:
        spare -= learnt.histogram[worst]
        worst -= 1
    for literal in range(len(learnt.lists)):
        learnt.lists[literal, _SIZE] = learnt.lists[literal, _ROOM] = 0
    clause = counts[_CELLS] = counts[_WATCHES] = counts[_CLAUSES] = 0
    while clause < end:
        length, rank = cells[clause + LENGTH], _rank(cells, clause)
        spare -= rank == worst
        is_good = rank < worst or (rank == worst and spare < 0)
        if is_good and counts[_CELLS] + length < counts[_MOST_CELLS] * 3 // 4:
            add_clause(learnt, cells[clause + HEADER :], length, cells[clause + _GLUE])
        clause += HEADER + length
    counts[_MOST_CLAUSES] += TUNING.more_clauses


@inlined
def _rank(cells: Words, clause: int) -> int:
    """Return a clause's glue, halved if it has been used in a conflict. Lower is better."""
    return int(cells[clause + _GLUE] >> cells[clause + WAS_USED])


@inlined
def _watch(learnt: Learnt, literal: int, clause: int, blocker: int) -> None:
    own, watches = learnt.lists[at(literal)], learnt.watches
    if own[_SIZE] == own[_ROOM]:
        old, new = own[_START], learnt.counts[_WATCHES]
        for k in range(own[_SIZE]):
            watches[at(new + k), _CLAUSE] = watches[at(old + k), _CLAUSE]
            watches[at(new + k), _BLOCKER] = watches[at(old + k), _BLOCKER]
        own[_START], own[_ROOM] = new, max(2 * own[_ROOM], 4)
        learnt.counts[_WATCHES] += own[_ROOM]
    line = at(own[_START] + own[_SIZE])
    watches[line, _CLAUSE], watches[line, _BLOCKER] = clause, blocker
    own[_SIZE] += 1
