"""Minimum-cost flow by successive shortest paths, with node potentials that prove it optimal.

SciPy has no such routine, and OR-Tools cannot share a process with highspy.
"""

import heapq

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Reals, WritableReals
from mlcseg_models.core.compiled import kernel
from mlcseg_solvers.engine.run import Run

# The columns of a table of arcs. Floats hold integers exactly up to 2⁵³.
TAIL, HEAD, COST, CAPACITY = range(4)
_ARCS_PER_SLICE = 20_000_000
_TOLERANCE = 1e-9


def min_cost_flow(arcs: RealMatrix, excess: Reals, potential: Reals, run: Run) -> Reals | None:
    """Return the cheapest flow on each arc, or ``None`` if none exists or the run stops.

    ``excess`` is each node's supply, or minus its demand. ``potential`` is updated in place. It
    must satisfy ``potential[head] <= potential[tail] + cost`` on every arc of infinite capacity,
    from the start. If all excesses are 0, the final potential minimises the sum over the other arcs
    of the capacity times the violation of that inequality.
    """
    flow, excess = np.zeros(len(arcs)), excess.copy()
    while (unfinished := _augment(arcs, flow, excess, potential)) > 0:
        if run.should_stop():
            return None
    return None if unfinished else flow


@kernel
def greatest_potentials(arcs: RealMatrix, nodes: int) -> Reals:
    """Return the greatest potentials up to 0 that satisfy the arcs of infinite capacity.

    This is Bellman and Ford's method. The result is empty if those arcs have a negative cycle.
    """
    potential, parent = np.zeros(nodes), np.full(nodes, -1)
    improved = True
    while improved:
        improved = False
        for arc in arcs:
            tail, head = int(arc[TAIL]), int(arc[HEAD])
            if arc[CAPACITY] == np.inf and potential[tail] + arc[COST] < potential[head]:
                potential[head], parent[head], improved = potential[tail] + arc[COST], tail, True
        seen_from = np.full(nodes, -1)
        for start in range(nodes):
            node = start
            while node >= 0 and seen_from[node] < 0:
                seen_from[node], node = start, parent[node]
            if node >= 0 and seen_from[node] == start:
                return potential[:0]
    return potential


@kernel
def _augment(
    arcs: RealMatrix, flow: WritableReals, excess: WritableReals, potential: WritableReals
) -> int:
    """Send excess along shortest paths, for a limited amount of work.

    Arcs of negative reduced cost are saturated first. From then on, the potentials keep the reduced
    cost of every residual arc non-negative, so Dijkstra's method applies. Return 0 when the flow is
    complete, 1 to be called again, and −1 if no flow exists.
    """
    nodes = len(excess)
    first = np.zeros(nodes + 2, np.int64)
    for k, arc in enumerate(arcs):
        tail, head = int(arc[TAIL]), int(arc[HEAD])
        first[tail + 2] += 1
        first[head + 2] += 1
        if arc[COST] + potential[tail] - potential[head] < -_TOLERANCE and arc[CAPACITY] < np.inf:
            excess[tail] -= arc[CAPACITY] - flow[k]
            excess[head] += arc[CAPACITY] - flow[k]
            flow[k] = arc[CAPACITY]
    first = np.cumsum(first)
    # The residual network, by tail: each arc forwards and backwards.
    to, twin = np.empty(2 * len(arcs), np.int32), np.empty(2 * len(arcs), np.int32)
    cost, room, backward = np.empty(len(to)), np.empty(len(to)), np.empty(len(arcs), np.int32)
    for k, arc in enumerate(arcs):
        tail, head = int(arc[TAIL]), int(arc[HEAD])
        ahead = first[tail + 1]
        first[tail + 1] += 1
        back = backward[k] = first[head + 1]
        first[head + 1] += 1
        to[ahead], twin[ahead], cost[ahead], room[ahead] = (
            head,
            back,
            arc[COST],
            arc[CAPACITY] - flow[k],
        )
        to[back], twin[back], cost[back], room[back] = tail, ahead, -arc[COST], flow[k]

    distance, via = np.full(nodes, np.inf), np.empty(nodes, np.int32)
    touched, level = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    farther = [(0.0, 0)]
    verdict, work = 0, -10 * len(arcs)
    for source in range(nodes):
        while excess[source] > _TOLERANCE and not verdict:
            # Dijkstra's search; nodes at the present distance wait in a plain queue.
            farther.clear()
            distance[source], touched[0], level[0], reach = 0.0, source, source, 0.0
            count, queued, done, sink = 1, 1, 0, -1
            while sink < 0 and (done < queued or farther):
                if done < queued:
                    node = int(level[done])
                    done += 1
                else:
                    reach, node = heapq.heappop(farther)
                    if reach > distance[node]:
                        continue
                    if excess[node] < -_TOLERANCE:
                        sink = node
                        break
                work += first[node + 1] - first[node]
                for edge in range(first[node], first[node + 1]):
                    other = to[edge] + 0  # widen, as the heap holds 64 bits
                    length = reach + max(cost[edge] + potential[node] - potential[other], 0.0)
                    if room[edge] > _TOLERANCE and length < distance[other]:
                        if distance[other] == np.inf:
                            touched[count] = other
                            count += 1
                        distance[other], via[other] = length, edge
                        if length > reach:
                            heapq.heappush(farther, (length, other))
                        elif excess[other] < -_TOLERANCE:
                            sink = other
                            break
                        else:
                            level[queued] = other
                            queued += 1
            for node in touched[:count]:
                potential[node] += min(distance[node] - reach, 0.0)
                distance[node] = np.inf
            if sink < 0:
                verdict = -1
                break
            amount, node = min(excess[source], -excess[sink]), sink
            while node != source:
                amount, node = min(amount, room[via[node]]), to[twin[via[node]]]
            excess[source] -= amount
            excess[sink] += amount
            while sink != source:
                room[via[sink]] -= amount
                room[twin[via[sink]]] += amount
                sink = to[twin[via[sink]]]
            verdict = int(work > _ARCS_PER_SLICE)
    for k in range(len(arcs)):
        flow[k] = room[backward[k]]
    return verdict
