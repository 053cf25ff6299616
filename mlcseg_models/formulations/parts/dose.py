"""The dose that a model must deliver, and the objective, where it may differ from the target."""

import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import is_potentially_variable

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.closest import Closest
from mlcseg_models.problems.problem import Problem, has_linear_cost


def add_dose(
    m: Model, problem: Problem, beam_on_time: Any, segments: Any = 0, name: str = "dose"
) -> None:
    """Add ``dose[i,j]`` = a + over − under, within the problem's bounds, and the objective.

    If the objective is linear in beam-on time and segments, the model also gets the inactive
    objective ``total_change``, which ``second_stage`` activates.
    """
    a = problem.a
    lower, upper = problem.dose_bounds()
    may_bind = (upper < MAX_ENTRY) | (a.max() > MAX_ENTRY // 10_000)
    most_over = np.where(may_bind, (upper - a).clip(0), np.inf).tolist()
    m.bixels = pyo.Set(dimen=2, initialize=list(np.ndindex(a.shape)), doc="(row, column) pairs")
    m.over = pyo.Var(
        m.bixels,
        bounds=lambda m, i, j: (max(lower.item(i, j) - a.item(i, j), 0), most_over[i][j]),
        doc="dose above the target",
    )
    m.under = pyo.Var(
        m.bixels,
        bounds=lambda m, *at: [max(a.item(at) - b.item(at), 0) for b in (upper, lower)],
        doc="dose below the target",
    )
    dose = pyo.Expression(
        m.bixels, rule=lambda m, *at: a.item(at) + m.over[at] - m.under[at], doc="delivered dose"
    )
    m.add_component(name, dose)
    change = pyo.quicksum(m.over[at] + m.under[at] for at in m.bixels)
    if has_linear_cost(problem) or not isinstance(problem, Closest):
        m.beam_on_time = pyo.Objective(
            expr=problem.linear_cost(beam_on_time, segments), doc="the problem's objective"
        )
        m.total_change = pyo.Objective(expr=change, doc="sum of the absolute deviations")
        m.total_change.deactivate()
        return
    if problem.norm == 2:
        m.square = pyo.Var(m.bixels, domain=pyo.NonNegativeReals, doc="squared deviation")

        @m.Constraint(m.bixels, range(_chord_count(problem)))
        def above_chord(m: Model, i: int, j: int, k: int) -> Relation:
            """The square lies above each chord from k to k + 1, which is exact for integers."""
            return m.square[i, j] >= (2 * k + 1) * (m.over[i, j] + m.under[i, j]) - k * (k + 1)

        change = pyo.quicksum(m.square.values())
    m.cost = pyo.Objective(
        expr=problem.change_weight * change + problem.beam_on_weight * beam_on_time,
        doc="weighted sum of change and beam-on time",
    )


def second_stage(problem: Problem, model: Model, plan: Plan) -> bool:
    """If the problem asks for it, fix the beam-on time and minimise the total change instead."""
    if problem.secondary_objective(plan) is None:
        return False
    time = model.beam_on_time.expr
    if is_potentially_variable(time):
        model.least_beam_on_time = pyo.Constraint(expr=time <= plan.beam_on_time)
    model.beam_on_time.deactivate()
    model.total_change.activate()
    return True


def write_dose(problem: Problem, model: Model, plan: Plan) -> None:
    deviation = problem.delivered_by(plan) - problem.a
    assign(model.over, deviation.clip(0))
    assign(model.under, (-deviation).clip(0))
    if model.component("square") is not None:
        assign(model.square, deviation**2)


def may_expose(problem: Problem) -> Matrix:
    """Return a matrix that is 0 where no dose may go."""
    return problem.dose_bounds()[1]


def dose_size(problem: Problem) -> float:
    squares = isinstance(problem, Closest) and problem.norm == 2
    return problem.a.size * (6.0 + (4 * _chord_count(problem) if squares else 0))


def _chord_count(problem: Problem) -> int:
    """Return an upper bound on any entry's deviation in an optimum, and so on the chords needed.

    It follows from the dose bounds, or else from the change that a simple plan makes.
    """
    a, (lower, upper) = problem.a, problem.dose_bounds()
    overshoot = (least_weight(problem.collimator) - 1) * np.count_nonzero(a)
    enough = math.ceil(np.linalg.norm(a)) + int(a.sum() + overshoot) * bool(lower.any())
    return int(np.maximum(upper - a, a - lower).max()) if upper.max() < MAX_ENTRY else enough
