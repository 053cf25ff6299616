"""A slot for each segment, with its own weight and leaves. It takes every rule."""

import math
from itertools import permutations

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY, MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.formulations.parts.extra_positions import neighbouring_rows
from mlcseg_models.formulations.parts.modelling import (
    Model,
    Relation,
    assign,
    equation,
    whole_values,
)
from mlcseg_models.formulations.parts.segment_objective import add_objective, slot_bound
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.machine.rule_sets import SWEEP_RULES, sweep_is_optimal
from mlcseg_models.problems.problem import Problem


def build(problem: Problem, slots: int | None = None, _least_time: int | None = None) -> Model:
    """Build the program. ``slots`` caps the segments; by default it cuts off no optimum.

    ``L[k,i,j]`` says that the left leaf stands at or before j, and ``R`` the same of the right
    one, so a bixel is open where L − R = 1. ``dose[k,i,j]`` is the slot's weight there, else 0.
    """
    a, largest = problem.a, int(problem.a.max())
    m = pyo.ConcreteModel("segment-indexed")
    m.slots = pyo.Set(initialize=range(_slot_count(problem, slots)))
    m.rows = pyo.Set(initialize=range(a.shape[0]))
    m.columns = pyo.Set(initialize=range(a.shape[1]))
    m.cells = m.slots * m.rows * m.columns
    m.used = pyo.Var(m.slots, domain=pyo.Binary)
    m.weight = pyo.Var(m.slots, domain=pyo.NonNegativeIntegers, bounds=(0, largest))
    m.L, m.R = pyo.Var(m.cells, domain=pyo.Binary), pyo.Var(m.cells, domain=pyo.Binary)
    m.dose = pyo.Var(m.cells, domain=pyo.NonNegativeReals)
    m.is_open = pyo.Expression(m.cells, rule=lambda m, *cell: m.L[cell] - m.R[cell])
    if _has_known_time(problem):
        _least_time = sweep_time(a, problem.collimator)
    add_objective(m, problem, len(m.slots), _least_time)

    @m.Constraint(m.slots)
    def weight_needs_slot(m: Model, k: int) -> Relation:
        return m.weight[k] <= largest * m.used[k]

    @m.Constraint(m.cells, ["L", "R"])
    def leaf_is_solid(m: Model, k: int, i: int, j: int, bank: str) -> Relation:
        leaf = m.component(bank)
        return leaf[k, i, j - 1] <= leaf[k, i, j] if j else pyo.Constraint.Skip

    @m.Constraint(m.cells, range(3))
    def dose_is_weight(m: Model, k: int, i: int, j: int, side: int) -> Relation:
        dose, is_open = m.dose[k, i, j], m.is_open[k, i, j]
        if side == 0:
            return dose <= max(a.item(i, j), 0.5) * is_open
        return dose <= m.weight[k] if side == 1 else dose >= m.weight[k] - largest * (1 - is_open)

    @m.Constraint(m.rows, m.columns)
    def delivers(m: Model, i: int, j: int) -> Relation:
        return equation((m.dose[k, i, j] for k in m.slots), a.item(i, j))

    @m.Constraint(range(1, len(m.slots)))
    def in_order(m: Model, k: int) -> Relation:
        rank = m.used if problem.collimator.one_way else m.weight
        return rank[k - 1] >= rank[k]

    _add_rules(m, problem)
    return m


