"""What the counter and partition-path models share: how many segments have each weight."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, equation
from mlcseg_models.problems.problem import Problem


def add_counts(m: Model, problem: Problem) -> None:
    """Add ``N[b]``, the number of segments of weight b."""
    m.weights = pyo.Set(initialize=range(1, int(problem.a.max()) + 1))
    m.N = pyo.Var(  # each segment takes its weight from at least one bixel
        m.weights,
        domain=pyo.NonNegativeIntegers,
        bounds=lambda m, b: (0, int((problem.a // b).sum())),
    )


def add_weight_counts(m: Model, problem: Problem) -> None:
    """Add ``N`` and the objective, for free leaves."""
    add_counts(m, problem)
    doses = [b * m.N[b] for b in m.weights]
    m.cost = pyo.Objective(
        expr=problem.linear_cost(pyo.quicksum(doses), pyo.quicksum(m.N.values()))
    )
    if problem.beam_on_time_first:
        least = int(np.diff(problem.a, prepend=0).clip(0).sum(axis=1).max())
        m.least_beam_on_time = pyo.Constraint(expr=equation(doses, least))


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
