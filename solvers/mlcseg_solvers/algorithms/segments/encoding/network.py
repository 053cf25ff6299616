"""Implications between literals that hold in every slot, and the variables that they can share.

A *node* has a literal in each slot. Its *time* is the total weight of the slots in which that
literal is true. An *arc* says that the tail's literal implies the head's, and its *slack* is the
most by which their times can differ. In a slot that is heavier than the slack, the two literals
must be equal, so they share one variable.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix, Vector, WordMatrix, Words, WritableVector
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.common.sat import FALSE, Formula, Literals, negated
from mlcseg_solvers.algorithms.segments.encoding.slots import Slots

NEVER, IF_USED = 0, 1  # nodes of every network: true in no slot, and true in the used slots


class Network:
    def __init__(self, most_time: int) -> None:
        self.earliest, self.latest = np.zeros(2, np.int64), np.array([0, most_time])
        self._arcs: list[Matrix] = []

    def nodes(self, earliest: Matrix, latest: Matrix) -> Matrix:
        """Add an array of nodes with these bounds on their times."""
        numbers = np.arange(earliest.size).reshape(earliest.shape) + len(self.earliest)
        self.earliest, self.latest = (
            np.append(self.earliest, earliest),
            np.append(self.latest, latest),
        )
        return numbers

    def arcs(self, tails: ArrayLike, heads: ArrayLike, slack: ArrayLike = 1 << 62) -> Matrix:
        """Add arcs. Return their slack, which the bounds on the nodes' times may have lowered."""
        shape = np.broadcast(tails, heads).shape
        arcs = np.empty((*shape, 3), np.int64)
        arcs[..., 0], arcs[..., 1] = tails, heads
        arcs[..., 2] = np.minimum(self.latest[arcs[..., 1]] - self.earliest[arcs[..., 0]], slack)
        self._arcs.append(arcs.reshape(math.prod(shape), 3))
        return arcs[..., 2]

    def literals(self, formula: Formula, slots: Slots) -> Literals:
        """Add the network to a formula, and return the literals, indexed ``[node, slot]``."""
        arcs = np.concatenate(self._arcs)
        arcs = arcs[arcs[:, 2].argsort()]
        needed = slots.weight * slots.rank if slots.in_order else slots.weight
        literals, clauses, formula.variables = _shared_literals(
            arcs, self.latest, slots.weight, needed, slots.is_used, formula.variables
        )
        formula.clauses.append(clauses)
        formula.any_of(negated(slots.is_used), literals[IF_USED])
        if slots.in_order:
            slots.put_in_order(formula, literals)
        return literals


@inlined
def _root(parent: WritableVector, node: int) -> int:
    """Return the representative of a node's group, in a union-find structure."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@kernel
def _shared_literals(
    arcs: Matrix, latest: Vector, weight: Vector, needed: Vector, is_used: Words, variables: int
) -> tuple[WordMatrix, WordMatrix, int]:
    """Create the literals slot by slot, from the lightest slot up.

    A union-find structure merges the ends of each arc once the weight exceeds its slack, so
    ``arcs`` must be sorted by slack. The lowest node of a group is its root. A group's literal is
    false if its latest time is less than the slot has ``needed``. Return the literals, the clauses
    of the arcs that are not merged, and the new number of variables.
    """
    parent, room = np.arange(len(latest)), latest.copy()
    literals = np.empty((len(latest), len(weight)), np.int32)
    clauses, size, merged = np.empty((len(arcs) * len(weight), 3), np.int32), 0, 0
    for slot in range(len(weight)):
        while merged < len(arcs) and arcs[merged, 2] < weight[slot]:
            p, q = _root(parent, arcs[merged, 0]), _root(parent, arcs[merged, 1])
            parent[max(p, q)], room[min(p, q)] = min(p, q), min(room[p], room[q])
            merged += 1
        for node in range(len(latest)):
            root = _root(parent, node)
            if root != node:
                literals[node, slot] = literals[root, slot]
            elif room[node] < needed[slot]:
                literals[node, slot] = FALSE
            elif node == IF_USED:
                literals[node, slot] = is_used[slot]
            else:
                literals[node, slot] = 2 * variables
                variables += 1
        for k in range(merged, len(arcs)):
            tail, head = literals[arcs[k, 0], slot], literals[arcs[k, 1], slot]
            clauses[size, 0], clauses[size, 1], clauses[size, 2] = tail ^ 1, head, FALSE
            size += tail != head and tail != FALSE
    return literals, clauses[:size], variables
