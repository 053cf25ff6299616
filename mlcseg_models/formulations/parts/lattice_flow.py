"""A flow through the lattice network, as part of a Pyomo model."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import opening_table_fits
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, balance, clear, whole_values
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.lattice import MOVE, SINK, lattice, moves_between
from mlcseg_models.machine.networks.linking import linked_plan, tabled_uses
from mlcseg_models.machine.networks.openings import allowed_openings, opening_counts, parked
from mlcseg_models.problems.problem import Problem

_ArcsAt = dict[tuple[int, int], list[Any]]


def add_lattice(m: Model, problem: Problem, may_expose: Matrix) -> tuple[_ArcsAt, _ArcsAt]:
    """Add a flow whose paths are segments that expose no zero of ``may_expose``.

    ``hold[i, left, right]`` is the time for which row i holds that opening, and ``total`` the
    beam-on time. Return the openings that start at each position, and those that end there.
    """
    network = lattice(
        problem.a, allowed_openings(may_expose, problem.collimator), problem.collimator
    )
    nodes = [tuple(node) for node in network.nodes.tolist()]
    arcs = network.arcs.tolist()
    names = [
        nodes[tail] + nodes[head][1:] if row == MOVE else (row, left, right)
        for tail, head, row, left, right in arcs
    ]
    m.openings = pyo.Set(
        dimen=3, initialize=[name for name in names if len(name) == 3], doc="(row, left, right)"
    )
    m.moves = pyo.Set(
        dimen=7, initialize=[name for name in names if len(name) == 7], doc="arcs between two rows"
    )
    m.nodes = pyo.Set(
        dimen=4, initialize=nodes[SINK + 1 :], doc="(row below, growing, left, right)"
    )
    m.hold = pyo.Var(m.openings, domain=pyo.NonNegativeIntegers, doc="time in an opening")
    m.move = pyo.Var(m.moves, domain=pyo.NonNegativeReals, doc="flow between two rows")
    m.total = pyo.Expression(
        expr=pyo.quicksum(x for (i, _, _), x in m.hold.items() if i == 0), doc="beam-on time"
    )

    into, out_of = defaultdict(list), defaultdict(list)
    starting: _ArcsAt = defaultdict(list)
    ending: _ArcsAt = defaultdict(list)
    for name, (tail, head, row, left, right) in zip(names, arcs, strict=True):
        x = m.move[name] if row == MOVE else m.hold[name]
        out_of[nodes[tail]].append(x)
        into[nodes[head]].append(x)
        if row != MOVE and left < right:
            starting[row, left].append(x)
            ending[row, right].append(x)

    @m.Constraint(m.nodes)
    def conserves(m: Model, *node: int) -> Relation:
        """The flow into a node equals the flow out of it."""
        return balance(into[node], out_of[node])

    return starting, ending


def read_plan(problem: Problem, model: Model) -> Plan:
    """Read the plan from ``hold`` alone, by pairing the openings of neighbouring rows again.

    The values of ``move`` may be fractional, but an integer flow with the same ``hold`` then exists
    too.
    """
    openings = np.array(list(model.openings), np.int64).reshape(-1, 3)
    return linked_plan(problem, tabled_uses(openings, whole_values(model.hold), len(problem.a)))


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    clear(model)
    for segment in parked(problem, plan):
        openings = list(zip(segment.left, segment.right, strict=True))
        for i, opening in enumerate(openings):
            model.hold[i, *opening].value += segment.weight
            walk = moves_between(openings[i - 1], opening, problem.collimator) if i else []
            for tail, head in pairwise(walk):
                model.move[i, *tail, *head].value += segment.weight


def lattice_size(may_expose: Matrix, rules: Collimator) -> float:
    if not opening_table_fits(may_expose.shape):
        return math.inf
    per_opening = 19 if rules.collision and not rules.tongue_and_groove else 12
    return float(per_opening * opening_counts(may_expose).sum())
