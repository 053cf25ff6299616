"""The formulas for a head that turns, and for two crossed layers of leaves."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.common.sat import Formula, Solver
from mlcseg_solvers.algorithms.segments.encoding.leaves import add_leaves
from mlcseg_solvers.algorithms.segments.encoding.slots import (
    Encoding,
    Question,
    add_slots,
    require_totals,
)


def turning_counts(a: Matrix, rules: Collimator, question: Question, weights: Vector) -> Encoding:
    """Write a counter model for each direction. The two share the dose, segments and time."""
    formula = Formula()
    layers = [add_slots(formula, question, weights, in_order=True) for _ in range(2)]
    is_used = require_totals(formula, question, *layers)
    along, down = (
        add_leaves(formula, slots, most, rules, question.most_time, is_whole_dose=False)
        for slots, most in zip(layers, (a, a.T), strict=True)
    )
    is_open = along.open_bixels(formula, a), down.open_bixels(formula, a.T).swapaxes(0, 1)
    formula.sum_within(np.concatenate(is_open, axis=-1), np.tile(layers[0].weight, 2), a, a)

    def read_plan(solver: Solver) -> Plan:
        return in_two_directions(along.plan(solver), down.plan(solver))

    return Encoding(formula, is_used, read_plan)


def crossed_slots(a: Matrix, rules: Collimator, question: Question, weights: Vector) -> Encoding:
    """Write slots that each have both layers.

    To break symmetry, the slots of one weight are sorted by the left leaf of the slowest row.
    """
    formula, time = Formula(), question.most_time
    slots = add_slots(formula, question, weights, in_order=False)
    is_used = require_totals(formula, question, slots)
    unlimited = np.full_like(a, time)
    along, down = (
        add_leaves(formula, slots, most, rules, time, is_whole_dose=False)
        for most in (unlimited, unlimited.T)
    )
    slots.put_in_order(formula, along.left[row_complexities(a).argmax()])
    is_open = formula.both(
        along.open_bixels(formula, unlimited),
        down.open_bixels(formula, unlimited.T).swapaxes(0, 1),
        slots.weight <= a[..., np.newaxis],
    )
    formula.sum_within(is_open, slots.weight, a, a)

    def read_plan(solver: Solver) -> Plan:
        rows, columns = along.plan(solver), down.plan(solver)
        return Plan(rows.weights, rows.left, rows.right, columns.left, columns.right)

    return Encoding(formula, is_used, read_plan)
