"""The formulation ``segment-indexed``: a slot for each segment, with its own weight and leaves.

Each rule adds its ``constraints`` to each slot, so the model takes rules of the user's own.
"""

import math

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY, MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.formulations.parts.dose import add_dose, dose_size, second_stage, write_dose
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign, equation
from mlcseg_models.formulations.parts.segment_objective import add_objective, slot_bound
from mlcseg_models.formulations.parts.slots import add_rules, add_slots, read_slots
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule_sets import SWEEP_RULES, least_weight, sweep_is_optimal
from mlcseg_models.problems.closest_matrix import budget_of, heaviest_in_budget
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.rates import cost_of_heavier, heaviest_weight, most_segments

__all__ = ["build", "read_bound", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem, slots: int | None = None) -> Model:
    """Build the integer program.

    ``slots`` limits the number of segments. The default is large enough for an optimal plan.
    """
    a, is_exact = problem.a, delivers_exactly(problem)
    m = pyo.ConcreteModel("segment-indexed")
    heaviest = heaviest_in_budget(problem) or heaviest_weight(problem)
    add_slots(m, _slot_count(problem, slots), problem.dose_bounds()[1], heaviest)
    if is_exact:
        least_time = sweep_time(a, problem.collimator) if _sweep_is_shortest(problem) else None
        add_objective(m, problem, len(m.slots), least_time)
    else:
        time, segments = pyo.quicksum(m.weight.values()), pyo.quicksum(m.used.values())
        add_dose(m, problem, time, segments, name="total_dose")

    @m.Constraint(m.rows, m.columns, doc="the slots add up to each bixel's dose")
    def delivers(m: Model, i: int, j: int) -> Relation:
        doses = (m.dose[k, i, j] for k in m.slots)
        return equation(doses, a.item(i, j)) if is_exact else sum(doses) == m.total_dose[i, j]

    @m.Constraint(
        range(1, len(m.slots)),
        doc="breaks symmetry: heavier slots come first, or used ones under one_way",
    )
    def in_order(m: Model, k: int) -> Relation:
        rank = m.used if problem.collimator.one_way else m.weight
        return rank[k - 1] >= rank[k]

    add_rules(m, rules_in_force(problem.collimator, a))
    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    weights, left, right = read_slots(model)
    used = (weights > 0) & (left < right).any(axis=1)
    return Plan(weights[used], left[used], right[used])


def write_plan(problem: Problem, model: Model, plan: Plan, in_order: bool = False) -> None:
    if (spare := len(model.slots) - len(plan)) < 0:
        raise InputError(
            f"the plan has {len(plan)} segments but the model has {len(model.slots)} slots; "
            f"build it with slots={len(plan)} or more"
        )
    columns = problem.a.shape[1]
    in_order |= problem.collimator.one_way
    order = np.arange(len(plan)) if in_order else np.argsort(-plan.weights)
    weights = np.pad(plan.weights[order], (0, spare))
    banks = (  # unused slots close at the right edge
        np.pad(bank[order], ((0, spare), (0, 0)), constant_values=columns)
        for bank in (plan.left, plan.right)
    )
    left, right = ((bank[..., np.newaxis] <= np.arange(columns)).astype(int) for bank in banks)
    dose = (left - right) * weights[:, np.newaxis, np.newaxis]
    assign(model.used, weights.clip(0, 1))
    for variable, values in ((model.weight, weights), (model.L, left), (model.R, right)):
        assign(variable, values)
    assign(model.dose, dose)
    if not delivers_exactly(problem):
        write_dose(problem, model, plan)


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    bound = slot_bound(problem, model, bound, plan, _slot_count(problem, None))
    return min(bound, cost_of_heavier(problem))


def size(problem: Problem, slots: int | None = None) -> float:
    rules = problem.collimator
    per_cell = 43 + (rules.min_opening or 0) * 7 + 4 * len(rules.custom) + 16 * rules.connected
    per_cell += 0 if rules.max_leaf_distance is None else 6 * len(problem.a)
    per_cell += 24 + 10 * math.prod(rules.min_field[:2]) if rules.min_field else 0
    if (per_slot := float(per_cell * problem.a.size)) > MAX_MODEL_SIZE:
        return math.inf
    return per_slot * _slot_count(problem, slots) + dose_size(problem)


def _sweep_is_shortest(problem: Problem) -> bool:
    return problem.collimator.rules <= SWEEP_RULES and sweep_is_optimal(problem.collimator)


def _slot_count(problem: Problem, slots: int | None) -> int:
    """Return the number of slots: as given, or else enough for an optimal plan.

    For exact delivery, no optimum has more segments than a plan of least beam-on time has.
    """
    budget = budget_of(problem)
    if slots is not None:
        return min(whole_number("slots", slots, 0, MAX_ENTRY), budget or MAX_ENTRY)
    if budget or not delivers_exactly(problem):
        return min(most_segments(problem), budget) if budget else most_segments(problem)
    if not problem.collimator.rules <= SWEEP_RULES:
        doses = problem.a // least_weight(problem.collimator)
        return int(doses.sum()) // (problem.collimator.min_opening or 1)
    time = sweep_time(problem.a, problem.collimator)
    return min(time, 2 * problem.a.size) if _sweep_is_shortest(problem) else time
