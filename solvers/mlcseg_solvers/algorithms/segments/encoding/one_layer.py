"""The formulas for one layer of leaves."""

from dataclasses import replace
from functools import partial

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.common.sat import Formula, Literals, Solver, negated
from mlcseg_solvers.algorithms.segments.encoding.differences import difference
from mlcseg_solvers.algorithms.segments.encoding.leaves import NEIGHBOURS, Leaves, add_leaves
from mlcseg_solvers.algorithms.segments.encoding.shapes import add_shape_rules, shifted
from mlcseg_solvers.algorithms.segments.encoding.slots import (
    Encoding,
    Question,
    Slots,
    add_slots,
    require_totals,
)


def counts(a: Matrix, rules: Collimator, question: Question, weights: Vector) -> Encoding:
    """Write the counter model with rules: a relaxation, if the rules do not survive uncrossing."""
    formula, is_used, leaves = _begin(a, rules, question, weights, in_order=True)
    _add_dose(formula, leaves, a, rules)
    return Encoding(formula, is_used, leaves.plan)


def free_slots(a: Matrix, rules: Collimator, question: Question, weights: Vector) -> Encoding:
    """Write the exact formula, in which each slot can hold any segment.

    To break symmetry, the slots of one weight are sorted by the left leaf of the slowest row.
    """
    formula, is_used, leaves = _begin(a, rules, question, weights, in_order=False)
    leaves.slots.put_in_order(formula, leaves.left[row_complexities(a).argmax()])
    _add_segments(formula, leaves, a, rules)
    return Encoding(formula, is_used, leaves.plan)


def swept_slots(a: Matrix, rules: Collimator, question: Question, weights: Vector) -> Encoding:
    """Write slots that form a sweep for each weight. This may miss plans, but finds them sooner."""
    formula, is_used, leaves = _begin(a, rules, question, weights, in_order=True)
    _add_segments(formula, leaves, a, rules)
    return Encoding(formula, is_used, leaves.plan)


def time_steps(
    a: Matrix,
    rules: Collimator,
    question: Question,
    weights: Vector,
    between: tuple[Plan, Plan] | None = None,
) -> Encoding:
    """Write the formula for ``one_way``, with a slot for each unit of time.

    A new segment begins wherever a leaf moves. With ``between``, the plan must be able to run after
    the first plan and before the second.
    """
    formula, time = Formula(), question.most_time
    steps = question._replace(segments=time, lightest=1)
    slots = add_slots(formula, steps, np.ones(1, np.int64), in_order=True)
    formula.sum_within(slots.is_used, 1, question.least_time, time)
    leaves = add_leaves(formula, slots, a, rules, time)
    _add_segments(formula, leaves, a, rules)
    if between:
        _keep_between(formula, leaves, *between)
    ends = formula.new(time)  # a segment ends with this step
    for bank in leaves.left, leaves.right, slots.is_used:
        formula.any_of(negated(bank), shifted(bank, 1, -1), ends)
    formula.sum_within(ends, 1, 0, question.segments)
    formula.any_of(negated(ends[: question.lightest - 1]))
    for steps_later in range(1, min(question.lightest, time)):
        formula.any_of(negated(ends[:-steps_later]), negated(ends[steps_later:]))
    formula.any_of(leaves.right[a == 0], negated(leaves.left[a == 0]))
    for dose in np.unique(a[a > 0]):  # a bixel is covered this long after it is uncovered
        uncovered, covered = shifted(leaves.left[a == dose], dose, -1), leaves.right[a == dose]
        formula.implies(uncovered, covered)
        formula.implies(covered, uncovered)
    return Encoding(formula, ends, partial(_merged_steps, leaves))


