"""Unit propagation: first through the short clauses, then the learnt ones, and last the sums."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import WordMatrix, Words
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.common.sat.learnt import NO_CLAUSE, Learnt, visit_watches
from mlcseg_solvers.algorithms.common.sat.sums import Sums, next_waiting, propagate_sum, wake
from mlcseg_solvers.algorithms.common.sat.trail import (
    LEARNT_CLAUSE,
    NO_LITERAL,
    NO_REASON,
    PROPAGATED,
    SIZE,
    SUM,
    Trail,
    assign,
    at,
)


class ShortClauses(NamedTuple):
    """The formula's clauses, listed under each of their literals. ``FALSE`` pads them to three."""

    first: Words  # where each literal's clauses begin in ``others``
    others: WordMatrix  # the other two literals of each clause


class Conflict(NamedTuple):
    """A violated constraint, given as a reason is on the trail.

    For a short clause, ``reason``, ``detail`` and ``literal`` are its three literals.
    """

    reason: int
    detail: int
    literal: int


@inlined
def propagate(short: ShortClauses, learnt: Learnt, sums: Sums, trail: Trail) -> Conflict:
    """Assign all forced literals. Return the first conflict, or else one with ``NO_REASON``."""
    value, counts = trail.value, trail.counts
    while True:
        while counts[PROPAGATED] < counts[SIZE]:
            false = trail.literals[at(counts[PROPAGATED])] ^ 1
            counts[PROPAGATED] += 1
            for k in range(short.first[at(false)], short.first[at(false + 1)]):
                x, y = short.others[at(k), 0], short.others[at(k), 1]
                both = value[at(x)] + value[at(y)]
                if both == -2:
                    return Conflict(np.int64(x), np.int64(y), false)  # type: ignore[arg-type]
                if both == -1:
                    free = y if value[at(x)] else x
                    assign(trail, free, false, x ^ y ^ free)
            failed = visit_watches(learnt, trail, false)
            if failed != NO_CLAUSE:
                return Conflict(LEARNT_CLAUSE, failed, NO_LITERAL)
            wake(sums, false >> 1)
        if not sums.waiting[0]:
            return Conflict(NO_REASON, 0, NO_LITERAL)
        number = next_waiting(sums)
        if not propagate_sum(sums, trail, number):
            return Conflict(SUM, np.int64(number), NO_LITERAL)  # type: ignore[arg-type]
