"""The counter model with rules, in which the segments of each weight form a sweep.

docs/segments-under-rules.md shows by uncrossing that some optimal plan has this form.
"""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.dose import dose_size, second_stage, write_dose
from mlcseg_models.formulations.parts.modelling import (
    Model,
    Relation,
    assign,
    equation,
    whole_values,
)
from mlcseg_models.formulations.parts.segment_objective import problem_bound
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.formulations.parts.weight_counts import (
    add_cost_of_counts,
    add_counts,
    counted_weights,
    in_listed_weights,
    set_weight_counts,
)
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import SWEEP_RULES
from mlcseg_models.problems.problem import Problem, delivers_exactly

__all__ = ["build", "read_bound", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    """Build the program.

    Of the ``N[b]`` segments of weight b, ``L[i,j,b]`` have row i's left leaf at or before column j,
    ``R[i,j,b]`` have its right leaf there, and ``Q[i,j,b]`` open the bixel. The rules add their
    constraints to these::

        Σ_b b·Q[i,j,b] = a[i,j]                        (dose)
        Q[i,j,b] = L[i,j,b] − R[i,j,b]                 (exposure)
        L[i,j,b] <= L[i,j+1,b] <= N[b], likewise R     (sweep)

    Under ``min_weight`` the lighter weights are left out, and the model also takes problems that
    may change the map.
    """
    a, rules, upper = problem.a, problem.collimator, problem.dose_bounds()[1]
    m = pyo.ConcreteModel("sweep-counter")
    add_counts(m, problem)
    least_time = sweep_time(a, rules) if rules.rules <= SWEEP_RULES else None
    add_cost_of_counts(m, problem, least_time)
    m.rows, m.columns = (pyo.Set(initialize=range(length)) for length in a.shape)
    m.banks = pyo.Set(initialize=["L", "R"])
    m.L = pyo.Var(
        m.rows,
        m.columns,
        m.weights,
        domain=pyo.NonNegativeIntegers,
        doc="The segments of weight b with the left leaf at or before a column.",
    )
    m.R = pyo.Var(
        m.rows,
        m.columns,
        m.weights,
        domain=pyo.NonNegativeIntegers,
        doc="The segments of weight b with the right leaf at or before a column.",
    )
    m.Q = pyo.Var(
        m.L.index_set(),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda m, i, j, b: (0, min(upper.item(i, j) // b, m.N[b].ub)),
        doc="The segments of weight b that open a bixel.",
    )

    @m.Constraint(m.rows, m.columns, doc="The weights over a bixel add up to its dose.")
    def dose(m: Model, i: int, j: int) -> Relation:
        doses = (b * m.Q[i, j, b] for b in m.weights if b <= upper[i, j])
        if not delivers_exactly(problem):
            return pyo.quicksum(doses) == m.total_dose[i, j]
        return equation(doses, a.item(i, j)) if a[i, j] else pyo.Constraint.Skip

    @m.Constraint(m.rows, m.columns, m.weights, doc="The bixels between the leaves are open.")
    def exposure(m: Model, i: int, j: int, b: int) -> Relation:
        return m.Q[i, j, b] == m.L[i, j, b] - m.R[i, j, b]

    @m.Constraint(
        m.banks, m.rows, m.columns, m.weights, doc="L and R grow from left to right, up to N."
    )
    def sweep(m: Model, bank: str, i: int, j: int, b: int) -> Relation:
        return _passed(m, bank, i, j, b) <= _passed(m, bank, i, j + 1, b)

    _add_rules_between_rows(m, problem)
    _add_rules_within_rows(m, rules)
    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    numbers = whole_values(model.N)
    weights = np.repeat(np.arange(len(numbers)), numbers)
    ranks = np.arange(len(weights)) - (numbers.cumsum() - numbers)[weights]
    left, right = (
        (whole_values(bank).reshape(*problem.a.shape, len(numbers))[..., weights] <= ranks)
        .sum(axis=1)
        .T
        for bank in (model.L, model.R)
    )
    opens = (left < right).any(axis=1)
    return Plan(np.array(model.weights, np.int64)[weights[opens]], left[opens], right[opens])


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    """Load a plan. The model stores only counts of leaves, which uncrosses the plan."""
    plan = in_listed_weights(model, plan)
    set_weight_counts(model, plan)
    if not delivers_exactly(problem):
        write_dose(problem, model, plan)
    columns, is_closed = len(model.columns), plan.left == plan.right
    of_weight = plan.weights[:, np.newaxis] == np.array(list(model.weights))
    for bank, leaves in ((model.L, plan.left), (model.R, plan.right)):
        if model.component("min_opening") is not None:
            leaves = np.where(is_closed, columns, leaves)
        has_passed = leaves.T[:, np.newaxis] <= np.arange(columns)[:, np.newaxis]
        counts = has_passed.astype(int) @ of_weight
        assign(bank, counts)
        if model.component("furthest") is not None:
            for (j, k), most in np.ndenumerate(counts.max(axis=0)):
                model.furthest[bank.name, j, model.weights.first() + k].value = int(most)
    assign(model.Q, whole_values(model.L) - whole_values(model.R))


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    return problem_bound(model, bound, plan)


def size(problem: Problem) -> float:
    per_weight = (14.0 + 10 * len(problem.collimator.rules - {"min_weight"})) * problem.a.size
    changes = 0 if delivers_exactly(problem) else dose_size(problem)
    return per_weight * len(counted_weights(problem)) + changes


def _passed(m: Model, bank: str, i: int, j: int, b: int) -> Relation:
    """Return L or R, extended by 0 left of the map and by ``N[b]`` from its right edge on."""
    return 0 if j < 0 else m.component(bank)[i, j, b] if j in m.columns else m.N[b]


def _add_rules_between_rows(m: Model, problem: Problem) -> None:
    a, rules = problem.a, problem.collimator
    neighbours = [(i, p) for i in m.rows for p in (i - 1, i + 1) if p in m.rows]
    if rules.collision:

        @m.Constraint(
            neighbours,
            m.columns,
            m.weights,
            doc="The left leaf of row p does not pass the right leaf of row i.",
        )
        def collision(m: Model, i: int, p: int, j: int, b: int) -> Relation:
            return m.R[i, j, b] <= m.L[p, j, b]

    if rules.tongue_and_groove:
        upper = problem.dose_bounds()[1]
        pairs = ((i, p, j) for i, p in neighbours for j in m.columns)
        tied = [(i, p, j) for i, p, j in pairs if upper[i, j] and a[i, j] <= a[p, j]]

        @m.Constraint(
            m.banks,
            tied,
            m.weights,
            doc="The neighbour with the smaller entry is open only while the other is.",
        )
        def tongue_and_groove(m: Model, bank: str, i: int, p: int, j: int, b: int) -> Relation:
            return m.L[i, j, b] <= m.L[p, j, b] if bank == "L" else m.R[p, j, b] <= m.R[i, j, b]

    if (distance := rules.max_leaf_distance) is not None:
        m.furthest = pyo.Var(
            m.banks,
            m.columns,
            m.weights,
            domain=pyo.NonNegativeReals,
            doc="The greatest L, or R, of any row.",
        )

        @m.Constraint(
            m.banks, m.rows, m.columns, m.weights, doc="furthest is at least the count of each row."
        )
        def leading_leaf(m: Model, bank: str, i: int, j: int, b: int) -> Relation:
            return _passed(m, bank, i, j, b) <= m.furthest[bank, j, b]

        @m.Constraint(
            m.banks,
            m.rows,
            m.columns,
            m.weights,
            doc="No leaf is further than allowed from the leftmost leaf of its bank.",
        )
        def max_leaf_distance(m: Model, bank: str, i: int, j: int, b: int) -> Relation:
            return m.furthest[bank, j, b] <= _passed(m, bank, i, j + distance, b)


def _add_rules_within_rows(m: Model, rules: Collimator) -> None:
    if rules.overtravel:
        max_left, min_right = rules.overtravel

        @m.Constraint(m.banks, m.rows, m.weights, doc="Each leaf stays within its reach.")
        def overtravel(m: Model, bank: str, i: int, b: int) -> Relation:
            if bank == "L":
                return _passed(m, bank, i, max_left, b) >= m.N[b]
            return m.R[i, min_right - 1, b] == 0 if min_right else pyo.Constraint.Skip

    if (width := rules.min_opening or 1) > 1:
        last = len(m.columns) - 1

        @m.Constraint(m.rows, m.columns, m.weights, doc="An open row is at least the least width.")
        def min_opening(m: Model, i: int, j: int, b: int) -> Relation:
            return m.R[i, j, b] <= _passed(m, "L", i, j - width, b)

        @m.Constraint(m.rows, m.weights, doc="No opening starts too near the right edge.")
        def room_to_open(m: Model, i: int, b: int) -> Relation:
            return m.L[i, last, b] <= _passed(m, "L", i, last + 1 - width, b)
