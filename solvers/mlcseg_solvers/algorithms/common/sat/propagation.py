"""Draw the consequences of the trail: from short clauses, learnt clauses, and last from sums."""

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

    first: Words  # of each literal, in ``others``
    others: WordMatrix


class Conflict(NamedTuple):
    """A reason, as on the trail. For a short clause, ``literal`` is the third literal."""

    reason: int
    detail: int
    literal: int


@inlined
def propagate(short: ShortClauses, learnt: Learnt, sums: Sums, trail: Trail) -> Conflict:
    """The reason is ``NO_REASON`` if there is no conflict."""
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
