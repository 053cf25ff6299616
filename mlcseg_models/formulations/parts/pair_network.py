"""Kiesel's layered network: a node per opening, and an arc per pair of openings that fit."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.limits import MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, balance, clear
from mlcseg_models.machine.networks.linking import linked_plan, tabled_uses
from mlcseg_models.machine.networks.openings import (
    fit_together,
    opening_counts,
    parked,
    row_openings,
)
from mlcseg_models.problems.problem import Problem

_Node = tuple[int, int, int]  # row, left, right
_ArcsAt = dict[_Node, list[Any]]


def add_network(m: Model, problem: Problem) -> tuple[_ArcsAt, _ArcsAt]:
    """Add the arcs and the objective. Return the arcs into each node, and those out of it.

    Openings over a zero, and those on no path, are left out.
    """
    rows = len(problem.a)
    layers = [row_openings(problem, i) for i in range(rows)]
    fits = [fit_together(problem, i, *pair) for i, pair in enumerate(pairwise(layers))]
    on_path = [np.ones(len(layer.left), bool) for layer in layers]
    for i in range(rows - 1):
        on_path[i + 1] &= fits[i][on_path[i]].any(axis=0)
    for i in reversed(range(rows - 1)):
        on_path[i] &= fits[i][:, on_path[i + 1]].any(axis=1)
    pairs = [layer.pairs() for layer in layers]
    nodes = [[(i, *pairs[i][u]) for u in np.flatnonzero(on_path[i])] for i in range(rows)]
    arcs = [
        (i, *pairs[i][u], *pairs[i + 1][v])
        for i in range(rows - 1)
        for u, v in np.argwhere(fits[i] & np.outer(on_path[i], on_path[i + 1])).tolist()
    ]

    m.openings = pyo.Set(
        dimen=3, initialize=[node for layer in nodes for node in layer], doc="(row, left, right)"
    )
    m.arcs = pyo.Set(dimen=5, initialize=arcs, doc="an opening, and one of the next row")
    m.flow = pyo.Var(m.arcs, domain=pyo.NonNegativeIntegers, doc="time in a pair of openings")
    m.start = pyo.Var(nodes[0], domain=pyo.NonNegativeIntegers, doc="flow from the source")
    m.end = pyo.Var(nodes[-1], domain=pyo.NonNegativeIntegers, doc="flow to the sink")
    m.back = pyo.Var(domain=pyo.NonNegativeIntegers, doc="flow from the sink back to the source")
    m.beam_on_time = pyo.Objective(expr=m.back, doc="the total flow")

    @m.Constraint(["source", "sink"])
    def circulates(m: Model, terminal: str) -> Relation:
        """Flow is conserved at the source and at the sink."""
        return balance([m.back], (m.start if terminal == "source" else m.end).values())

    into: _ArcsAt = defaultdict(list, {node: [x] for node, x in m.start.items()})
    out_of: _ArcsAt = defaultdict(list, {node: [x] for node, x in m.end.items()})
    for (i, left, right, next_left, next_right), x in m.flow.items():
        out_of[i, left, right].append(x)
        into[i + 1, next_left, next_right].append(x)
    return into, out_of


def read_plan(problem: Problem, model: Model) -> Plan:
    times = dict.fromkeys(model.openings, 0)
    for node, x in model.end.items():
        times[node] += round(x.value)
    for arc, x in model.flow.items():
        times[arc[:3]] += round(x.value)
    table = np.array(list(times), np.int64).reshape(-1, 3)
    uses = tabled_uses(table, np.array(list(times.values()), np.int64), len(problem.a))
    return linked_plan(problem, uses)


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    clear(model)
    for segment in parked(problem, plan):
        path = list(zip(range(len(problem.a)), segment.left, segment.right, strict=True))
        arcs = [model.flow[upper + lower[1:]] for upper, lower in pairwise(path)]
        for x in (model.start[path[0]], *arcs, model.end[path[-1]], model.back):
            x.value += segment.weight


def network_size(problem: Problem, per_column: int) -> float:
    """Estimate the model's variables + constraints + non-zeros.

    Each arc has ``per_column`` further non-zeros for each column that it opens.
    """
    counts = opening_counts(problem.a).astype(float)
    if counts.sum() > MAX_MODEL_SIZE / 10 or (counts[:-1] * counts[1:]).sum() > 40 * MAX_MODEL_SIZE:
        return math.inf
    layers = [row_openings(problem, i) for i in range(len(problem.a))]
    total = problem.a.size * 3.0 + 14 * counts.sum()
    for i, layer in enumerate(layers):
        arcs = fit_together(problem, i - 1, layers[i - 1], layer).sum(axis=0) if i else 1
        total += (arcs * (3 + per_column * (layer.right - layer.left))).sum()
    return float(total)
