"""For ``min_weight``: a flow through the lattice network for each weight (docs/least-weight.md)."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.formulations.parts import lattice_flow
from mlcseg_models.formulations.parts.dose import dose_size, may_expose, second_stage, write_dose
from mlcseg_models.formulations.parts.modelling import Model, Relation, equation
from mlcseg_models.formulations.parts.segment_objective import problem_bound
from mlcseg_models.formulations.parts.weight_counts import (
    add_cost_of_counts,
    add_counts,
    counted_weights,
    in_listed_weights,
    set_weight_counts,
)
from mlcseg_models.problems.problem import Problem, delivers_exactly

__all__ = ["build", "read_bound", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    """Build the program, in which a unit of flow in block ``layer[b]`` is a segment of weight b::

    N[b] = the flow through layer[b]                                     (counts)
    Σ_b b·(hold[b,i,j,·] − hold[b,i,·,j]) = dose[i,j] − dose[i,j−1]      (dose_step)
    """
    steps = np.diff(problem.a, prepend=0)
    m = pyo.ConcreteModel("weight-lattices")
    add_counts(m, problem)
    add_cost_of_counts(m, problem)
    m.layer = pyo.Block(m.weights, doc="The lattice network of one weight.")
    arcs = {
        b: lattice_flow.add_lattice(m.layer[b], problem, _most_exposures(problem, b))
        for b in m.weights
    }
    m.counts = pyo.Constraint(
        m.weights,
        rule=lambda m, b: m.N[b] == m.layer[b].total,
        doc="Each unit of flow is one segment.",
    )

    @m.Constraint(
        list(np.ndindex(steps.shape)),
        doc="The openings that start at a bixel, less those that end, make its step in dose.",
    )
    def dose_step(m: Model, i: int, j: int) -> Relation:
        terms = [b * x for b, (starting, _) in arcs.items() for x in starting[i, j]]
        terms += [-b * x for b, (_, ending) in arcs.items() for x in ending[i, j]]
        if delivers_exactly(problem):
            return equation(terms, steps.item(i, j))
        return pyo.quicksum(terms) == m.total_dose[i, j] - (m.total_dose[i, j - 1] if j else 0)

    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    parts = {b: lattice_flow.read_plan(problem, model.layer[b]) for b in model.weights}
    return Plan(
        np.concatenate([b * part.weights for b, part in parts.items()]),
        np.concatenate([part.left for part in parts.values()]),
        np.concatenate([part.right for part in parts.values()]),
    )


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    plan = in_listed_weights(model, plan)
    set_weight_counts(model, plan)
    for b in model.weights:
        chosen = np.flatnonzero(plan.weights == b)
        part = some_segments(plan, chosen, np.ones(len(chosen), np.int64))
        lattice_flow.write_plan(problem, model.layer[b], part)
    if not delivers_exactly(problem):
        write_dose(problem, model, plan)


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    return problem_bound(model, bound, plan)


def size(problem: Problem) -> float:
    total = dose_size(problem)
    for weight in counted_weights(problem):
        if total > MAX_MODEL_SIZE:
            break
        total += lattice_flow.lattice_size(_most_exposures(problem, weight), problem.collimator)
    return total


def _most_exposures(problem: Problem, weight: int) -> Matrix:
    """Return how many segments of this weight each bixel can take."""
    return may_expose(problem) // weight
