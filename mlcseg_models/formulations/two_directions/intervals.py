"""Blin et al.'s program (1) to (3): a weight for every interval of every row and every column."""

from itertools import combinations

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, clear, equation
from mlcseg_models.formulations.parts.two_directions import directions, plan_of_split
from mlcseg_models.problems.beam_on_time import MinBeamOnTime


def build(problem: MinBeamOnTime) -> Model:
    """Build the program, without the intervals that contain a zero entry.

    The direction d is "H" for the rows and "V" for the columns. Numbers refer to the paper::

        minimise time[H] + time[V] subject to
        Σ weight[d,line,·,·] <= time[d]                    (line_finishes, 1 and 2)
        the intervals over a bixel sum to its entry        (delivers, 3)
    """
    lines = {"H": problem.a, "V": problem.a.T}
    spans = {
        (d, k): [(p, q) for p, q in combinations(range(len(line) + 1), 2) if line[p:q].all()]
        for d, dose in lines.items()
        for k, line in enumerate(dose)
    }
    m = pyo.ConcreteModel("intervals")
    m.intervals = pyo.Set(dimen=4, initialize=[line + s for line in spans for s in spans[line]])
    m.weight = pyo.Var(
        m.intervals, domain=pyo.NonNegativeIntegers, doc="The weight of an interval."
    )
    m.time = pyo.Var(
        ["H", "V"], domain=pyo.NonNegativeIntegers, doc="The beam-on time of a direction."
    )
    m.beam_on_time = pyo.Objective(
        expr=m.time["H"] + m.time["V"], doc="The time of both directions."
    )

    @m.Constraint(list(spans), doc="Each line finishes within its direction's time.")
    def line_finishes(m: Model, d: str, k: int) -> Relation:
        return pyo.quicksum(m.weight[d, k, *span] for span in spans[d, k]) <= m.time[d]

    @m.Constraint(
        list(np.ndindex(problem.a.shape)), doc="The intervals over a bixel add up to its entry."
    )
    def delivers(m: Model, i: int, j: int) -> Relation:
        crossing = (("H", i, j), ("V", j, i))
        over = (
            m.weight[d, k, p, q] for d, k, at in crossing for p, q in spans[d, k] if p <= at < q
        )
        return equation(over, problem.a.item(i, j))

    return m


def read_plan(problem: MinBeamOnTime, model: Model) -> Plan:
    horizontal = np.zeros_like(problem.a)
    for (d, i, left, right), weight in model.weight.items():
        if d == "H":
            horizontal[i, left:right] += round(weight.value)
    return plan_of_split(problem, horizontal)


def write_plan(problem: MinBeamOnTime, model: Model, plan: Plan) -> None:
    clear(model)
    for d, (part, _) in directions(problem, plan).items():
        model.time[d].value = part.beam_on_time
        for segment in part:
            for k, (p, q) in enumerate(zip(segment.left, segment.right, strict=True)):
                if p < q:
                    model.weight[d, k, p, q].value += segment.weight


def size(problem: MinBeamOnTime) -> float:
    return float(sum(problem.a.size * (n + 1) * (n + 8) / 6 for n in problem.a.shape))
