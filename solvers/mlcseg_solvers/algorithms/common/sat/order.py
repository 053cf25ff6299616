"""Choose the next variable to decide: the one that was most active in recent conflicts (VSIDS)."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Bytes, Words, WritableReals
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.common.sat.trail import (
    DEPTH,
    NO_LITERAL,
    PROPAGATED,
    SIZE,
    Trail,
    at,
)
from mlcseg_solvers.algorithms.common.sat.tuning import TUNING

_ABSENT = 0  # the heap's places count from 1
_LARGEST_STEP = 1e100


class Order(NamedTuple):
    """The variables in a binary max-heap by activity, and the value that each last had."""

    activity: WritableReals
    emphasis: WritableReals  # for each variable, a factor on what a conflict adds
    step: WritableReals  # one cell: what a conflict adds to an activity
    heap: Words  # cell 0 holds the size
    place: Words  # of each variable in the heap
    phase: Bytes  # 1 if the variable was last false

    @classmethod
    def by_number(cls, variables: int) -> Self:
        place = np.arange(1, variables + 1, dtype=np.int32)
        heap = np.concatenate([place[-1:], place - 1])
        return cls(
            np.zeros(variables),
            np.ones(variables),
            np.ones(1),
            heap,
            place,
            np.ones(variables, np.int8),
        )


@inlined
def bump(order: Order, variable: int) -> None:
    """Raise the activity of a variable that takes part in a conflict."""
    order.activity[at(variable)] += order.step[0] * order.emphasis[at(variable)]
    if order.place[at(variable)] != _ABSENT:
        _sift_up(order, variable, order.place[at(variable)])


@inlined
def decay(order: Order) -> None:
    """Make later conflicts count more than earlier ones; rescale before the numbers overflow."""
    order.step[0] /= TUNING.activity_decay
    if order.step[0] > _LARGEST_STEP:
        order.step[0] /= _LARGEST_STEP
        for variable in range(len(order.activity)):
            order.activity[variable] /= _LARGEST_STEP


@inlined
def next_decision(order: Order, trail: Trail) -> int:
    """Return the most active free variable in its last value, or ``NO_LITERAL`` if none is free."""
    while order.heap[0] and trail.counts[SIZE] < len(trail.literals):
        variable = _pop(order)
        if not trail.value[2 * variable]:
            return 2 * int(variable) + (1 if order.phase[variable] else 0)
    return NO_LITERAL


@inlined
def backtrack(order: Order, trail: Trail, depth: int) -> None:
    """Undo the decision levels above ``depth``, and save each variable's value as its phase."""
    if trail.counts[DEPTH] <= depth:
        return
    size = trail.level_start[depth]
    for k in range(size, trail.counts[SIZE]):
        literal = trail.literals[at(k)]
        trail.value[at(literal)] = trail.value[at(literal ^ 1)] = 0
        order.phase[at(literal >> 1)] = literal & 1
        if order.place[at(literal >> 1)] == _ABSENT:
            order.heap[0] += 1
            _sift_up(order, literal >> 1, order.heap[0])
    trail.counts[SIZE], trail.counts[PROPAGATED], trail.counts[DEPTH] = size, size, depth


@inlined
def _sift_up(order: Order, variable: int, place: int) -> None:
    activity = order.activity[at(variable)]
    while place > 1 and order.activity[at(order.heap[at(place >> 1)])] < activity:
        _put(order, order.heap[at(place >> 1)], place)
        place >>= 1
    _put(order, variable, place)


@inlined
def _pop(order: Order) -> int:
    heap, activity = order.heap, order.activity
    top, last = heap[1], heap[heap[0]]
    heap[0] -= 1
    place = 1
    while 2 * place <= heap[0]:
        child = 2 * place
        child += (
            child < heap[0] and activity[at(heap[at(child + 1)])] > activity[at(heap[at(child)])]
        )
        if activity[at(heap[at(child)])] <= activity[at(last)]:
            break
        _put(order, heap[at(child)], place)
        place = child
    _put(order, last, place)
    order.place[top] = _ABSENT
    return int(top)


@inlined
def _put(order: Order, variable: int, place: int) -> None:
    order.heap[at(place)], order.place[at(variable)] = variable, place
