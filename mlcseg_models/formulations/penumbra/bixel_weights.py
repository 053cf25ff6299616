"""Kiesel's quadratic program (7.19): a non-negative weight for each bixel's fluence."""

import numpy as np
import pyomo.environ as pyo
import scipy.sparse

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, assign
from mlcseg_models.formulations.parts.sweep_time import sweep_times
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.machine.schedules import plan_from_times
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of, rounded_counts


def build(problem: PenumbraFit) -> Model:
    """Build ``minimise ∫f² − 2 Σ u[p]·∫f·S[p] + Σ u[p]·u[q]·∫S[p]·S[q]`` over u >= 0.

    f is the target, and S[p] is the fluence of bixel p at weight 1.
    """
    moments, squared = integrals_of(problem).moments
    gram = scipy.sparse.triu(
        scipy.sparse.kron(*(axis.products[0] for axis in integrals_of(problem).axes))
    )
    m = pyo.ConcreteModel("bixel-weights")
    m.u = pyo.Var(
        list(np.ndindex(moments.shape)), domain=pyo.NonNegativeReals, doc="the weight of each bixel"
    )
    u = list(m.u.values())
    pairs = zip(gram.row.tolist(), gram.col.tolist(), gram.data.tolist(), strict=True)
    m.squared_error = pyo.Objective(
        expr=squared
        - pyo.quicksum(2 * c * x for c, x in zip(moments.ravel().tolist(), u, strict=True))
        + pyo.quicksum((1 + (p != q)) * d * u[p] * u[q] for p, q, d in pairs if d),
        doc="the integral of the squared difference between the target and the fluence",
    )
    return m


def read_plan(problem: PenumbraFit, model: Model) -> Plan:
    """Round the bixels' weights to multiples of the least weight, and sequence them by a sweep."""
    lightest = least_weight(problem.collimator, problem.scale)
    counts = rounded_counts(
        problem, np.reshape([x.value for x in model.u.values()], problem.a.shape)
    )
    counts = (counts + lightest // 2) // lightest
    uncovered = np.array(sweep_times(counts, problem.collimator)[:-1]).T.copy()
    plan = plan_from_times(uncovered, uncovered + counts, problem.collimator)
    return Plan(plan.weights * lightest, plan.left, plan.right, scale=problem.scale)


def write_plan(problem: PenumbraFit, model: Model, plan: Plan) -> None:
    assign(model.u, problem.delivered_by(plan))


def size(problem: PenumbraFit) -> float:
    down, across = (axis.products[0].nnz for axis in integrals_of(problem).axes)
    return float(down * across + problem.a.size)
