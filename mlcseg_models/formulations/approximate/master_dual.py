"""The dual of the master problem of column generation: Kiesel's (6.13) to (6.16), negated.

The primal is the LP relaxation of the formulation ``enumerated`` over the segments found so far.
"""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix, RealMatrix
from mlcseg_models.formulations.parts.modelling import Model, Relation
from mlcseg_models.problems.change_costs import ChangeCosts


def build(costs: ChangeCosts, left: Matrix, right: Matrix, fixed_dose: RealMatrix) -> Model:
    """Build the LP for the dual value, or price, of each bixel::

        maximise Σ worth[i,j] subject to
        worth[i,j] <= cost(b) + price[i,j]·(b − fixed[i,j])   for each breakpoint b  (cheapest_dose)
        Σ_{(i,j) open} price[i,j] <= beam_on_weight           for each segment       (no_profit)

    ``fixed_dose`` is the dose of the weights that rounding has already fixed.
    """
    doses, values = costs.doses - fixed_dose, costs(costs.doses)
    m = pyo.ConcreteModel("master-dual")
    m.bixels = pyo.Set(dimen=2, initialize=list(np.ndindex(fixed_dose.shape)))
    m.price = pyo.Var(
        m.bixels,
        bounds=lambda m, *at: (-costs.top_slope.item(at), costs.penalty),
        doc="the dual value of each bixel's dose",
    )
    m.worth = pyo.Var(m.bixels, doc="each bixel's term of the dual objective")
    m.value = pyo.Objective(expr=-pyo.quicksum(m.worth.values()))

    @m.Constraint(range(len(doses)), m.bixels, doc="the term is the least over the doses")
    def cheapest_dose(m: Model, k: int, i: int, j: int) -> Relation:
        return m.worth[i, j] <= values.item(k, i, j) + doses.item(k, i, j) * m.price[i, j]

    @m.Constraint(range(len(left)), doc="no segment has a negative reduced cost")
    def no_profit(m: Model, s: int) -> Relation:
        exposed = (
            (i, j)
            for i, ends in enumerate(zip(left[s], right[s], strict=True))
            for j in range(*ends)
        )
        return pyo.quicksum(m.price[at] for at in exposed) <= costs.problem.beam_on_weight

    return m
