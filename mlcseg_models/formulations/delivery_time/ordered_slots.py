"""``ordered-slots``: a slot for each segment in the order of delivery, and the moves between them.

The slots, the dose and the rules are those of ``segment-indexed``, or for two layers those of
``layers-indexed``. The objective uses only integer variables, so that every back end takes it.
"""

import math
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.formulations.general import segment_indexed
from mlcseg_models.formulations.parts.listed_rule import Listed, listing_size
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.formulations.two_directions import layers_indexed
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule import has_constraints
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.delivery_time import (
    MinDeliveryTime,
    free_move,
    least_seconds_between,
    longest_moves,
)


def build(problem: MinDeliveryTime, slots: int | None = None) -> Model:
    """Build the model. ``slots`` limits the number of segments; the default excludes no optimum.

    A move of up to ``free`` columns fits into the pause. One more column adds ``excess`` seconds,
    which may be less than the time for a column. Each further column adds the full time.
    """
    m = _slot_model(problem).build(_same_plans(problem), _slot_count(problem, slots))
    m.name = "ordered-slots"
    for name in ("cost", "time_weight", "in_order"):
        m.del_component(name)
    free, far, per_column = free_move(problem), max(problem.a.shape), 1 / problem.leaf_speed
    places = [_leaf_places(problem, m, k) for k in m.slots]
    m.later_slots = pyo.Set(initialize=range(1, len(m.slots)), doc="The slots after the first.")
    m.leaves = pyo.Set(initialize=range(len(places[0]) if places else 0), doc="All leaves.")
    m.outlasts_pause = pyo.Var(
        m.later_slots, domain=pyo.Binary, doc="Whether the move before the slot outlasts the pause."
    )
    m.further_columns = pyo.Var(
        m.later_slots,
        domain=pyo.NonNegativeIntegers,
        bounds=(0, far),
        doc="The columns of that move beyond the first one that outlasts the pause.",
    )

    @m.Constraint(m.later_slots, doc="The used slots come first.")
    def in_order(m: Model, k: int) -> Relation:
        return m.used[k - 1] >= m.used[k]

    @m.Constraint(m.slots, doc="A used slot has a weight of at least 1.")
    def has_weight(m: Model, k: int) -> Relation:
        return m.weight[k] >= m.used[k]

    @m.Constraint(
        m.later_slots, m.leaves, [-1, 1], doc="No leaf moves farther than the objective pays for."
    )
    def longest_move(m: Model, k: int, leaf: int, way: int) -> Relation:
        paid = free + m.outlasts_pause[k] + m.further_columns[k]
        return way * (places[k][leaf] - places[k - 1][leaf]) <= paid + far * (1 - m.used[k])

    if least_seconds_between(problem) > problem.pause:

        @m.Constraint(m.later_slots, doc="Some leaf moves, since equal segments are better merged.")
        def some_leaf_moves(m: Model, k: int) -> Relation:
            return m.outlasts_pause[k] >= m.used[k]

    excess = min(max((free + 1) * per_column - problem.pause, 0), per_column)
    m.seconds = pyo.Objective(
        expr=pyo.quicksum(m.weight.values()) / problem.dose_rate
        + pyo.quicksum(
            problem.pause * m.used[k]
            + excess * m.outlasts_pause[k]
            + per_column * m.further_columns[k]
            for k in m.later_slots
        ),
        doc="The seconds with the beam on, plus those between segments.",
    )
    return m


def read_plan(problem: MinDeliveryTime, model: Model) -> Plan:
    plan: Plan = _slot_model(problem).read_plan(_same_plans(problem), model)
    return plan


def write_plan(problem: MinDeliveryTime, model: Model, plan: Plan) -> None:
    _slot_model(problem).write_plan(_same_plans(problem), model, plan, in_order=True)
    moves = longest_moves(plan).clip(int(least_seconds_between(problem) > problem.pause))
    beyond = np.zeros(len(model.later_slots), np.int64)
    beyond[: len(moves)] = (moves - free_move(problem)).clip(0)
    assign(model.outlasts_pause, beyond.clip(0, 1))
    assign(model.further_columns, (beyond - 1).clip(0))


def read_bound(problem: MinDeliveryTime, model: Model, bound: float, plan: Plan | None) -> float:
    """Turn the model's bound into one that also holds for plans with more segments than slots."""
    if (slots := len(model.slots)) >= _slot_count(problem, None):
        return bound
    rules, time = problem.collimator, int(problem.a.max())
    if not rules.dual_layer:
        time = sweep_time(problem.a, Collimator(collision=rules.collision))
    time = max(time, (slots + 1) * least_weight(rules))
    return min(bound, time / problem.dose_rate + slots * least_seconds_between(problem))


def size(problem: MinDeliveryTime, slots: int | None = None) -> float:
    count = _slot_count(problem, slots)
    if math.isinf(base := _slot_model(problem).size(_same_plans(problem), count)):
        return math.inf
    rules = problem.collimator
    per_slot = problem.a.size * (16.0 if rules.dual_layer else 8.0)
    per_slot += sum(listing_size(problem.a) for rule in rules.custom if not has_constraints(rule))
    return float(base + max(count, 1) * per_slot)


def _slot_model(problem: MinDeliveryTime) -> ModuleType:
    return layers_indexed if problem.collimator.dual_layer else segment_indexed


def _same_plans(problem: MinDeliveryTime) -> MinBeamOnTime:
    """Return a problem with the same valid plans, which the models of slots can take."""
    a, rules = problem.a, problem.collimator
    custom = [rule if has_constraints(rule) else Listed(rule, a) for rule in rules.custom]
    return MinBeamOnTime(a, replace(rules, custom=custom))


def _leaf_places(problem: MinDeliveryTime, m: Model, k: int) -> list[Any]:
    """Return each leaf's position in slot ``k``, as its distance from the far edge of the map."""
    rows, columns = map(range, problem.a.shape)
    lines = [[(k, i, j) for j in columns] for i in rows]
    if problem.collimator.dual_layer:
        lines = [[("H", *cell) for cell in line] for line in lines]  # type: ignore[misc]
        lines += [[("V", k, i, j) for i in rows] for j in columns]  # type: ignore[misc]
    return [pyo.quicksum(bank[cell] for cell in line) for bank in (m.L, m.R) for line in lines]


def _slot_count(problem: MinDeliveryTime, slots: int | None) -> int:
    """By default, allow any plan: each segment gives some bixel at least the least weight."""
    if slots is not None:
        return whole_number("slots", slots, 0, MAX_ENTRY)
    return int((problem.a // least_weight(problem.collimator)).sum())