def _add_rules(m: Model, problem: Problem) -> None:
    a, rules = problem.a, problem.collimator
    rows, columns = a.shape
    m.neighbours = pyo.Set(dimen=2, initialize=neighbouring_rows(rows))
    if rules.collision:

        @m.Constraint(m.slots, m.neighbours, m.columns)
        def no_collision(m: Model, k: int, i: int, p: int, j: int) -> Relation:
            return m.R[k, i, j] <= m.L[k, p, j]

    if rules.tongue_and_groove:

        @m.Constraint(m.slots, m.neighbours, m.columns)
        def tongue_and_groove(m: Model, k: int, i: int, p: int, j: int) -> Relation:
            tied = a[i, j] <= a[p, j]
            return m.is_open[k, i, j] <= m.is_open[k, p, j] if tied else pyo.Constraint.Skip

    if (c := rules.max_leaf_distance) is not None:
        m.row_pairs = pyo.Set(dimen=2, initialize=list(permutations(range(rows), 2)))

        @m.Constraint(m.slots, m.row_pairs, range(columns - c), ["L", "R"])
        def leaf_distance(m: Model, k: int, i: int, p: int, j: int, bank: str) -> Relation:
            return m.component(bank)[k, i, j] <= m.component(bank)[k, p, j + c]

    if rules.one_way:

        @m.Constraint(range(1, len(m.slots)), m.rows, m.columns, ["L", "R"])
        def one_way(m: Model, k: int, i: int, j: int, bank: str) -> Relation:
            return m.component(bank)[k, i, j] <= m.component(bank)[k - 1, i, j]

    if width := rules.min_opening:

        @m.Constraint(m.cells, range(1, width))
        def min_opening(m: Model, k: int, i: int, j: int, ahead: int) -> Relation:
            opens_here = m.is_open[k, i, j] - (m.is_open[k, i, j - 1] if j else 0)
            return opens_here <= (m.is_open[k, i, j + ahead] if j + ahead < columns else 0)

    if rules.overtravel:
        max_left, min_right = rules.overtravel
        for k, i, j in m.cells:
            m.L[k, i, j].setlb(int(j >= max_left))
            m.R[k, i, j].setub(int(j >= min_right))


def read_plan(problem: Problem, model: Model) -> Plan:
    weights, shape = whole_values(model.weight), (-1, *problem.a.shape)
    left, right = ((1 - whole_values(x)).reshape(shape).sum(axis=2) for x in (model.L, model.R))
    used = (weights > 0) & (left < right).any(axis=1)
    return Plan(weights[used], left[used], right[used])


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    if (spare := len(model.slots) - len(plan)) < 0:
        raise InputError(f"the plan has {len(plan)} segments; give the model as many slots")
    if not len(model.slots):
        return
    order = np.arange(len(plan)) if problem.collimator.one_way else np.argsort(-plan.weights)
    weights = np.pad(plan.weights[order], (0, spare))
    order = np.pad(order, (0, spare), "edge")
    banks = (bank[order, :, np.newaxis] for bank in (plan.left, plan.right))
    left, right = ((bank <= np.arange(problem.a.shape[1])).astype(int) for bank in banks)
    dose = (left - right) * weights[:, np.newaxis, np.newaxis]
    assign(model.used, weights.clip(0, 1))
    for variable, values in ((model.weight, weights), (model.L, left), (model.R, right)):
        assign(variable, values)
    assign(model.dose, dose)


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    return slot_bound(problem, model, bound, plan, _slot_count(problem, None))


def size(problem: Problem, slots: int | None = None, _least_time: int | None = None) -> float:
    rules = problem.collimator
    per_cell = 43 + (rules.min_opening or 0) * 7
    per_cell += 0 if rules.max_leaf_distance is None else 6 * len(problem.a)
    per_slot = float(per_cell * problem.a.size)
    return math.inf if per_slot > MAX_MODEL_SIZE else per_slot * _slot_count(problem, slots)


def _has_known_time(problem: Problem) -> bool:
    return problem.collimator.rules <= SWEEP_RULES and sweep_is_optimal(problem.collimator)


def _slot_count(problem: Problem, slots: int | None) -> int:
    """No optimum has more segments than a plan of least beam-on time has."""
    if slots is not None:
        return whole_number("slots", slots, 0, MAX_ENTRY)
    if not problem.collimator.rules <= SWEEP_RULES:
        return int(problem.a.sum()) // (problem.collimator.min_opening or 1)
    time = sweep_time(problem.a, problem.collimator)
    return min(time, 2 * problem.a.size) if _has_known_time(problem) else time
