"""The objective of a model that counts segments, and the bound that follows from it."""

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
    """Add the objective of a model that has a ``weight`` and a ``used`` for each slot."""
    add_cost(m, problem, list(m.weight.values()), list(m.used.values()), most_segments, least_time)


def add_cost(
    m: Model,
    problem: Problem,
    times: list[Any],
    counts: list[Any],
    most_segments: int,
    least_time: int | None,
) -> None:
    """Add the objective, given the terms of the beam-on time and those of the number of segments.

    If the problem keeps the least beam-on time and that time is known, it becomes a constraint. If
    it is unknown, beam-on time enters the objective with a weight greater than any number of
    segments.
    """
    time, segments = pyo.quicksum(times), pyo.quicksum(counts)
    least_time = known_least_time(problem) if least_time is None else least_time
    keep = problem.beam_on_time_first
    m.time_weight = pyo.Param(
        initialize=most_segments + 1 if keep and least_time is None else 0,
        doc="extra cost of beam-on time, which ranks it above the segments",
    )
    m.cost = pyo.Objective(
        expr=problem.linear_cost(time, segments) + m.time_weight.value * time,
        doc="the problem's objective, plus the weighted beam-on time",
    )
    if keep and least_time is not None:
        m.least_beam_on_time = pyo.Constraint(
            expr=equation(times, least_time), doc="the beam-on time is the least possible"
        )


def time_weight(model: Model) -> int:
    """Return the extra weight that ``add_cost`` put on beam-on time, or 0."""
    return int(getattr(model.component("time_weight"), "value", 0))


def problem_bound(model: Model, bound: float, plan: Plan | None) -> float:
    """Convert a bound on the model into one on the problem, by subtracting the weighted time.

    The result is positive only if the plan's beam-on time is the least possible.
    """
    if not time_weight(model) or bound == math.inf:
        return bound
    return 0 if plan is None else float(bound - model.time_weight.value * plan.beam_on_time)


def slot_bound(
    problem: Problem, model: Model, bound: float, plan: Plan | None, enough: int
) -> float:
    """Like ``problem_bound``, but also valid for plans with more segments than there are slots."""
    bound = problem_bound(model, bound, plan)
    if (slots := len(model.slots)) >= enough:
        return bound
    if time_weight(model):
        return 0  # more slots might allow less time
    rates, time = known_rates(problem), max(slots + 1, problem.dose_bounds()[0].max())
    return float(min(bound, rates.constant + rates.time * time + rates.segment * (slots + 1)))