def steps_within(
    a: Matrix,
    bounds: tuple[Matrix, Matrix],
    rules: Collimator,
    time: int,
    between: tuple[Plan, Plan],
) -> Encoding:
    """Write a formula with a slot for each unit of time, for any dose within ``bounds``.

    ``a`` only gives the order of neighbouring entries, for tongue-and-groove.
    """
    formula, (lower, upper) = Formula(), (bound.clip(0, time + 1) for bound in bounds)
    slots = add_slots(formula, Question(time, 0, time), np.ones(1, np.int64), rules.one_way)
    untied = replace(rules, tongue_and_groove=False)
    leaves = add_leaves(formula, slots, upper, untied, time, is_whole_dose=False)
    is_open = formula.both(leaves.left, negated(leaves.right))
    formula.sum_within(is_open, 1, lower, upper)
    add_shape_rules(formula, leaves, is_open, rules)
    for own, other in NEIGHBOURS if rules.tongue_and_groove else ():
        tied = a[own] <= a[other]
        formula.implies(is_open[own][tied], is_open[other][tied])
    if not rules.one_way:
        slots.put_in_order(formula, leaves.left[row_complexities(lower).argmax()])
        return Encoding(formula, slots.is_used, leaves.plan)
    _keep_between(formula, leaves, *between)
    for dose in np.unique([lower, upper]):  # bound the time for which a bixel is uncovered
        later = shifted(leaves.left, dose, -1)
        formula.implies(leaves.right[lower == dose], later[lower == dose])
        formula.implies(later[upper == dose], leaves.right[upper == dose])
    return Encoding(formula, slots.is_used, leaves.plan)


def _begin(
    a: Matrix, rules: Collimator, question: Question, weights: Vector, in_order: bool
) -> tuple[Formula, Literals, Leaves]:
    """Return a formula with slots for each weight, their literals of use, and their leaves."""
    formula = Formula()
    slots = add_slots(formula, question, weights, in_order)
    is_used = require_totals(formula, question, slots)
    return formula, is_used, add_leaves(formula, slots, a, rules, question.most_time)


def _keep_between(formula: Formula, leaves: Leaves, before: Plan, after: Plan) -> None:
    """Keep every leaf between its last position in ``before`` and its first in ``after``."""
    columns = np.arange(leaves.left.shape[1])
    for name in ("left", "right"):
        bank = getattr(leaves, name)
        for last in getattr(before, name)[-1:]:
            formula.any_of(negated(bank[columns < last[:, np.newaxis]]))
        for first in getattr(after, name)[:1]:
            formula.implies(leaves.slots.is_used, bank[columns >= first[:, np.newaxis]])


def _merged_steps(leaves: Leaves, solver: Solver) -> Plan:
    """Read the plan, and merge consecutive units of time in which no leaf moves."""
    plan = leaves.plan(solver)
    moves = np.diff(np.hstack([plan.left, plan.right]), axis=0, prepend=-1).any(axis=1)
    first = np.flatnonzero(moves)
    return Plan(np.diff(first, append=len(plan)), plan.left[first], plan.right[first])


def _add_segments(formula: Formula, leaves: Leaves, a: Matrix, rules: Collimator) -> None:
    """Require the dose, and the rules that need each slot's own open bixels rather than counts."""
    singly = leaves._replace(slots=leaves.slots._replace(in_order=False))
    add_shape_rules(formula, leaves, _add_dose(formula, singly, a, rules), rules)


def _add_dose(formula: Formula, leaves: Leaves, a: Matrix, rules: Collimator) -> Literals:
    """Require each bixel's dose, and return the literals of the open bixels."""
    is_open = leaves.open_bixels(formula, a)
    formula.sum_within(is_open, leaves.slots.weight, a, a)
    if rules.tongue_and_groove and not rules.collision:
        _add_tongue_and_groove(formula, leaves.slots, is_open, a)
    return is_open


def _add_tongue_and_groove(formula: Formula, slots: Slots, is_open: Literals, a: Matrix) -> None:
    """Require the rule, and a redundant sum that speeds up the search.

    The segments that open only the greater of two neighbours must add up to their difference.
    """
    for own, other in NEIGHBOURS:
        tied = (a[own] > 0) & (a[own] <= a[other])
        lesser, greater = is_open[own][tied], is_open[other][tied]
        excess = (a[other] - a[own])[tied]
        formula.implies(lesser, greater)
        alone = difference(formula, slots, greater, lesser, excess)
        formula.sum_within(alone, slots.weight, excess, excess)
