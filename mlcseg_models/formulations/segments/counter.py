"""The counter model: how many segments of each weight expose each bixel."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, equation
from mlcseg_models.formulations.parts.weight_counts import (
    add_weight_counts,
    open_counts,
    plan_from_counts,
    set_weight_counts,
)
from mlcseg_models.problems.problem import Problem


def build(problem: Problem) -> Model:
    """Build the program, whose objective is linear in ``N[b]``, the segments of weight b.

    ``Q[i,j,b]`` of those segments open bixel (i, j), and ``S[i,j,b]`` start there::

        Σ_b b·Q[i,j,b] = a[i,j]              (dose)
        S[i,j,b] >= Q[i,j,b] − Q[i,j−1,b]    (starts)
        Σ_j S[i,j,b] <= N[b]                 (enough_segments)
    """
    a = problem.a
    m = pyo.ConcreteModel("counter")
    add_weight_counts(m, problem)
    m.bixels = pyo.Set(dimen=2, initialize=list(np.ndindex(a.shape)))
    m.cells = pyo.Set(
        dimen=3, initialize=[(i, j, b) for i, j in m.bixels for b in range(1, a[i, j] + 1)]
    )
    m.Q = pyo.Var(
        m.cells,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda m, i, j, b: (0, a.item(i, j) // b),
        doc="The number of segments of weight b that open a bixel.",
    )
    m.S = pyo.Var(
        m.cells,
        domain=pyo.NonNegativeReals,
        doc="The number of intervals of weight b that start at a bixel.",
    )

    @m.Constraint(m.bixels, doc="The weights over a bixel add up to its entry.")
    def dose(m: Model, i: int, j: int) -> Relation:
        return equation((b * m.Q[i, j, b] for b in range(1, a[i, j] + 1)), a.item(i, j))

    @m.Constraint(m.cells, doc="Intervals start wherever Q rises.")
    def starts(m: Model, i: int, j: int, b: int) -> Relation:
        return m.S[i, j, b] >= m.Q[i, j, b] - (m.Q[i, j - 1, b] if (i, j - 1, b) in m.cells else 0)

    @m.Constraint(range(len(a)), m.weights, doc="Each interval of a row has its own segment.")
    def enough_segments(m: Model, i: int, b: int) -> Relation:
        return pyo.quicksum(m.S[i, j, b] for j in np.flatnonzero(a[i] >= b).tolist()) <= m.N[b]

    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    counts = np.zeros((*problem.a.shape, len(model.weights) + 1), np.int64)
    for cell, x in model.Q.items():
        counts[cell] = round(x.value)
    return plan_from_counts(counts)


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    set_weight_counts(model, plan)
    counts = open_counts(problem, plan)
    starts = np.diff(counts, axis=1, prepend=0).clip(0)
    for cell in model.cells:
        model.Q[cell].value, model.S[cell].value = counts.item(cell), starts.item(cell)


def size(problem: Problem) -> float:
    return float(8 * problem.a.sum() + problem.a.size + (2 * len(problem.a) + 2) * problem.a.max())
