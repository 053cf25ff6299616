"""A slot for each segment, with two crossed layers of leaves.

A turning head is modelled as two layers of which one is fully open in each segment.
"""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY, MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.formulations.parts.dose import add_dose, dose_size, write_dose
from mlcseg_models.formulations.parts.modelling import (
    Model,
    Relation,
    assign,
    equation,
    whole_values,
)
from mlcseg_models.formulations.parts.segment_objective import add_objective, slot_bound
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.machine.weight_layers import weight_layers
from mlcseg_models.problems.closest_matrix import budget_of, heaviest_in_budget
from mlcseg_models.problems.problem import Problem, as_stored
from mlcseg_models.problems.rates import most_segments


def build(problem: Problem, slots: int | None = None) -> Model:
    """Build the program. ``slots`` limits the number of segments; the default excludes no optimum.

    Layer d is "H" for the rows and "V" for the columns. In slot k, ``L[d,k,i,j]`` says that the
    left (or top) leaf stands at or before bixel (i, j), and ``R`` says so of the opposite leaf.
    """
    a, largest = problem.a, heaviest_in_budget(problem) or int(problem.a.max())
    caps = problem.dose_bounds()[1].clip(0, largest)
    m = pyo.ConcreteModel("layers-indexed")
    m.slots = pyo.Set(initialize=range(_slot_count(problem, slots)))
    m.used = pyo.Var(m.slots, domain=pyo.Binary, doc="Whether a slot holds a segment.")
    m.weight = pyo.Var(
        m.slots, domain=pyo.NonNegativeIntegers, bounds=(0, largest), doc="The weight of a slot."
    )
    if budget_of(problem):
        add_dose(m, problem, pyo.quicksum(m.weight.values()), name="total_dose")
    else:
        m.bixels = pyo.Set(dimen=2, initialize=list(np.ndindex(a.shape)))
        add_objective(m, problem, len(m.slots))
    m.layers = pyo.Set(initialize=["H", "V"])
    m.cells = m.layers * m.slots * m.bixels
    m.L = pyo.Var(m.cells, domain=pyo.Binary, doc="The left or top leaf is at or before a bixel.")
    m.R = pyo.Var(m.cells, domain=pyo.Binary, doc="The opposite leaf is at or before a bixel.")
    m.dose = pyo.Var(
        m.slots, m.bixels, domain=pyo.NonNegativeReals, doc="The dose that a slot gives a bixel."
    )
    m.is_open = pyo.Expression(
        m.cells,
        rule=lambda m, *cell: m.L[cell] - m.R[cell],
        doc="Whether a layer leaves a bixel open.",
    )
    m.needs_slot = pyo.Constraint(
        m.slots,
        rule=lambda m, k: m.weight[k] <= largest * m.used[k],
        doc="Only a used slot has weight.",
    )
    if (lightest := least_weight(problem.collimator)) > 1:
        m.min_weight = pyo.Constraint(
            m.slots,
            rule=lambda m, k: m.weight[k] >= lightest * m.used[k],
            doc="A used slot has at least the least weight.",
        )
    m.in_order = pyo.Constraint(
        range(1, len(m.slots)),
        rule=lambda m, k: m.weight[k - 1] >= m.weight[k],
        doc="The heaviest slots come first, which breaks their symmetry.",
    )

    @m.Constraint(m.cells, ["L", "R"], doc="A leaf at or before one bixel is before the next.")
    def leaf_is_solid(m: Model, d: str, k: int, i: int, j: int, bank: str) -> Relation:
        before, leaf = (d, k, i - (d == "V"), j - (d == "H")), m.component(bank)
        return leaf[before] <= leaf[d, k, i, j] if min(before[2:]) >= 0 else pyo.Constraint.Skip

    @m.Constraint(m.cells, doc="A bixel gets no dose while either layer covers it.")
    def layer_blocks(m: Model, d: str, k: int, i: int, j: int) -> Relation:
        return m.dose[k, i, j] <= max(caps.item(i, j), 0.5) * m.is_open[d, k, i, j]

    @m.Constraint(
        m.slots,
        m.bixels,
        ["most", "least"],
        doc="A bixel that both layers leave open gets the slot's weight.",
    )
    def dose_is_weight(m: Model, k: int, i: int, j: int, side: str) -> Relation:
        if side == "most":
            return m.dose[k, i, j] <= m.weight[k]
        closed = 2 - m.is_open["H", k, i, j] - m.is_open["V", k, i, j]
        return m.dose[k, i, j] >= m.weight[k] - largest * closed

    @m.Constraint(m.bixels, doc="The slots add up to the dose of each bixel.")
    def delivers(m: Model, i: int, j: int) -> Relation:
        doses = (m.dose[k, i, j] for k in m.slots)
        if budget_of(problem):
            return sum(doses) == m.total_dose[i, j]
        return equation(doses, a.item(i, j))

    if problem.collimator.collision:

        @m.Constraint(m.cells, [-1, 1], doc="No leaf passes the opposite leaf of the next line.")
        def no_collision(m: Model, d: str, k: int, i: int, j: int, side: int) -> Relation:
            beside = i + side * (d == "H"), j + side * (d == "V")
            return (
                m.R[d, k, i, j] <= m.L[d, k, *beside] if beside in m.bixels else pyo.Constraint.Skip
            )

    if problem.collimator.rotation:
        m.turned = pyo.Var(m.slots, domain=pyo.Binary, doc="Whether the head is turned.")

        @m.Constraint(m.cells, doc="The layer that is not in use is fully open.")
        def other_layer_is_open(m: Model, d: str, k: int, i: int, j: int) -> Relation:
            return m.is_open[d, k, i, j] >= (m.turned[k] if d == "H" else 1 - m.turned[k])

    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    weights, shape = whole_values(model.weight), (2, -1, *problem.a.shape)
    first, second = (1 - whole_values(x).reshape(shape) for x in (model.L, model.R))
    leaves = [bank[layer].sum(axis=2 - layer) for layer in (0, 1) for bank in (first, second)]
    used = np.flatnonzero((weights > 0) & (second - first).prod(axis=0).any(axis=(1, 2)))
    if problem.collimator.rotation:  # the head turns once
        used = used[np.argsort(whole_values(model.turned)[used], kind="stable")]
    return Plan(weights[used], *(bank[used] for bank in leaves))


