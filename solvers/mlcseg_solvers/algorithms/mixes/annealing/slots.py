"""A plan that is changed in place, in the order of delivery."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WritableMatrix, WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.large_shapes import Shape
from mlcseg_solvers.algorithms.common.plan_parts import joined

USED, TIME = range(2)


class Slots(NamedTuple):
    """``totals[USED]`` slots hold segments, whose weights add up to ``totals[TIME]``."""

    weights: WritableVector
    left: WritableMatrix
    right: WritableMatrix
    totals: WritableVector

    @classmethod
    def of(cls, plan: Plan, spare: int) -> Self:
        weights = np.pad(plan.weights, (0, spare))
        left, right = (
            np.pad(bank.astype(np.int64), ((0, spare), (0, 0))) for bank in (plan.left, plan.right)
        )
        return cls(weights, left, right, np.array([len(plan), plan.weights.sum()]))

    def plan(self) -> Plan:
        used = slice(self.totals[USED])
        plan = Plan(self.weights[used], self.left[used], self.right[used])
        return joined([plan, Plan.empty(self.left.shape[1])])


@inlined
def shape_in(slots: Slots, slot: int) -> Shape:
    return Shape(slots.left[slot], slots.right[slot])


@inlined
def copy_shape(source: Shape, target: Shape) -> None:
    for i in range(len(source.left)):
        target.left[i], target.right[i] = source.left[i], source.right[i]


@uncounted
def insert(slots: Slots, slot: int, shape: Shape, weight: int) -> None:
    for k in range(slots.totals[USED], slot, -1):
        copy_shape(shape_in(slots, k - 1), shape_in(slots, k))
        slots.weights[k] = slots.weights[k - 1]
    copy_shape(shape, shape_in(slots, slot))
    slots.weights[slot] = weight
    slots.totals[USED] += 1
    slots.totals[TIME] += weight


@uncounted
def reweigh(slots: Slots, slot: int, change: int) -> None:
    """Add ``change`` to a slot's weight, and remove the slot if its weight becomes 0."""
    slots.weights[slot] += change
    slots.totals[TIME] += change
    if not slots.weights[slot]:
        slots.totals[USED] -= 1
        for k in range(slot, slots.totals[USED]):
            copy_shape(shape_in(slots, k + 1), shape_in(slots, k))
            slots.weights[k] = slots.weights[k + 1]
