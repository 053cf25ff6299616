"""What the counter and partition-path models share: how many segments have each weight."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan, split_evenly
from mlcseg_models.formulations.parts.dose import add_dose
from mlcseg_models.formulations.parts.modelling import Model, equation
from mlcseg_models.formulations.parts.segment_objective import add_cost
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.rates import most_segments, useful_weights


def counted_weights(problem: Problem) -> range:
    """Return the weights b for which the model has a variable ``N[b]``."""
    if problem.collimator.min_weight:
        return useful_weights(problem)
    return range(1, int(problem.a.max()) + 1)


def add_counts(m: Model, problem: Problem) -> None:
    """Add ``N[b]``, the number of segments of weight b."""

    def most(b: int) -> int:  # each segment takes its weight from at least one bixel
        return int((problem.a // b).sum()) if delivers_exactly(problem) else most_segments(problem)

    m.weights = pyo.Set(
        initialize=counted_weights(problem), doc="the weights that a segment may have"
    )
    m.N = pyo.Var(
        m.weights,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda m, b: (0, most(b)),
        doc="number of segments of weight b",
    )


def add_cost_of_counts(m: Model, problem: Problem, least_time: int | None = None) -> None:
    """Add the objective, for any rules. If the map may change, also add ``total_dose``."""
    times, counts = [b * m.N[b] for b in m.weights], list(m.N.values())
    if delivers_exactly(problem):
        add_cost(m, problem, times, counts, int(problem.a.sum()), least_time)
    else:
        add_dose(m, problem, pyo.quicksum(times), pyo.quicksum(counts), name="total_dose")


def in_listed_weights(model: Model, plan: Plan) -> Plan:
    """Split the segments that are heavier than any weight of the model."""
    weights = list(model.weights) or [1]
    pieces = np.where(plan.weights > weights[-1], plan.weights // weights[0], 1)
    if (plan := split_evenly(plan, pieces)).weights.max(initial=0) > weights[-1]:
        raise InputError("the plan has a weight that the model does not list; use another")
    return plan


def add_weight_counts(m: Model, problem: Problem) -> None:
    """Add ``N`` and the objective, for free leaves."""
    add_counts(m, problem)
    doses = [b * m.N[b] for b in m.weights]
    m.cost = pyo.Objective(
        expr=problem.linear_cost(pyo.quicksum(doses), pyo.quicksum(m.N.values())),
        doc="the problem's objective",
    )
    if problem.beam_on_time_first:
        least = int(np.diff(problem.a, prepend=0).clip(0).sum(axis=1).max())
        m.least_beam_on_time = pyo.Constraint(
            expr=equation(doses, least), doc="the beam-on time is the least possible"
        )


def open_counts(problem: Problem, plan: Plan) -> Vector:
    """Count a plan's segments that expose each bixel, indexed ``[row, column, weight]``."""
    rows, columns = problem.a.shape
    counts = np.zeros((rows, columns, int(problem.a.max()) + 1), np.int64)
    for segment in plan:
        for i, (left, right) in enumerate(zip(segment.left, segment.right, strict=True)):
            if left < right:
                counts[i, left:right, segment.weight] += 1
    return counts


def set_weight_counts(model: Model, plan: Plan) -> None:
    for b in model.weights:
        model.N[b].value = int((plan.weights == b).sum())


def plan_from_counts(counts: Vector) -> Plan:
    """Invert ``open_counts``, with as few segments of each weight as the rows allow."""
    steps = np.diff(counts, axis=1, prepend=0, append=0)
    needed = steps.clip(0).sum(axis=1).max(axis=0)
    first = needed.cumsum() - needed
    left, right = np.zeros((2, needed.sum(), len(counts)), np.int64)
    for b in np.flatnonzero(needed):
        for i, row in enumerate(steps[:, :, b]):
            for bank, sign in ((left, 1), (right, -1)):
                places = np.repeat(np.arange(len(row)), (sign * row).clip(0))
                bank[first[b] : first[b] + len(places), i] = places
    return Plan(np.repeat(np.arange(len(needed)), needed), left, right)