def write_plan(problem: Problem, model: Model, plan: Plan, in_order: bool = False) -> None:
    if (spare := len(model.slots) - len(plan)) < 0:
        raise InputError(
            f"the plan has {len(plan)} segments, but the model has only {len(model.slots)} slots; "
            f"build the model with slots={len(plan)}"
        )
    if budget_of(problem):
        write_dose(problem, model, plan)
    if not len(model.slots):
        return
    if not len(plan):  # one closed segment, without weight, fills the slots
        leaves = [[0] * len(problem.a)]
        plan, spare = as_stored(Plan([0], leaves, leaves), problem), spare - 1
    assert plan.top is not None
    assert plan.bottom is not None
    order = np.arange(len(plan)) if in_order else np.argsort(-plan.weights)
    weights, order = np.pad(plan.weights[order], (0, spare)), np.pad(order, (0, spare), "edge")
    down, along = np.indices(problem.a.shape)
    first, second = (
        np.array([row[order, :, None] <= along, column[order, None] <= down], int)
        for row, column in ((plan.left, plan.top), (plan.right, plan.bottom))
    )
    is_open = first - second
    for variable, values in ((model.weight, weights), (model.L, first), (model.R, second)):
        assign(variable, values)
    assign(model.used, weights.clip(0, 1))
    assign(model.dose, is_open.prod(axis=0) * weights[:, None, None])
    if problem.collimator.rotation:
        assign(model.turned, 1 - is_open[1].min(axis=(1, 2)))


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    return slot_bound(problem, model, bound, plan, _slot_count(problem, None))


def size(problem: Problem, slots: int | None = None) -> float:
    per_slot, added = 60.0 * problem.a.size, dose_size(problem) if budget_of(problem) else 0
    return np.inf if per_slot > MAX_MODEL_SIZE else per_slot * _slot_count(problem, slots) + added


def _slot_count(problem: Problem, slots: int | None) -> int:
    """Return the number of slots.

    By default it is the beam-on time of sweeping in the quicker direction alone, divided by the
    least weight. No optimal plan needs more segments than that.
    """
    budget = budget_of(problem)
    if slots is not None:
        return min(whole_number("slots", slots, 0, MAX_ENTRY), budget or MAX_ENTRY)
    if budget:
        return min(budget, most_segments(problem))
    rules = Collimator(collision=problem.collimator.collision)
    lightest = least_weight(problem.collimator)
    times = (
        sum(weight * sweep_time(layer, rules) for weight, layer in weight_layers(a, lightest))
        for a in (problem.a, problem.a.T)
    )
    return min(times) // lightest
