"""The objective of a model that counts segments, mostly by a ``weight`` and a ``used`` for each."""

import math
from typing import Any

import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, equation
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import known_rates
from mlcseg_models.problems.segments import known_least_time


def add_objective(
    m: Model, problem: Problem, most_segments: int, least_time: int | None = None
) -> None:
    add_cost(m, problem, list(m.weight.values()), list(m.used.values()), most_segments, least_time)


def add_cost(
    m: Model,
    problem: Problem,
    times: list[Any],
    counts: list[Any],
    most_segments: int,
    least_time: int | None,
) -> None:
    """Where the least beam-on time must be kept but is not known, weight it above all segments."""
    time, segments = pyo.quicksum(times), pyo.quicksum(counts)
    least_time = known_least_time(problem) if least_time is None else least_time
    keep = problem.beam_on_time_first
    m.time_weight = pyo.Param(initialize=most_segments + 1 if keep and least_time is None else 0)
    m.cost = pyo.Objective(expr=problem.linear_cost(time, segments) + m.time_weight.value * time)
    if keep and least_time is not None:
        m.least_beam_on_time = pyo.Constraint(expr=equation(times, least_time))


def time_weight(model: Model) -> int:
    """The weight that ``add_objective`` put on beam-on time, if any."""
    return int(getattr(model.component("time_weight"), "value", 0))


def problem_bound(model: Model, bound: float, plan: Plan | None) -> float:
    """Take the weighted time out of a bound; something is left only if that time is least."""
    if not time_weight(model) or bound == math.inf:
        return bound
    return 0 if plan is None else float(bound - model.time_weight.value * plan.beam_on_time)


def slot_bound(
    problem: Problem, model: Model, bound: float, plan: Plan | None, enough: int
) -> float:
    """Allow for the plans that a model with fewer than ``enough`` slots leaves out."""
    bound = problem_bound(model, bound, plan)
    if (slots := len(model.slots)) >= enough:
        return bound
    if time_weight(model):
        return 0  # more slots might allow less time
    rates, time = known_rates(problem), max(slots + 1, problem.dose_bounds()[0].max())
    return float(min(bound, rates.constant + rates.time * time + rates.segment * (slots + 1)))
