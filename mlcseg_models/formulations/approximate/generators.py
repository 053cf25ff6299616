"""Engelbeen, Fiorini and Kiesel's program (LP′), in integers. ``relax=True`` gives their LP."""

import pyomo.environ as pyo

from mlcseg_models.core.plan import Combination
from mlcseg_models.formulations.parts.dose import add_dose, dose_size, write_dose
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign, whole_values
from mlcseg_models.problems.closest_vector import ClosestVector


def build(problem: ClosestVector) -> Model:
    """Build ``minimise μ·Σ (over + under) + ν·Σ u subject to Σ u[k]·g[k] = a + over − under``.

    μ is ``change_weight``, ν is ``beam_on_weight``, and g[k] is generator k.
    """
    by_entry = problem.generators.tocsc()
    m = pyo.ConcreteModel("generators")
    m.u = pyo.Var(
        range(by_entry.shape[0]),
        domain=pyo.NonNegativeIntegers,
        doc="the coefficient of each generator",
    )
    add_dose(m, problem, pyo.quicksum(m.u.values()))

    @m.Constraint(m.bixels, doc="the generators add up to each entry's dose")
    def delivers(m: Model, i: int, j: int) -> Relation:
        covering = by_entry.indices[by_entry.indptr[j] : by_entry.indptr[j + 1]].tolist()
        return pyo.quicksum(m.u[k] for k in covering) == m.dose[i, j]

    return m


def read_plan(problem: ClosestVector, model: Model) -> Combination:
    return Combination(whole_values(model.u))


def write_plan(problem: ClosestVector, model: Model, plan: Combination) -> None:
    assign(model.u, plan.coefficients)
    write_dose(problem, model, plan)


def size(problem: ClosestVector) -> float:
    return float(problem.generators.nnz + 2 * problem.generators.shape[0] + dose_size(problem))
