"""Bansal, Coppersmith and Schieber's program (2) to (4): pack parts of one row's steps.

docs/setup-time.md defines steps, parts and heights. Every interval of the resulting plan runs from
a rise of the row to a fall, so the plan also has the least beam-on time.
"""

import math

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core import partitions
from mlcseg_models.core.limits import MAX_SIDE
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import switch, whole_number
from mlcseg_models.formulations.parts.modelling import Model, Relation, clear
from mlcseg_models.problems.problem import Problem


def build(problem: Problem, part_size: int | None = None, local_minima: bool = False) -> Model:
    """Build the program, for a row of z steps and for parts of at most ``part_size`` steps::

        minimise z − Σ x[p] subject to
        Σ height[p,j]·x[p] <= a[j]     (packing; with local_minima, only at those: Lemma 10)
        Σ_{p has step j} x[p] <= 1     (independence)

    ``independence`` also covers the last position. The paper leaves that one out, and then its
    Lemma 10 fails.
    """
    steps = partitions.steps_of(problem.a)
    parts = list(partitions.parts_up_to(_part_size(problem, part_size), steps))
    heights = partitions.heights(parts, steps)
    places = np.flatnonzero(steps).tolist()
    packed = partitions.local_minima(steps) if switch("local_minima", local_minima) else places

    m = pyo.ConcreteModel("packing")
    m.parts = pyo.Set(initialize=[" ".join(map(str, part)) for part in parts])
    m.part_size = pyo.Param(
        initialize=_part_size(problem, part_size), doc="The most steps in a part."
    )
    m.x = pyo.Var(m.parts, domain=pyo.Binary, doc="Whether a part is chosen.")
    x = list(m.x.values())
    intervals = len(places) - pyo.quicksum(x)
    m.cost = pyo.Objective(
        expr=problem.linear_cost(int(steps.clip(0).sum()), intervals),
        doc="The problem's objective; each chosen part saves one interval.",
    )

    @m.Constraint(
        [int(j) for j in packed if heights[:, j].any()],
        doc="The heights of the chosen parts fit under the row.",
    )
    def packing(m: Model, j: int) -> Relation:
        terms = (height * x[p] for p, height in enumerate(heights[:, j].tolist()) if height)
        return pyo.quicksum(terms) <= problem.a.item(0, j)

    @m.Constraint(
        sorted({j for part in parts for j in part}), doc="Each step is in at most one chosen part."
    )
    def independence(m: Model, j: int) -> Relation:
        return pyo.quicksum(x[p] for p, part in enumerate(parts) if j in part) <= 1

    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    chosen = (map(int, name.split()) for name, x in model.x.items() if x.value > 0.5)
    return partitions.plan_from_partition(problem.a, chosen)


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    clear(model)
    steps = partitions.steps_of(problem.a)
    for part in partitions.partition_from_plan(problem.a, plan):
        for piece in np.split(part, np.flatnonzero(steps[list(part)].cumsum() == 0) + 1):
            if (name := " ".join(map(str, piece))) in model.parts:
                model.x[name].value = 1


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    """Weaken the model's bound, so that it also holds for parts larger than ``part_size``.

    Beside p small parts of two steps or more, at most (z − 2p) / (part_size + 1) large ones fit.
    """
    steps = partitions.steps_of(problem.a)
    z, time = int(np.count_nonzero(steps)), int(steps.clip(0).sum())
    per_segment = problem.linear_cost(0, 1)
    if model.part_size.value >= z or not per_segment or math.isinf(bound):
        return bound
    small = z - (bound - problem.linear_cost(time, 0)) / per_segment
    return float(
        problem.linear_cost(time, z - small - max(z - 2 * small, 0) / (model.part_size + 1))
    )


def size(problem: Problem, part_size: int | None = None, local_minima: bool = False) -> float:
    """Estimate the work from the candidate parts, of which more are valid if entries are small."""
    steps = partitions.steps_of(problem.a)
    z, most = int(np.count_nonzero(steps)), _part_size(problem, part_size)
    if math.comb(z, min(max(most - 1, 0), z // 2)) > 10**7:
        return math.inf
    visited = sum(math.comb(z, k) for k in range(most))
    repeats = np.unique(steps[steps < 0], return_counts=True)[1].max(initial=0)
    return float(visited * (1 + z * repeats * 4 / (4 + problem.a.max())) + 4 * z * z)


def _part_size(problem: Problem, part_size: int | None) -> int:
    z = int(np.count_nonzero(partitions.steps_of(problem.a)))
    return z if part_size is None else min(whole_number("part_size", part_size, 2, MAX_SIDE + 1), z)
