"""One pass over some rows of a plan, which plans each anew in a few segments at a time."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import (
    RealTables,
    Vector,
    WritableMatrix,
    WritableReals,
    WritableVector,
)
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.budget.breaches import Setting, confine_bank, find_breaches
from mlcseg_solvers.algorithms.budget.row_program import (
    CLOSED,
    LEFT,
    RIGHT,
    RowProgram,
    Targets,
    bixel_cost,
    plan_row,
)
from mlcseg_solvers.algorithms.common.large_shapes import SegmentState, Shape, Span
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw
from mlcseg_solvers.algorithms.mixes.shapes import Rules, Window, close_anywhere, settle

_CHANCES = 1 << 20


class Draft(NamedTuple):
    """A plan that may break rules between rows. A segment may be closed, or have no weight."""

    weights: WritableVector
    left: WritableMatrix
    right: WritableMatrix


class Pass(NamedTuple):
    """The conditions of a pass, and its scratch space.

    Attributes:
        prices: for each segment, of a breach by one column.
        noise: the most that chance adds to the cost of a leaf.
        placed: marks the rows that others must suit. The pass marks those that it plans.
    """

    prices: WritableReals
    noise: float
    placed: WritableVector
    breaches: RealTables
    generator: WritableVector


@inlined
def _shuffle(order: WritableVector, generator: WritableVector) -> None:
    for n in range(1, len(order)):
        other = draw(generator, n + 1)
        order[n], order[other] = order[other], order[n]


@inlined
def _replan(
    draft: Draft,
    i: int,
    chosen: Vector,
    program: RowProgram,
    targets: Targets,
    rules: Rules,
    conditions: Pass,
) -> int:
    """Plan a row in the chosen segments, and count those in which it still breaks a rule."""
    (weights, left, right), faults = draft, 0
    for n, k in enumerate(chosen):
        program.weights[n], breaches = weights[k], conditions.breaches[n]
        for j in range(left[k, i], right[k, i]):
            program.others[j] -= weights[k]
        setting = Setting(Shape(left[k], right[k]), i, conditions.placed)
        find_breaches(breaches, setting, rules, conditions.generator)
        for bank, leaves in enumerate((left, right)):
            if rules.one_way:  # the chosen segments are consecutive
                first = leaves[chosen[0] - 1, i] if chosen[0] else 0
                is_last = chosen[-1] + 1 == len(weights)
                last = rules.size.columns if is_last else leaves[chosen[-1] + 1, i]
                confine_bank(breaches, bank, first, last, np.inf)
        for kind in range(3):
            for place in range(breaches.shape[1]):
                noise = conditions.noise * draw(conditions.generator, _CHANCES) / _CHANCES
                cost = conditions.prices[k] * breaches[kind, place]
                program.leaf_costs[n, kind, place] = cost + noise
    is_planned = plan_row(program, targets, i) < np.inf
    for n, k in enumerate(chosen):
        if is_planned:
            left[k, i], right[k, i] = program.leaves[LEFT, n], program.leaves[RIGHT, n]
        p, q, breaches = left[k, i], right[k, i], conditions.breaches[n]
        for j in range(p, q):
            program.others[j] += weights[k]
        faults += (breaches[LEFT, p] + breaches[RIGHT, q] if p < q else breaches[CLOSED, p]) > 0
    return faults


@inlined
def _row_dose(draft: Draft, i: int, dose: WritableReals) -> None:
    for j in range(len(dose)):
        dose[j] = 0
    for k, weight in enumerate(draft.weights):
        for j in range(draft.left[k, i], draft.right[k, i]):
            dose[j] += weight


@kernel
def make_pass(
    draft: Draft,
    rows: Vector,
    program: RowProgram,
    targets: Targets,
    rules: Rules,
    conditions: Pass,
) -> int:
    """Plan these rows in turn, in groups of segments that hold them all. Count the breaches."""
    count, size, generator = len(draft.weights), len(program.weights), conditions.generator
    order, faults = np.arange(count), 0
    for i in rows:
        _row_dose(draft, i, program.others)
        if not rules.one_way:
            _shuffle(order, generator)
        offset = draw(generator, size) if rules.one_way and size < count else 0
        for start in range(-offset, count, size):
            first = min(max(start, 0), count - size)
            chosen = order[first : first + size]
            faults += _replan(draft, i, chosen, program, targets, rules, conditions)
        conditions.placed[i] = 1
    return faults


@kernel
def settled_cost(draft: Draft, targets: Targets, rules: Rules, time_rate: float) -> float:
    """Put the closed rows where the rules want them, and return the cost; infinite if invalid."""
    weights, left, right = draft
    rows, columns = targets.dose.shape
    window, cost = Window(np.empty(rows, np.int64), np.empty(rows, np.int64)), 0.0
    for k in range(len(weights)):
        close_anywhere(window, rules)
        for i in range(rows if rules.one_way else 0):
            window.first[i] = window.last[i] = left[k, i]
        if weights[k]:
            state = settle(Shape(left[k], right[k]), Span(0, rows), window, rules)
            if state == SegmentState.INVALID:
                return np.inf
            cost += time_rate * weights[k] * (state == SegmentState.VALID)
    dose = np.empty(columns)
    for i in range(rows):
        _row_dose(draft, i, dose)
        for j in range(columns):
            cost += bixel_cost(targets, i, j, dose[j])
    return cost
