"""A model of size O(mn) for a turning head, which splits the dose between rows and columns."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign, whole_values
from mlcseg_models.formulations.parts.two_directions import directions, plan_of_split
from mlcseg_models.machine.schedules import times_from_plan
from mlcseg_models.problems.beam_on_time import MinBeamOnTime


def build(problem: MinBeamOnTime) -> Model:
    """Build the program, in which ``h`` is the dose that is delivered along the rows.

    In direction "H", row k has the dose h[k,j]. In direction "V", column k has the dose a[j,k] −
    h[j,k]::

        minimise time[H] + time[V] subject to
        rise[d,k,j] >= dose[d,k,j] − dose[d,k,j−1]     (rises)
        Σ_j rise[d,k,j] <= time[d]                     (line_finishes)
        Σ_{n<=j} rise[d,k,n] − dose[d,k,j] <= Σ_{n<=j} rise[d,k±1,n]    (no_collision)

    Under collision, ``rise`` may exceed the step in dose. The excess is time that the leaves wait.
    """
    a = problem.a
    shapes = {"H": a.shape, "V": a.T.shape}
    m = pyo.ConcreteModel("split-dose")
    m.h = pyo.Var(
        list(np.ndindex(a.shape)),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda m, *at: (0, a.item(at)),
        doc="The dose that is delivered along the rows.",
    )
    m.cells = pyo.Set(
        dimen=3, initialize=[(d, *at) for d in shapes for at in np.ndindex(shapes[d])]
    )
    m.rise = pyo.Var(
        m.cells,
        domain=pyo.NonNegativeReals,
        doc="The time that a line's left or top leaf stands at a position.",
    )
    m.time = pyo.Var(
        list(shapes), domain=pyo.NonNegativeIntegers, doc="The beam-on time of a direction."
    )
    m.beam_on_time = pyo.Objective(
        expr=m.time["H"] + m.time["V"], doc="The time of both directions."
    )

    def dose(d: str, k: int, j: int) -> Relation:
        return 0 if j < 0 else m.h[k, j] if d == "H" else a.item(j, k) - m.h[j, k]

    @m.Constraint(m.cells, doc="A leaf stands at least as long as the dose rises.")
    def rises(m: Model, d: str, k: int, j: int) -> Relation:
        return m.rise[d, k, j] >= dose(d, k, j) - dose(d, k, j - 1)

    @m.Constraint(
        [(d, k) for d in shapes for k in range(shapes[d][0])],
        doc="Each line finishes within its direction's time.",
    )
    def line_finishes(m: Model, d: str, k: int) -> Relation:
        return pyo.quicksum(m.rise[d, k, j] for j in range(shapes[d][1])) <= m.time[d]

    if problem.collimator.collision:
        m.risen = pyo.Var(
            m.cells, domain=pyo.NonNegativeReals, doc="The time at which a bixel is covered."
        )

        @m.Constraint(m.cells, doc="risen is the running sum of rise.")
        def sums_rises(m: Model, d: str, k: int, j: int) -> Relation:
            return m.risen[d, k, j] == m.rise[d, k, j] + (m.risen[d, k, j - 1] if j else 0)

        @m.Constraint(m.cells, [-1, 1], doc="A bixel is uncovered before its neighbour is covered.")
        def no_collision(m: Model, d: str, k: int, j: int, side: int) -> Relation:
            if (d, k + side, j) not in m.cells:
                return pyo.Constraint.Skip
            return m.risen[d, k, j] - dose(d, k, j) <= m.risen[d, k + side, j]

    return m


def read_plan(problem: MinBeamOnTime, model: Model) -> Plan:
    return plan_of_split(problem, whole_values(model.h).reshape(problem.a.shape))


def write_plan(problem: MinBeamOnTime, model: Model, plan: Plan) -> None:
    parts, risen = directions(problem, plan), []
    assign(model.h, parts["H"][1])
    for d, (part, dose) in parts.items():
        model.time[d].value = part.beam_on_time
        risen.append(times_from_plan(part, dose.shape[1], problem.collimator)[1])
    assign(model.rise, np.concatenate([np.diff(x, prepend=0).ravel() for x in risen]))
    if problem.collimator.collision:
        assign(model.risen, np.concatenate([x.ravel() for x in risen]))


def size(problem: MinBeamOnTime) -> float:
    return problem.a.size * (40.0 if problem.collimator.collision else 14.0)
