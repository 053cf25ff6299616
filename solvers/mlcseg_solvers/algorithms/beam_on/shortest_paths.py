"""Engelbeen and Fiorini's networks D, D′ and D″, solved by Bellman and Ford's method.

The distances from the source are the greatest potential, which ``sweep`` defines. Node
``j * rows + i`` is position ``j`` of row ``i``; the source and the sink come last. Arcs are listed
by the column of their head, so the first pass is the paper's dynamic program.
"""

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.compiled import kernel
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition, unequal_rows
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_UNREACHED = 2**62


def solve(problem: Problem, run: Run) -> Outcome:
    a = problem.a
    # Only unequal rows at distance 0 give a negative cycle. The paper overlooks this case.
    if problem.collimator.max_leaf_distance == 0 and (reason := unequal_rows(a)):
        return Outcome(infeasible=reason)
    source = a.size + len(a)
    distances = _bellman_ford(_network(problem), source + 2, source)
    plan = standard_decomposition(a, distances[:source].reshape(-1, len(a)))
    return Outcome(plan, -int(distances[source + 1]))


def _network(problem: Problem) -> Matrix:
    """List the arcs as ``(tail, head, length)``."""
    a, rules = problem.a, problem.collimator
    rows, columns = a.shape
    steps = np.diff(a, prepend=0, append=0).T
    up, down = np.maximum(steps, 0).cumsum(axis=0), np.maximum(-steps, 0).cumsum(axis=0)
    node = np.arange(up.size).reshape(up.shape)
    source, sink = up.size, up.size + 1
    c = rules.max_leaf_distance
    arcs = []

    def add(
        tails: NDArray[np.int64] | int, heads: NDArray[np.int64] | int, lengths: Vector
    ) -> None:
        arcs.append(np.column_stack(np.broadcast_arrays(tails, heads, lengths)))

    if c is not None:
        i, k = np.nonzero(~np.eye(rows, dtype=bool))
    for j in range(columns + 1):
        add(node[j - 1] if j else source, node[j], np.zeros(rows, np.int64))
        if c is not None and j >= c:
            lengths = np.minimum(up[j, k] - up[j - c, i], down[j, k] - down[j - c, i])
            add(node[j - c, i], node[j, k], lengths)
        if rules.collision:
            add(node[j, :-1], node[j, 1:], up[j, 1:] - down[j, :-1])
            add(node[j, :0:-1], node[j, -2::-1], (up[j, :-1] - down[j, 1:])[::-1])
    add(node[-1], sink, -up[-1])
    add(sink, node[-1], up[-1])
    return np.concatenate(arcs)


@kernel
def _bellman_ford(arcs: Matrix, nodes: int, source: int) -> Vector:
    """Return each node's distance from the source. The network must have no negative cycle."""
    distances = np.full(nodes, _UNREACHED)
    distances[source] = 0
    improved = True
    while improved:
        improved = False
        for arc in range(len(arcs)):
            tail, head, length = arcs[arc, 0], arcs[arc, 1], arcs[arc, 2]
            if distances[tail] != _UNREACHED and distances[tail] + length < distances[head]:
                distances[head] = distances[tail] + length
                improved = True
    return distances
