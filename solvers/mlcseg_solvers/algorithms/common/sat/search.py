"""The main loop of the SAT solver: decide, propagate, learn from conflicts, and restart."""

from enum import IntEnum
from typing import NamedTuple

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined, kernel, uncounted
from mlcseg_solvers.algorithms.common.sat.analysis import Workspace, analyse, return_to_failure
from mlcseg_solvers.algorithms.common.sat.learnt import Learnt, add_clause, forget_half, is_crowded
from mlcseg_solvers.algorithms.common.sat.order import Order, backtrack, decay, next_decision
from mlcseg_solvers.algorithms.common.sat.propagation import ShortClauses, propagate
from mlcseg_solvers.algorithms.common.sat.sums import Sums, next_waiting
from mlcseg_solvers.algorithms.common.sat.trail import (
    DEPTH,
    LEARNT_CLAUSE,
    NO_LITERAL,
    NO_REASON,
    SIZE,
    SUM,
    Trail,
    assign,
    open_level,
)
from mlcseg_solvers.algorithms.common.sat.tuning import TUNING


class Answer(IntEnum):
    UNDECIDED = 0
    SATISFIED = 1
    REFUTED = 2


# The cells of ``State.counts``. Work is counted in assigned literals.
WORK, _RESTARTS, _SINCE_RESTART, IS_REFUTED = range(4)


class State(NamedTuple):
    short: ShortClauses
    learnt: Learnt
    sums: Sums
    trail: Trail
    order: Order
    work: Workspace
    counts: WritableVector


@uncounted
def _search(state: State, most_work: int) -> int:
    short, learnt, sums, trail, order, work, counts = state
    most_work += counts[WORK]
    while not counts[IS_REFUTED]:
        counts[WORK] -= trail.counts[SIZE]
        conflict = propagate(short, learnt, sums, trail)
        counts[WORK] += trail.counts[SIZE] + 1
        if conflict.reason != NO_REASON:
            while sums.waiting[0]:
                next_waiting(sums)
            if conflict.reason == SUM:
                return_to_failure(conflict.detail, sums, trail, order, work)
            counts[IS_REFUTED] = not trail.counts[DEPTH]
            if not counts[IS_REFUTED]:
                found = analyse(conflict, learnt, sums, trail, order, work)
                backtrack(order, trail, found.level)
                reason, clause = NO_REASON, 0
                if found.length > 1:
                    reason = LEARNT_CLAUSE
                    clause = add_clause(learnt, work.clause, found.length, found.glue)
                assign(trail, work.clause[0], reason, clause)
                decay(order)
                counts[_SINCE_RESTART] += 1
                if is_crowded(learnt):
                    backtrack(order, trail, 0)
                    forget_half(learnt)
        elif counts[WORK] > most_work:
            return Answer.UNDECIDED.value
        elif counts[_SINCE_RESTART] >= TUNING.restart_unit * _luby(counts[_RESTARTS]):
            counts[_RESTARTS] += 1
            counts[_SINCE_RESTART] = 0
            backtrack(order, trail, 0)
        else:
            literal = next_decision(order, trail)
            if literal == NO_LITERAL:
                return Answer.SATISFIED.value
            open_level(trail)
            assign(trail, literal, NO_REASON, 0)
    return Answer.REFUTED.value


@inlined
def _luby(index: int) -> int:
    """Return a term of Luby's restart sequence 1, 1, 2, 1, 1, 2, 4, …, counted from 0."""
    size, term = 1, 1
    while size <= index:
        size, term = 2 * size + 1, 2 * term
    while size - 1 != index:
        size, term = size // 2, term // 2
        index %= size
    return term


@kernel
def search(state: State, most_work: int) -> int:
    """Search until about ``most_work`` more literals are assigned, and return an ``Answer``.

    The answer is returned as its integer value. After ``UNDECIDED``, another call continues the
    search.
    """
    return _search(state, most_work)
