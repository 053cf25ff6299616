"""Kiesel's Theorem 2: the flow of each opening runs along the arcs of its bixels."""

from collections import defaultdict

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts import pair_network as _pair_network
from mlcseg_models.formulations.parts.modelling import Model, Relation, assign, balance
from mlcseg_models.formulations.parts.pair_network import read_plan
from mlcseg_models.machine.networks.openings import parked
from mlcseg_models.problems.beam_on_time import MinBeamOnTime

__all__ = ["build", "read_plan", "size", "write_plan"]


def build(problem: MinBeamOnTime) -> Model:
    """Build the program, in which flow enters row i at ``left`` and leaves it at ``right``.

    φ is the flow between the openings of neighbouring rows, and φ(D′, D) the flow that returns from
    the sink to the source. Numbers refer to the thesis's equations::

        minimise φ(D′, D) subject to
        φ is a circulation                          (enters, passes, leaves, circulates)
        enter[i,left,right] = leave[i,left,right]   (matched, 4.5)
        bixel[i,j] = a[i,j]                         (its bounds, 4.6)
    """
    a = problem.a
    rows, columns = a.shape
    m = pyo.ConcreteModel("matched-circulation")
    into, out_of = _pair_network.add_network(m, problem)
    m.enter = pyo.Var(
        m.openings, domain=pyo.NonNegativeIntegers, doc="The flow of an opening into its row."
    )
    m.leave = pyo.Var(
        m.openings, domain=pyo.NonNegativeIntegers, doc="The flow of an opening out of its row."
    )
    m.bixel = pyo.Var(
        list(np.ndindex(a.shape)),
        bounds=lambda m, i, j: (a.item(i, j),) * 2,
        doc="The flow along a bixel, which is fixed at its entry.",
    )
    arriving, departing = defaultdict(list), defaultdict(list)
    for i, left, right in m.openings:
        arriving[i, left].append(m.enter[i, left, right])
        departing[i, right].append(m.leave[i, left, right])
    for (i, j), x in m.bixel.items():
        departing[i, j].append(x)
        arriving[i, j + 1].append(x)

    @m.Constraint(m.openings, doc="The flow into an opening goes on into its row.")
    def enters(m: Model, i: int, left: int, right: int) -> Relation:
        return balance(into[i, left, right], [m.enter[i, left, right]])

    @m.Constraint(range(rows), range(columns + 1), doc="Flow is conserved at each leaf position.")
    def passes(m: Model, i: int, j: int) -> Relation:
        return balance(arriving[i, j], departing[i, j])

    @m.Constraint(m.openings, doc="The flow out of a row goes on to the next row.")
    def leaves(m: Model, i: int, left: int, right: int) -> Relation:
        return balance([m.leave[i, left, right]], out_of[i, left, right])

    @m.Constraint(m.openings, doc="An opening takes as much flow out of its row as it put in.")
    def matched(m: Model, i: int, left: int, right: int) -> Relation:
        return m.enter[i, left, right] == m.leave[i, left, right]

    return m


def write_plan(problem: MinBeamOnTime, model: Model, plan: Plan) -> None:
    _pair_network.write_plan(problem, model, plan)
    assign(model.bixel, problem.a)
    for segment in parked(problem, plan):
        for node in zip(range(len(problem.a)), segment.left, segment.right, strict=True):
            model.enter[node].value += segment.weight
            model.leave[node].value += segment.weight


def size(problem: MinBeamOnTime) -> float:
    return _pair_network.network_size(problem, per_column=0)
