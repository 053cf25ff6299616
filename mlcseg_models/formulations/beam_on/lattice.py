"""A minimum flow through the lattice network, of O(mn²) arcs (docs/tongue-and-groove.md)."""

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.formulations.parts.lattice_flow import (
    add_lattice,
    lattice_size,
    read_plan,
    write_plan,
)
from mlcseg_models.formulations.parts.modelling import Model, Relation, balance
from mlcseg_models.problems.beam_on_time import MinBeamOnTime

__all__ = ["build", "read_plan", "size", "write_plan"]


def build(problem: MinBeamOnTime) -> Model:
    """Build the program, in which a unit of flow is a segment of weight 1.

    ``hold[i,left,right]`` is the flow through an opening of row i, and ``move`` the flow between
    two rows. Only ``hold`` is integer::

        minimise Σ hold[0,·,·] subject to
        hold and move are a flow                              (conserves)
        Σ hold[i,j,·] − Σ hold[i,·,j] = a[i,j] − a[i,j−1]     (dose_step)
    """
    steps = np.diff(problem.a, prepend=0)
    m = pyo.ConcreteModel("lattice")
    starting, ending = add_lattice(m, problem, problem.a)
    m.beam_on_time = pyo.Objective(expr=m.total, doc="The value of the flow.")

    @m.Constraint(
        list(np.ndindex(steps.shape)),
        doc="The openings that start at a bixel, less those that end, make its step in dose.",
    )
    def dose_step(m: Model, i: int, j: int) -> Relation:
        return balance(starting[i, j], ending[i, j], steps.item(i, j))

    return m


def size(problem: MinBeamOnTime) -> float:
    return lattice_size(problem.a, problem.collimator)
