"""Learn a clause from a conflict."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Bytes, Words
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.common.sat.learnt import HEADER, LENGTH, WAS_USED, Learnt
from mlcseg_solvers.algorithms.common.sat.order import Order, backtrack, bump
from mlcseg_solvers.algorithms.common.sat.propagation import Conflict
from mlcseg_solvers.algorithms.common.sat.sums import Sums, explain_sum
from mlcseg_solvers.algorithms.common.sat.trail import (
    DEPTH,
    DETAIL,
    LEARNT_CLAUSE,
    NO_LITERAL,
    NO_REASON,
    REASON,
    SIZE,
    SUM,
    Trail,
    at,
    level_of,
)

_UNSEEN, _SEEN, _NEEDED = range(3)  # _NEEDED: known not to be implied by the seen variables


class Workspace(NamedTuple):
    """Scratch arrays for conflict analysis."""

    clause: Words  # the literals of the clause that is learnt
    seen: Bytes  # by variable; all unseen between calls
    marked: Words  # the variables to clear
    stack: Words
    has_level: Bytes

    @classmethod
    def empty(cls, variables: int) -> Self:
        def cells(number: int) -> Words:
            return np.empty(number, np.int32)

        flags = np.zeros(variables, np.int8), np.zeros(variables + 1, np.int8)
        return cls(cells(variables), flags[0], cells(variables), cells(4 * variables), flags[1])


class _LearntClause(NamedTuple):
    """Describes the clause in ``Workspace.clause``.

    Its first literal is forced after backtracking to ``level``, the decision level of its second.
    """

    length: int
    level: int
    glue: int


@uncounted
def analyse(
    conflict: Conflict,
    learnt: Learnt,
    sums: Sums,
    trail: Trail,
    order: Order,
    work: Workspace,
) -> _LearntClause:
    """Learn the clause of the first unique implication point, and minimise it.

    The conflict is resolved with the reasons on the trail until only one literal of the current
    decision level is left; ``pending`` counts those literals. Literals that the others imply are
    then dropped. The clause is left in ``work.clause``.
    """
    clause, seen, stack = work.clause, work.seen, work.stack
    reason, detail, size = conflict.reason, conflict.detail, 0
    if conflict.literal != NO_LITERAL:
        stack[0], size = conflict.literal, 1
    length, pending, place, literal = 1, 0, trail.counts[SIZE], NO_LITERAL
    while True:
        if reason == LEARNT_CLAUSE:
            learnt.cells[detail + WAS_USED] = 1
        for k in range(_causes(reason, detail, literal, learnt, sums, trail, work, size)):
            cause = stack[at(k)]
            if not seen[at(cause >> 1)] and level_of(trail, cause):
                seen[at(cause >> 1)] = _SEEN
                bump(order, cause >> 1)
                if level_of(trail, cause) == trail.counts[DEPTH]:
                    pending += 1
                else:
                    clause[at(length)] = cause
                    length += 1
        place -= 1
        while not seen[at(trail.literals[at(place)] >> 1)]:
            place -= 1
        literal = trail.literals[at(place)]
        seen[at(literal >> 1)] = _UNSEEN
        pending -= 1
        if not pending:
            break
        reason, detail, size = (
            trail.about[literal >> 1, REASON],
            trail.about[literal >> 1, DETAIL],
            0,
        )
    clause[0] = literal ^ 1

    marks = length - 1
    for k in range(1, length):
        work.marked[k - 1], work.has_level[level_of(trail, clause[k])] = clause[k] >> 1, 1
    kept = 1
    for k in range(1, length):
        is_implied, marks = _is_implied(clause[k], learnt, sums, trail, work, marks)
        clause[k], clause[kept] = clause[kept], clause[k]
        kept += not is_implied
    for k in range(marks):
        seen[at(work.marked[k])] = _UNSEEN
    level, glue = 0, 1
    for k in range(1, length):
        own = level_of(trail, clause[k])
        glue += k < kept and work.has_level[own]
        work.has_level[own] = 0
        if k < kept and own > level:
            level, clause[1], clause[k] = own, clause[k], clause[1]
    return _LearntClause(kept, level, glue)


@inlined
def return_to_failure(number: int, sums: Sums, trail: Trail, order: Order, work: Workspace) -> None:
    """Backtrack to the decision level at which a failed sum became impossible.

    A long sum may be detected only some levels later, but ``analyse`` needs the conflict to involve
    the current level.
    """
    while trail.counts[DEPTH]:
        level = 0
        for k in range(explain_sum(sums, trail, number, NO_LITERAL, work.seen, work.stack, 0)):
            level = max(level, level_of(trail, work.stack[k]))
        if level == trail.counts[DEPTH]:
            return
        backtrack(order, trail, level)


@inlined
def _is_implied(
    literal: int, learnt: Learnt, sums: Sums, trail: Trail, work: Workspace, marks: int
) -> tuple[bool, int]:
    """Say whether the seen variables imply a literal, and return the new number of marks.

    This is a depth-first search through the reasons. On the stack, ``~variable`` lies beneath those
    causes of the variable that are still to be visited.
    """
    seen, stack, size, variable = work.seen, work.stack, 0, literal >> 1
    while True:
        about = trail.about[at(variable)]
        if (
            about[REASON] == NO_REASON
            or seen[at(variable)] == _NEEDED
            or not work.has_level[at(level_of(trail, 2 * variable))]
            or size > len(stack) // 2
        ):
            for k in range(1, size):
                if stack[at(k)] < 0:
                    seen[at(~stack[at(k)])], work.marked[at(marks)] = _NEEDED, ~stack[at(k)]
                    marks += 1
            return False, marks
        stack[at(size)] = ~variable
        size = _causes(
            about[REASON], about[DETAIL], 2 * variable, learnt, sums, trail, work, size + 1
        )
        while True:
            size -= 1
            top = stack[at(size)]
            if not size:
                return True, marks
            if top < 0:
                seen[at(~top)], work.marked[at(marks)] = _SEEN, ~top
                marks += 1
            elif seen[at(top >> 1)] != _SEEN and level_of(trail, top):
                variable = top >> 1
                break


@inlined
def _causes(
    reason: int,
    detail: int,
    forced: int,
    learnt: Learnt,
    sums: Sums,
    trail: Trail,
    work: Workspace,
    size: int,
) -> int:
    """Push the false literals of a reason on the stack, and return its new size."""
    if reason == SUM:
        return explain_sum(sums, trail, detail, forced, work.seen, work.stack, size)
    if reason == LEARNT_CLAUSE:
        for k in range(detail + HEADER, detail + HEADER + learnt.cells[at(detail + LENGTH)]):
            work.stack[at(size)] = learnt.cells[at(k)]
            size += learnt.cells[at(k)] >> 1 != forced >> 1
        return size
    work.stack[at(size)], work.stack[at(size + 1)] = reason, detail
    return size + 2
