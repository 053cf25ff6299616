"""The path model: each row is a path that picks an integer partition of every entry.

The partition lists the weights of the segments that open the bixel. The polytope of each row is
integral, so the LP bound is at least as high as that of the counter model.
"""

import math
from collections import Counter, defaultdict
from functools import cache
from itertools import product

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.modelling import Model, Relation, balance, clear, equation
from mlcseg_models.formulations.parts.weight_counts import (
    add_weight_counts,
    open_counts,
    plan_from_counts,
    set_weight_counts,
)
from mlcseg_models.problems.problem import Problem

_LARGEST_ENTRY = 30


def build(problem: Problem) -> Model:
    """Build the program. Arc ``x[i,j,p,q]`` leads from partition p of a[i,j−1] to q of a[i,j]::

    x is a unit flow in each row                       (leaves_edge, conserves)
    Σ x[i,j,p,q]·(parts b in q but not p) <= N[b]      (enough_segments)
    """
    rows = problem.a.tolist()
    m = pyo.ConcreteModel("partition-paths")
    add_weight_counts(m, problem)
    new_parts = {
        (i, j, p, q): here - before
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
        for (p, before), (q, here) in product(
            enumerate(_partitions(row[j - 1] if j else 0)), enumerate(_partitions(entry))
        )
    }
    m.arcs = pyo.Set(dimen=4, initialize=list(new_parts))
    m.x = pyo.Var(m.arcs, domain=pyo.Binary, doc="Whether a row's path takes an arc.")
    into, out_of, starts = defaultdict(list), defaultdict(list), defaultdict(list)
    for (i, j, p, q), x in m.x.items():
        out_of[i, j - 1, p].append(x)
        into[i, j, q].append(x)
        for b, count in new_parts[i, j, p, q].items():
            starts[i, b].append(count * x)

    @m.Constraint(range(len(rows)), doc="One path starts at the left edge of each row.")
    def leaves_edge(m: Model, i: int) -> Relation:
        return equation(out_of[i, -1, 0], 1)

    m.nodes = pyo.Set(dimen=3, initialize=[node for node in into if node in out_of])

    @m.Constraint(m.nodes, doc="A path that enters a partition leaves it again.")
    def conserves(m: Model, i: int, j: int, p: int) -> Relation:
        return balance(into[i, j, p], out_of[i, j, p])

    @m.Constraint(range(len(rows)), m.weights, doc="Each interval of a row has its own segment.")
    def enough_segments(m: Model, i: int, b: int) -> Relation:
        return pyo.quicksum(starts[i, b]) <= m.N[b]

    return m


def read_plan(problem: Problem, model: Model) -> Plan:
    counts = np.zeros((*problem.a.shape, len(model.weights) + 1), np.int64)
    for (i, j, _, q), x in model.x.items():
        if x.value > 0.5:
            for b, count in _partitions(problem.a.item(i, j))[q].items():
                counts[i, j, b] = count
    return plan_from_counts(counts)


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    clear(model)
    set_weight_counts(model, plan)
    for i, row in enumerate(open_counts(problem, plan).tolist()):
        p = 0
        for j, counts in enumerate(row):
            q = _partitions(problem.a.item(i, j)).index(Counter(dict(enumerate(counts))))
            model.x[i, j, p, q].value, p = 1, q


def size(problem: Problem) -> float:
    if problem.a.max() > _LARGEST_ENTRY:
        return math.inf
    ways = np.array([1] + [0] * _LARGEST_ENTRY)
    for part in range(1, len(ways)):
        for total in range(part, len(ways)):
            ways[total] += ways[total - part]
    nodes = ways[np.pad(problem.a, ((0, 0), (1, 0)))]
    return float(6 * (nodes[:, :-1] * nodes[:, 1:]).sum() + 2 * len(problem.a) * problem.a.max())


@cache
def _partitions(total: int, largest: int | None = None) -> list[Counter[int]]:
    """List the ways to write ``total`` as a sum of parts up to ``largest``, as counts of parts."""
    if not total:
        return [Counter()]
    parts = range(1, min(largest or total, total) + 1)
    return [rest + Counter([part]) for part in parts for rest in _partitions(total - part, part)]
