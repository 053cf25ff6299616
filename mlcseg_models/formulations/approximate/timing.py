"""The formulation ``potential`` for a map that may change.

Its variables are the times at which a sweep uncovers each bixel and covers it again. Constraints
and costs concern only differences of two times, so the LP has an integer optimum.
"""

from itertools import permutations

import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.dose import add_dose, dose_size, second_stage, write_dose
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign, whole_values
from mlcseg_models.machine.rules.rows import neighbouring_rows
from mlcseg_models.machine.schedules import plan_from_times, times_from_plan
from mlcseg_models.problems.problem import Problem

__all__ = ["build", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    """Build the LP over ``x`` (uncovered) and ``y`` (covered)::

        y[i,j] − x[i,j] = dose[i,j]                (delivers)
        x and y grow along each row, and y <= T    (in_order, row_finishes)
        x[i,j] <= y[i±1,j]                         (no_collision)
        x[i,j] <= x[k,j+c], and the same for y     (leaf_distance)
        x[i,j] <= y[i,j−w]                         (min_opening)

    Under ``min_opening``, a row's times count only the time during which that row is open.
    """
    rules, (rows, columns) = problem.collimator, problem.a.shape
    m = pyo.ConcreteModel("potential")
    m.T = pyo.Var(domain=pyo.NonNegativeReals, doc="the beam-on time")
    add_dose(m, problem, m.T)
    m.rows = pyo.Set(initialize=range(rows))
    m.x = pyo.Var(m.bixels, domain=pyo.NonNegativeReals, doc="when the right leaf uncovers a bixel")
    m.y = pyo.Var(m.bixels, domain=pyo.NonNegativeReals, doc="when the left leaf covers a bixel")
    m.delivers = pyo.Constraint(
        m.bixels,
        rule=lambda m, *at: m.y[at] - m.x[at] == m.dose[at],
        doc="a bixel's dose is the time for which it is open",
    )
    m.row_finishes = pyo.Constraint(
        m.rows,
        rule=lambda m, i: m.y[i, columns - 1] <= m.T,
        doc="each row ends within the beam-on time",
    )

    @m.Constraint(m.rows, range(1, columns), ["x", "y"], doc="leaves move from left to right")
    def in_order(m: Model, i: int, j: int, time: str) -> Relation:
        return m.component(time)[i, j - 1] <= m.component(time)[i, j]

    if rules.collision:
        m.neighbours = pyo.Set(dimen=2, initialize=neighbouring_rows(rows))

        @m.Constraint(
            m.neighbours, range(columns), doc="no leaf passes a neighbour's opposite leaf"
        )
        def no_collision(m: Model, i: int, k: int, j: int) -> Relation:
            return m.x[i, j] <= m.y[k, j]

    if (c := rules.max_leaf_distance) is not None:
        m.row_pairs = pyo.Set(dimen=2, initialize=list(permutations(range(rows), 2)))

        @m.Constraint(
            m.row_pairs,
            range(columns - c),
            ["x", "y"],
            doc="no leaf gets more than c columns ahead of another in its bank",
        )
        def leaf_distance(m: Model, i: int, k: int, j: int, time: str) -> Relation:
            return m.component(time)[i, j] <= m.component(time)[k, j + c]

    max_left, min_right = rules.overtravel or (columns, 0)
    if w := rules.min_opening:
        m.min_opening = pyo.Constraint(
            m.bixels,
            rule=lambda m, i, j: m.x[i, j] <= (m.y[i, j - w] if j >= w else 0),
            doc="the left leaf stays at least w columns behind the right leaf",
        )
    if (last_start := min(max_left, columns - (w or 0))) < columns:

        @m.Constraint(m.rows, doc="the left leaf stays within its reach while the row is open")
        def left_leaf_stops(m: Model, i: int) -> Relation:
            may_idle = w and min_right <= max_left
            return m.y[i, last_start] >= (m.y[i, columns - 1] if may_idle else m.T)

    if min_right:
        m.right_leaf_stops = pyo.Constraint(
            m.rows,
            rule=lambda m, i: m.x[i, min_right - 1] <= 0,
            doc="the right leaf starts at min_right or beyond",
        )
    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    uncovered, covered = (
        whole_values(time).reshape(problem.a.shape) for time in (model.x, model.y)
    )
    return plan_from_times(uncovered, covered, problem.collimator)


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    write_dose(problem, model, plan)
    uncovered, covered = times_from_plan(plan, problem.a.shape[1], problem.collimator)
    assign(model.x, uncovered)
    assign(model.y, covered)
    model.T.value = plan.beam_on_time


def size(problem: Problem) -> float:
    rules = problem.collimator
    per_bixel = (
        14 + 6 * rules.collision + 6 * len(problem.a) * (rules.max_leaf_distance is not None)
    )
    return per_bixel * problem.a.size + dose_size(problem)
