"""Engelbeen and Fiorini's linear programs (BOT-IDC') and (BOT-IMC'), over a potential.

Every constraint bounds a difference of two variables, so the matrix is totally unimodular and
no variable needs to be declared integer.
"""

from itertools import permutations

import numpy as np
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
    """Build the LP. Numbers refer to the paper's equations.

    σ+[i,j] and σ−[i,j] are the sums of row i's upward and downward steps up to position j. The
    potential π[i,j] is minus the extra time that the row's leaves wait up to there, which is
    −Σ_{n<=j} w[i,n] in ``w-form``. The source has potential 0. The paper maximises the potential of
    the sink, and we minimise its negative::

        minimise −π_end subject to
        π[i,j] <= π[i,j−1]                               (leaves_advance)
        π[i,last] − π_end = σ+[i,last]                   (row_finishes)
        π[k,j+c] − π[i,j] <= min± (σ±[k,j+c] − σ±[i,j])  (leaf_distance, 13-14)
        π[k,j] − π[i,j] <= σ+[k,j] − σ−[i,j]             (no_collision, 18-19)
        π[k,j] − π[i,j] <= max± (σ±[k,j] − σ±[i,j])      (tongue_and_groove)

    min± and max± range over both signs, and c is ``max_leaf_distance``.
    """
    a, rules = problem.a, problem.collimator
    rows, columns = a.shape
    up, down = (steps.cumsum(axis=1).tolist() for steps in unavoidable_positions(a))
    c = rules.max_leaf_distance

    m = pyo.ConcreteModel("potential")
    m.rows = pyo.Set(initialize=range(rows))
    m.positions = pyo.Set(initialize=range(columns + 1))
    m.neighbours = pyo.Set(dimen=2, initialize=neighbouring_rows(rows))
    m.pi = pyo.Var(
        m.rows,
        m.positions,
        domain=pyo.NonPositiveReals,
        doc="Minus the extra time that a row's leaves wait up to a position.",
    )
    m.pi_end = pyo.Var(domain=pyo.NonPositiveReals, doc="Minus the beam-on time.")
    m.beam_on_time = pyo.Objective(expr=-m.pi_end, doc="The time at which all rows finish.")

    @m.Constraint(m.rows, range(1, columns + 1), doc="No waiting time is negative.")
    def leaves_advance(m: Model, i: int, j: int) -> Relation:
        return m.pi[i, j] <= m.pi[i, j - 1]

    @m.Constraint(m.rows, doc="Each row takes the whole beam-on time.")
    def row_finishes(m: Model, i: int) -> Relation:
        return m.pi[i, columns] - m.pi_end == up[i][columns]

    if c is not None and c <= columns:
        m.row_pairs = pyo.Set(dimen=2, initialize=list(permutations(range(rows), 2)))

        @m.Constraint(
            m.row_pairs,
            range(columns + 1 - c),
            doc="No leaf of row i is more than c columns behind that of row k.",
        )
        def leaf_distance(m: Model, i: int, k: int, j: int) -> Relation:
            length = min(up[k][j + c] - up[i][j], down[k][j + c] - down[i][j])
            return m.pi[k, j + c] - m.pi[i, j] <= length

    if rules.collision:

        @m.Constraint(
            m.neighbours,
            m.positions,
            doc="The left leaf of row k does not pass the right leaf of row i.",
        )
        def no_collision(m: Model, i: int, k: int, j: int) -> Relation:
            return m.pi[k, j] - m.pi[i, j] <= up[k][j] - down[i][j]

    if rules.tongue_and_groove:

        @m.Constraint(
            m.neighbours,
            range(columns),
            doc="Of two neighbours with dose, the shorter exposure lies inside the longer.",
        )
        def tongue_and_groove(m: Model, i: int, k: int, j: int) -> Relation:
            if a[i, j] == 0 or a[k, j] == 0:
                return pyo.Constraint.Skip
            return m.pi[k, j] - m.pi[i, j] <= max(up[k][j] - up[i][j], down[k][j] - down[i][j])

    return m


def read_plan(problem: MinBeamOnTime, model: Model) -> Plan:
    potential = whole_values(model.pi).reshape(len(problem.a), -1)
    return induced_plan(problem.a, -np.diff(potential, prepend=0))


def write_plan(problem: MinBeamOnTime, model: Model, plan: Plan) -> None:
    assign(model.pi, -extra_positions(problem.a, plan).cumsum(axis=1))
    model.pi_end.value = -plan.beam_on_time


def size(problem: MinBeamOnTime) -> float:
    rules = problem.collimator
    rows, positions = problem.a.shape[0], problem.a.shape[1] + 1
    arcs = positions * (rows + 2 * (rows - 1) * (rules.collision + rules.tongue_and_groove))
    if rules.max_leaf_distance is not None:
        arcs += rows * (rows - 1) * max(positions - rules.max_leaf_distance, 0)
    return float(rows * positions + 3 * arcs)
