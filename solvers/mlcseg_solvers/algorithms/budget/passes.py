"""One pass of ``replanning``: find new leaves for some rows, a few segments at a time."""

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
from mlcseg_solvers.algorithms.budget.row_program import (
    CLOSED,
    LEFT,
    RIGHT,
    RowProgram,
    Targets,
    bixel_cost,
    plan_row,
)
from mlcseg_solvers.algorithms.budget.violations import Setting, confine_bank, find_violations
from mlcseg_solvers.algorithms.common.large_shapes import SegmentState, Shape, Span
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw
from mlcseg_solvers.algorithms.mixes.shapes import Rules, Window, close_anywhere, settle

_CHANCES = 1 << 20


class Draft(NamedTuple):
    """A plan that may violate rules between rows. A segment may be closed, or have weight 0."""

    weights: WritableVector
    left: WritableMatrix
    right: WritableMatrix


class Pass(NamedTuple):
    """The settings of a pass, and its scratch space.

    Attributes:
        prices: each segment's penalty for violating a rule by one column.
        noise: the largest random amount that is added to the cost of a leaf position.
        placed: marks the rows that the others must suit. The pass marks each row that it plans.
        violations: scratch space for ``find_violations``, with a table for each chosen segment.
        generator: the state of the random number generator.
    """

    prices: WritableReals
    noise: float
    placed: WritableVector
    violations: RealTables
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
    """Find new leaves for row ``i`` in the chosen segments.

    ``program.others`` holds the row's whole dose before and after the call. Return the number of
    chosen segments in which the row still violates a rule.
    """
    (weights, left, right), violated = draft, 0
    for n, k in enumerate(chosen):
        program.weights[n], violations = weights[k], conditions.violations[n]
        for j in range(left[k, i], right[k, i]):
            program.others[j] -= weights[k]
        setting = Setting(Shape(left[k], right[k]), i, conditions.placed)
        find_violations(violations, setting, rules, conditions.generator)
        for bank, leaves in enumerate((left, right)):
            if rules.one_way:  # the chosen segments are consecutive
                first = leaves[chosen[0] - 1, i] if chosen[0] else 0
                is_last = chosen[-1] + 1 == len(weights)
                last = rules.size.columns if is_last else leaves[chosen[-1] + 1, i]
                confine_bank(violations, bank, first, last, np.inf)
        for kind in range(3):
            for place in range(violations.shape[1]):
                noise = conditions.noise * draw(conditions.generator, _CHANCES) / _CHANCES
                cost = conditions.prices[k] * violations[kind, place]
                program.leaf_costs[n, kind, place] = cost + noise
    is_planned = plan_row(program, targets, i) < np.inf
    for n, k in enumerate(chosen):
        if is_planned:
            left[k, i], right[k, i] = program.leaves[LEFT, n], program.leaves[RIGHT, n]
        p, q, violations = left[k, i], right[k, i], conditions.violations[n]
        for j in range(p, q):
            program.others[j] += weights[k]
        violated += (
            violations[LEFT, p] + violations[RIGHT, q] if p < q else violations[CLOSED, p]
        ) > 0
    return violated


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
    """Replan these rows in turn, each in groups of segments that together cover all segments.

    The draft changes in place. Return the number of violations that were left in the groups.
    """
    count, size, generator = len(draft.weights), len(program.weights), conditions.generator
    order, violated = np.arange(count), 0
    for i in rows:
        _row_dose(draft, i, program.others)
        if not rules.one_way:
            _shuffle(order, generator)
        offset = draw(generator, size) if rules.one_way and size < count else 0
        for start in range(-offset, count, size):
            first = min(max(start, 0), count - size)
            chosen = order[first : first + size]
            violated += _replan(draft, i, chosen, program, targets, rules, conditions)
        conditions.placed[i] = 1
    return violated


@kernel
def settled_cost(draft: Draft, targets: Targets, rules: Rules, time_rate: float) -> float:
    """Move the closed rows to valid places, and return the cost: infinite if a rule is violated."""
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
