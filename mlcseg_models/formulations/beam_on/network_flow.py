"""Kiesel's Theorem 1: a minimum circulation through the openings, with side constraints."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.formulations.parts.modelling import Model, Relation, balance, equation
from mlcseg_models.formulations.parts.pair_network import (
    add_network,
    network_size,
    read_plan,
    write_plan,
)
from mlcseg_models.problems.beam_on_time import MinBeamOnTime

__all__ = ["build", "read_plan", "size", "write_plan"]


def build(problem: MinBeamOnTime) -> Model:
    """Build the program, in which a unit of flow is a segment of weight 1.

    φ is the flow between the openings of neighbouring rows, and φ(D′, D) the flow that returns from
    the sink to the source::

        minimise φ(D′, D) subject to
        φ is a circulation                                      (conserves, circulates)
        Σ_{left <= j < right} φ(into i, left, right) = a[i,j]   (dose, the thesis's 4.4)
    """
    m = pyo.ConcreteModel("network-flow")
    into, out_of = add_network(m, problem)
    m.bixels = pyo.Set(dimen=2, initialize=list(np.ndindex(problem.a.shape)))
    exposing: dict[tuple[int, int], list[object]] = {bixel: [] for bixel in m.bixels}
    for (i, left, right), arcs in into.items():
        for j in range(left, right):
            exposing[i, j] += arcs

    @m.Constraint(m.openings, doc="Flow is conserved at each opening.")
    def conserves(m: Model, i: int, left: int, right: int) -> Relation:
        return balance(into[i, left, right], out_of[i, left, right])

    @m.Constraint(m.bixels, doc="The flow through the openings over a bixel equals its entry.")
    def dose(m: Model, i: int, j: int) -> Relation:
        return equation(exposing[i, j], problem.a.item(i, j))

    return m


def size(problem: MinBeamOnTime) -> float:
    return network_size(problem, per_column=1)
