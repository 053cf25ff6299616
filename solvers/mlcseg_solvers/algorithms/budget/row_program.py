"""The best leaves of one row in a few segments of known weights, by dynamic programming.

From left to right along the row, each segment is first waiting, then open, then finished. So with K
segments a column has 3^K states. A state's number has one ternary digit for each segment, and its
open segments give the column's dose.

A *place* is a leaf position. Place j lies just before column j.
"""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import (
    RealMatrix,
    Reals,
    RealTables,
    Vector,
    WritableMatrix,
    WritableRealMatrix,
    WritableReals,
    WritableVector,
    frozen,
)
from mlcseg_models.core.compiled import inlined, kernel, uncounted
from mlcseg_models.problems.closest import Closest

LEFT, RIGHT, CLOSED = range(3)
_WAITING, _OPEN, _FINISHED = range(3)


class Targets(NamedTuple):
    """The cost of a bixel: ``rate`` × change^``norm``, plus ``penalty`` per unit out of bounds."""

    dose: RealMatrix
    lower: RealMatrix
    upper: RealMatrix
    norm: int
    rate: float
    penalty: float

    @classmethod
    def of(cls, problem: Closest, rate: float, penalty: float) -> Self:
        a, lower, upper = (
            frozen(x.astype(np.float64)) for x in (problem.a, *problem.dose_bounds())
        )
        return cls(a, lower, upper, problem.norm, float(rate), float(penalty))


class RowProgram(NamedTuple):
    """The input, the result and the scratch space of the dynamic program.

    Attributes:
        weights: the weights of the segments that are being planned.
        others: the dose that each column gets from the plan's other segments.
        leaf_costs: the cost of each leaf position. The index is ``[segment, LEFT or RIGHT, place]``
            for an open row, and ``[segment, CLOSED, place]`` for a closed one.
        leaves: the result, indexed ``[LEFT or RIGHT, segment]``.
        subsets: the result of ``open_subsets``.
        least_costs: the least cost of the columns before a place, indexed ``[place, state]``.
        subset_costs: the dose of each subset of the segments, and its cost in the current column.
        earlier_states: while backtracking, the states from which the current one can be reached.
        earlier_costs: the cost of coming from each of those states.
    """

    weights: WritableReals
    others: WritableReals
    leaf_costs: RealTables
    leaves: WritableMatrix
    subsets: Vector
    least_costs: WritableRealMatrix
    subset_costs: WritableRealMatrix
    earlier_states: WritableVector
    earlier_costs: WritableReals

    @classmethod
    def of(cls, count: int, columns: int, one_way: bool = False) -> Self:
        return cls(
            weights=np.zeros(count),
            others=np.zeros(columns),
            leaf_costs=np.zeros((count, 3, columns + 1)),
            leaves=np.zeros((2, count), np.int64),
            subsets=open_subsets(count, one_way),
            least_costs=np.empty((columns + 2, 3**count)),
            subset_costs=np.full((2, 2**count + 1), np.inf),
            earlier_states=np.empty(3**count, np.int64),
            earlier_costs=np.empty(3**count),
        )


def open_subsets(count: int, one_way: bool = False) -> Vector:
    """Return each state's open segments as a bit mask, or 2^K if the state is forbidden.

    Under ``one_way``, a state is forbidden if a segment is further along than an earlier one.
    """
    digits = np.arange(3**count)[:, np.newaxis] // 3 ** np.arange(count) % 3
    subsets = (digits == _OPEN) @ 2 ** np.arange(count)
    is_barred = (np.diff(digits, axis=1) > 0).any(axis=1) & one_way
    marked: Vector = np.where(is_barred, 2**count, subsets)
    return frozen(marked)


@inlined
def bixel_cost(targets: Targets, i: int, j: int, dose: float) -> float:
    change = abs(dose - targets.dose[i, j])
    outside = max(targets.lower[i, j] - dose, dose - targets.upper[i, j], 0.0)
    cost = targets.rate * (change if targets.norm == 1 else change * change)
    return float(cost + targets.penalty * outside)


