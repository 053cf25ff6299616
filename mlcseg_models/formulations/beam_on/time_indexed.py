"""Kiesel's program (4.7) to (4.20): one binary segment for each unit of beam-on time."""

import math

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import (
    Model,
    Relation,
    clear,
    equation,
    whole_values,
)
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.problems.beam_on_time import MinBeamOnTime


def build(problem: MinBeamOnTime) -> Model:
    """Build the program, with a slot for each unit of time that the best one-way plan needs.

    Leaves take all n + 1 positions. With the thesis's n positions, a row of one column could not
    close. The comments give the thesis's equation numbers.
    """
    a = problem.a
    rows, columns = a.shape
    m = pyo.ConcreteModel("time-indexed")
    m.slots = pyo.Set(initialize=range(sweep_time(a, problem.collimator)))
    m.rows = pyo.Set(initialize=range(rows))
    m.columns = pyo.Set(initialize=range(columns))
    m.positions = pyo.Set(initialize=range(columns + 1))
    m.z = pyo.Var(m.slots, domain=pyo.Binary, doc="Whether a slot is used.")
    m.y = pyo.Var(
        m.slots, m.rows, m.columns, domain=pyo.Binary, doc="Whether a bixel is open in a slot."
    )
    m.L = pyo.Var(
        m.slots,
        m.rows,
        m.positions,
        domain=pyo.Binary,
        doc="Whether the left leaf is at a position.",
    )
    m.R = pyo.Var(
        m.slots,
        m.rows,
        m.positions,
        domain=pyo.Binary,
        doc="Whether the right leaf is at a position.",
    )
    m.beam_on_time = pyo.Objective(expr=pyo.quicksum(m.z.values()), doc="The number of used slots.")

    @m.Constraint(range(1, len(m.slots)), doc="The used slots come first.")
    def empty_slots_last(m: Model, t: int) -> Relation:  # 4.11
        return m.z[t - 1] >= m.z[t]

    @m.Constraint(m.slots, doc="A slot that opens a bixel is used.")
    def slot_is_used(m: Model, t: int) -> Relation:  # 4.12
        return pyo.quicksum(m.y[t, i, j] for i, j in np.ndindex(a.shape)) <= a.size * m.z[t]

    @m.Constraint(m.rows, m.columns, doc="A bixel is open in as many slots as its entry.")
    def dose(m: Model, i: int, j: int) -> Relation:  # 4.13
        return equation((m.y[t, i, j] for t in m.slots), a.item(i, j))

    @m.Constraint(m.slots, m.rows, ["L", "R"], doc="Each leaf has one position.")
    def one_position(m: Model, t: int, i: int, bank: str) -> Relation:  # 4.14, 4.15
        return equation((m.component(bank)[t, i, j] for j in m.positions), 1)

    @m.Constraint(m.slots, m.rows, m.columns, doc="The bixels between the leaves are open.")
    def between_leaves(m: Model, t: int, i: int, j: int) -> Relation:  # 4.16
        return pyo.quicksum(m.L[t, i, p] - m.R[t, i, p] for p in range(j + 1)) == m.y[t, i, j]

    if problem.collimator.tongue_and_groove:

        @m.Constraint(
            m.slots,
            range(rows - 1),
            m.columns,
            doc="The neighbour with the smaller entry is open only while the other is.",
        )
        def tongue_and_groove(m: Model, t: int, i: int, j: int) -> Relation:  # 4.17, 4.18
            above, below = m.y[t, i, j], m.y[t, i + 1, j]
            if a[i, j] == a[i + 1, j]:
                return above == below
            return above >= below if a[i, j] > a[i + 1, j] else above <= below

    return m


def read_plan(problem: MinBeamOnTime, model: Model) -> Plan:
    rows, columns = problem.a.shape
    left, right = (
        whole_values(bank).reshape(-1, rows, columns + 1).argmax(axis=2)
        for bank in (model.L, model.R)
    )
    leaves = np.hstack([left * (left < right), right * (left < right)])[(left < right).any(axis=1)]
    segments, weights = np.unique(leaves, axis=0, return_counts=True)
    return Plan(weights, segments[:, :rows], segments[:, rows:])


def write_plan(problem: MinBeamOnTime, model: Model, plan: Plan) -> None:
    if plan.beam_on_time > len(model.slots):
        raise InputError(
            f"the plan has a beam-on time of {plan.beam_on_time}, but formulation 'time-indexed' "
            f"has only {len(model.slots)} slots, one for each unit of time; use a shorter plan or "
            "another formulation"
        )
    clear(model)
    units = np.repeat(np.arange(len(plan)), plan.weights).tolist()
    for t in model.slots:
        model.z[t].value = int(t < len(units))
        for i in model.rows:
            left = right = 0
            if t < len(units):
                left, right = plan.left.item(units[t], i), plan.right.item(units[t], i)
            model.L[t, i, left].value = model.R[t, i, right].value = 1
            for j in range(left, right):
                model.y[t, i, j].value = 1


def size(problem: MinBeamOnTime) -> float:
    rows, columns = problem.a.shape
    per_slot = float(rows * (columns + 1) * (columns + 13))
    if per_slot > MAX_MODEL_SIZE:
        return math.inf
    return per_slot * sweep_time(problem.a, problem.collimator)
