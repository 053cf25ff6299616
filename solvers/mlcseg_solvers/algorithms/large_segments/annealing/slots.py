"""The plan that the annealing changes, in arrays of a fixed size with a slot for each segment."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WritableMatrix, WritableVector
from mlcseg_models.core.compiled import inlined
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.large_shapes import Shape, ShapeRules, Span


class Slots(NamedTuple):
    """The segments in use come first. The slots after them have weight 0 and closed rows."""

    weights: WritableVector
    left: WritableMatrix  # [slot, row]
    right: WritableMatrix

    @classmethod
    def of(cls, plan: Plan, spare: int, rules: ShapeRules) -> Self:
        """Hold a plan, followed by ``spare`` empty slots."""
        used, rows = plan.left.shape
        weights = np.zeros(used + spare, np.int64)
        left, right = np.full((2, used + spare, rows), rules.min_right, np.int64)
        weights[:used], left[:used], right[:used] = plan.weights, plan.left, plan.right
        return cls(weights, left, right)

    def plan(self) -> Plan:
        used = self.weights > 0
        return Plan(self.weights[used], self.left[used], self.right[used])


@inlined
def count_used(slots: Slots) -> int:
    used = 0
    while used < len(slots.weights) and slots.weights[used]:
        used += 1
    return used


@inlined
def load(slots: Slots, slot: int, draft: Shape) -> None:
    """Copy a slot's shape to a draft, which a move can edit."""
    for i in range(len(draft.left)):
        draft.left[i], draft.right[i] = slots.left[slot, i], slots.right[slot, i]


@inlined
def store(slots: Slots, slot: int, draft: Shape, changed: Span, weight: int) -> None:
    """Copy the changed rows of a draft back. An empty draft must come with the weight 0."""
    slots.weights[slot] = weight
    for i in range(changed.top, changed.bottom):
        slots.left[slot, i], slots.right[slot, i] = draft.left[i], draft.right[i]


@inlined
def close_gap(slots: Slots, slot: int, used: int, rules: ShapeRules) -> int:
    """If a slot has become empty, move the last segment into it. Return the slots in use."""
    if slots.weights[slot]:
        return used
    last = used - 1
    slots.weights[slot] = slots.weights[last]
    slots.weights[last] = 0
    for i in range(slots.left.shape[1]):
        slots.left[slot, i], slots.right[slot, i] = slots.left[last, i], slots.right[last, i]
        slots.left[last, i] = slots.right[last, i] = rules.min_right
    return last
