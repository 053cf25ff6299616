"""The formulation ``lattice`` for a map that may change.

Each path through the lattice network is an allowed segment. So this model's LP relaxation equals
Engelbeen, Fiorini and Kiesel's LP over all allowed segments, but has only O(mn²) variables. That
answers their open question for every mix of rules on one row or two neighbouring rows.
"""

import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts import lattice_flow as _lattice_flow
from mlcseg_models.formulations.parts.dose import (
    add_dose,
    dose_size,
    may_expose,
    second_stage,
    write_dose,
)
from mlcseg_models.formulations.parts.lattice_flow import add_lattice, lattice_size, read_plan
from mlcseg_models.formulations.parts.modelling import Model, Relation
from mlcseg_models.problems.problem import Problem

__all__ = ["build", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    m = pyo.ConcreteModel("lattice")
    starting, ending = add_lattice(m, problem, may_expose(problem))
    add_dose(m, problem, m.total)

    @m.Constraint(m.bixels, doc="openings that start here, less those that end, give the step")
    def dose_step(m: Model, i: int, j: int) -> Relation:
        step = m.dose[i, j] - (m.dose[i, j - 1] if j else 0)
        return pyo.quicksum(starting[i, j]) - pyo.quicksum(ending[i, j]) == step

    return m


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    _lattice_flow.write_plan(problem, model, plan)
    write_dose(problem, model, plan)


def size(problem: Problem) -> float:
    return lattice_size(may_expose(problem), problem.collimator) + dose_size(problem)
