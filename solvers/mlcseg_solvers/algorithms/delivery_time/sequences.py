"""A plan in the form that the annealing kernel changes in place, and the time that it takes."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WritableTables, WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.delivery_time import MinDeliveryTime, free_move
from mlcseg_solvers.algorithms.delivery_time.row_search import COUNT, LEFT, RIGHT, Window


class Machine(NamedTuple):
    """The machine's speeds, as the kernels need them.

    Attributes:
        per_weight: the seconds that a unit of weight takes.
        per_column: the seconds that a leaf takes to cross a column.
        pause: the least seconds between two segments.
        free_move: the longest move that fits into the pause.
        lightest: the least weight of a segment.
    """

    per_weight: float
    per_column: float
    pause: float
    free_move: int
    lightest: int

    @classmethod
    def of(cls, problem: MinDeliveryTime, lightest: int) -> Self:
        rates = 1 / problem.dose_rate, 1 / problem.leaf_speed
        return cls(*rates, float(problem.pause), free_move(problem), lightest)


class Sequence(NamedTuple):
    """The first ``totals[COUNT]`` segments are in use. Leaves are ``[segment, bank, row]``."""

    totals: WritableVector
    weights: WritableVector
    leaves: WritableTables

    @classmethod
    def of(cls, plan: Plan, spare: int) -> Self:
        leaves = np.stack([plan.left, plan.right], axis=1).astype(np.int64)
        room = (0, spare), (0, 0), (0, 0)
        return cls(np.array([len(plan)]), np.pad(plan.weights, room[0]), np.pad(leaves, room))

    def plan(self) -> Plan:
        used = slice(self.totals[COUNT])
        return Plan(self.weights[used], self.leaves[used, LEFT], self.leaves[used, RIGHT])


@inlined
def seconds_for(move: int, machine: Machine) -> float:
    return max(machine.pause, move * machine.per_column)


@uncounted
def move_before(plan: Sequence, k: int) -> int:
    """Return the longest move of any leaf from segment ``k - 1`` to segment ``k``."""
    longest = 0
    for bank in range(2):
        for i in range(plan.leaves.shape[2]):
            longest = max(longest, abs(plan.leaves[k, bank, i] - plan.leaves[k - 1, bank, i]))
    return longest


@uncounted
def copy_leaves(source: WritableTables, k: int, target: WritableTables, to: int) -> None:
    for bank in range(2):
        for i in range(source.shape[2]):
            target[to, bank, i] = source[k, bank, i]


@uncounted
def splice(plan: Sequence, start: int, stop: int, window: Window) -> None:
    """Replace the plan's segments from ``start`` up to ``stop`` with those of the window."""
    count, size = plan.totals[COUNT], window.totals[COUNT]
    shift = size - (stop - start)
    for n in range(count - stop if shift else 0):
        k = stop + n if shift < 0 else count - 1 - n
        plan.weights[k + shift] = plan.weights[k]
        copy_leaves(plan.leaves, k, plan.leaves, k + shift)
    for t in range(size):
        plan.weights[start + t] = window.weights[t]
        copy_leaves(window.leaves, t, plan.leaves, start + t)
    plan.totals[COUNT] += shift
