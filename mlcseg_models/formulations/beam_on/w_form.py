"""Engelbeen and Fiorini's integer programs (BOT-IDC) and (BOT-IMC), over the leaves' waits."""

from itertools import permutations

import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.extra_positions import (
    extra_positions,
    induced_plan,
    unavoidable_positions,
)
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign, whole_values
from mlcseg_models.machine.rules.rows import neighbouring_rows
from mlcseg_models.problems.beam_on_time import MinBeamOnTime


def build(problem: MinBeamOnTime) -> Model:
    """Build the program. Numbers refer to the paper's equations.

    The left leaf of row i must stand at position j for the row's upward step there, Δ+[i,j], and
    the right leaf for its downward step, Δ−[i,j]. Both wait there for the same extra time,
    ``w[i,j]``. With L[i,j] = Σ_{n<=j} (Δ+ + w)[i,n], and R likewise from Δ−::

        minimise T subject to
        L[i,last] = T        (row_time, 9)
        L[i,j] <= L[k,j+c]   (left_distance, 10)    for all rows i != k
        R[i,j] <= R[k,j+c]   (right_distance, 11)
        R[i,j] <= L[k,j]     (no_collision, 16-17)  for adjacent rows
    """
    rows, columns = problem.a.shape
    rises, falls = (steps.tolist() for steps in unavoidable_positions(problem.a))
    c = problem.collimator.max_leaf_distance

    m = pyo.ConcreteModel("w-form")
    m.rows = pyo.Set(initialize=range(rows))
    m.positions = pyo.Set(initialize=range(columns + 1))
    m.w = pyo.Var(
        m.rows,
        m.positions,
        domain=pyo.NonNegativeIntegers,
        doc="The extra time that both leaves of a row wait at a position.",
    )
    m.T = pyo.Var(domain=pyo.NonNegativeIntegers, doc="The beam-on time.")
    m.beam_on_time = pyo.Objective(expr=m.T, doc="The time at which all rows finish.")

    def left_by(i: int, j: int) -> Relation:
        return sum(rises[i][: j + 1]) + pyo.quicksum(m.w[i, n] for n in range(j + 1))

    def right_by(i: int, j: int) -> Relation:
        return sum(falls[i][: j + 1]) + pyo.quicksum(m.w[i, n] for n in range(j + 1))

    @m.Constraint(m.rows, doc="Each row takes the whole beam-on time.")
    def row_time(m: Model, i: int) -> Relation:
        return left_by(i, columns) == m.T

    if c is not None and c <= columns:
        m.row_pairs = pyo.Set(dimen=2, initialize=list(permutations(range(rows), 2)))

        @m.Constraint(
            m.row_pairs,
            range(columns + 1 - c),
            doc="Row i's left leaf is at most c columns behind row k's.",
        )
        def left_distance(m: Model, i: int, k: int, j: int) -> Relation:
            return left_by(i, j) <= left_by(k, j + c)

        @m.Constraint(
            m.row_pairs,
            range(columns + 1 - c),
            doc="Row i's right leaf is at most c columns behind row k's.",
        )
        def right_distance(m: Model, i: int, k: int, j: int) -> Relation:
            return right_by(i, j) <= right_by(k, j + c)

    if problem.collimator.collision:
        m.neighbours = pyo.Set(dimen=2, initialize=neighbouring_rows(rows))

        @m.Constraint(
            m.neighbours,
            m.positions,
            doc="The left leaf of row k does not pass the right leaf of row i.",
        )
        def no_collision(m: Model, i: int, k: int, j: int) -> Relation:
            return right_by(i, j) <= left_by(k, j)

    return m


def read_plan(problem: MinBeamOnTime, model: Model) -> Plan:
    return induced_plan(problem.a, whole_values(model.w).reshape(len(problem.a), -1))


def write_plan(problem: MinBeamOnTime, model: Model, plan: Plan) -> None:
    assign(model.w, extra_positions(problem.a, plan))
    model.T.value = plan.beam_on_time


def size(problem: MinBeamOnTime) -> float:
    rows, positions = problem.a.shape[0], problem.a.shape[1] + 1
    prefix_constraints = 2 * (rows - 1) * positions * problem.collimator.collision
    if (c := problem.collimator.max_leaf_distance) is not None:
        prefix_constraints += 2 * rows * (rows - 1) * max(positions - c, 0)
    return float(2 * rows * (positions + 1) + prefix_constraints * (positions + 2))