@inlined
def _less(one: float, other: float) -> float:
    """Return the smaller number in one instruction. ``min`` is slower, as it handles NaN."""
    return one if one < other else other


@inlined
def _place_leaves(values: WritableReals, leaf_costs: RealTables, place: int) -> None:
    """Let each segment in turn open, finish, or do both at this place."""
    stride = np.uint64(1)  # Numba need not test an unsigned index for being negative
    for k in range(len(leaf_costs)):
        left, right = leaf_costs[k, LEFT, place], leaf_costs[k, RIGHT, place]
        closed, waiting = leaf_costs[k, CLOSED, place], np.uint64(0)
        while waiting < np.uint64(len(values)):
            end = waiting + stride
            while waiting < end:
                opened, finished = waiting + stride, waiting + stride + stride
                before, during = values[waiting], values[opened]
                values[finished] = _less(values[finished], _less(during + right, before + closed))
                values[opened] = _less(during, before + left)
                waiting += np.uint64(1)
            waiting += stride + stride
        stride += stride + stride


@inlined
def _step_back(program: RowProgram, place: int, state: int) -> int:
    """Return the best state before a place, and record the leaves that stand at that place."""
    states, costs, leaf_costs = program.earlier_states, program.earlier_costs, program.leaf_costs
    states[0], costs[0] = state, 0.0
    count, power = 1, 1
    for k in range(len(program.weights)):
        digit = state // power % 3
        for steps in range(1, digit + 1):
            kind = LEFT if digit == _OPEN else RIGHT if steps == 1 else CLOSED
            for n in range(count):
                states[steps * count + n] = states[n] - steps * power
                costs[steps * count + n] = costs[n] + leaf_costs[k, kind, place]
        count, power = count * (digit + 1), 3 * power
    for n in range(count):
        costs[n] += program.least_costs[place, states[n]]
        if costs[n] < costs[0]:
            states[0], costs[0] = states[n], costs[n]
    after, before = state, states[0]
    for k in range(len(program.weights)):
        if before % 3 == _WAITING and after % 3 != _WAITING:
            program.leaves[LEFT, k] = place
        if before % 3 != _FINISHED and after % 3 == _FINISHED:
            program.leaves[RIGHT, k] = place
        after, before = after // 3, before // 3
    return int(states[0])


@uncounted
def plan_row(program: RowProgram, targets: Targets, i: int) -> float:
    """Return the least cost of row ``i``. If it is finite, ``program.leaves`` attains it."""
    values, columns = program.least_costs, len(program.others)
    doses, costs = program.subset_costs[0], program.subset_costs[1]
    doses[0] = 0
    for k, weight in enumerate(program.weights):
        for subset in range(1 << k):
            doses[subset + (1 << k)] = doses[subset] + weight
    values[0, :] = np.inf
    values[0, 0] = 0
    for j in range(columns + 1):
        before, after = values[j], values[j + 1]
        for state in range(len(after)):
            after[state] = before[state]
        _place_leaves(after, program.leaf_costs, j)
        if j < columns:
            for subset in range(len(costs) - 1):
                costs[subset] = bixel_cost(targets, i, j, program.others[j] + doses[subset])
            for state in range(len(after)):
                after[state] += costs[np.uint64(program.subsets[state])]
    reached, least = values.shape[1] - 1, values[-1, -1]
    if least < np.inf:
        for j in range(columns, -1, -1):
            reached = _step_back(program, j, reached)
    return float(least)


@kernel
def best_leaves(program: RowProgram, targets: Targets, weights: Reals, i: int) -> WritableMatrix:
    """Return the best free leaves of a row, ``[LEFT or RIGHT, segment]``."""
    for k, weight in enumerate(weights):
        program.weights[k] = weight
    plan_row(program, targets, i)
    return program.leaves.copy()
