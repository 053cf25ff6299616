"""Cuts: linear inequalities that rule out whole families of multisets of weights.

Give each weight a non-negative price. A shortest path through the integer partitions of a row's
entries finds the cheapest set of intervals that builds the row. Every multiset that can build the
row costs at least as much, which is the cut. Frank and Wolfe's method looks for prices whose cut a
given multiset violates.
"""

from functools import cache

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.compiled import kernel, subroutine

LARGEST_ENTRY = 32  # the numbers up to this have 44,000 partitions
_ROUNDS = 40
_PRICE_SCALE = 4096
_UNREACHED = 2**60


def violated_cut(row: Vector, weights: Vector, largest: int) -> Vector | None:
    """Return a cut that these weights violate, or ``None`` if none is found.

    ``cut[0]`` is the least total price, and ``cut[b]`` is the price of weight b.
    """
    cut = _separate(row, np.bincount(weights, minlength=largest + 1), *_partitions(largest))
    return cut if cut[0] else None


def effort(row: Vector, largest: int) -> int:
    """Estimate the time of ``violated_cut``, in nodes of the weight search."""
    first_edge = _partitions(largest)[2]
    return int(first_edge[row + 1].sum()) * _ROUNDS // 16


@cache
def _partitions(largest: int) -> tuple[Matrix, Vector, Vector]:
    """Return the graph of the partitions of the numbers up to ``largest``, ordered by their sum.

    An edge is ``(partition, the same without one part, that part)``. The other two arrays give the
    first partition and the first edge of each sum.
    """
    by_sum: list[list[tuple[int, ...]]] = [[()]]
    for total in range(1, largest + 1):
        by_sum.append(
            [
                (*rest, part)
                for part in range(1, total + 1)
                for rest in by_sum[total - part]
                if not rest or rest[-1] >= part
            ]
        )
    number = {parts: k for k, parts in enumerate(p for group in by_sum for p in group)}
    edges = np.array(
        [
            (k, number[parts[:at] + parts[at + 1 :]], part)
            for parts, k in number.items()
            for at, part in enumerate(parts)
            if not at or parts[at - 1] != part
        ]
    )
    first_node = np.cumsum([0, *map(len, by_sum)])
    return edges, first_node, np.searchsorted(edges[:, 0], first_node)


@subroutine
def _cheapest_use(
    row: Vector, prices: Vector, edges: Matrix, first_node: Vector, first_edge: Vector
) -> Vector:
    """Count the intervals of each weight in a cheapest decomposition of the row.

    ``cost[p]`` is the least price paid so far if the weights of partition p are open. At each step
    of the row, closing a weight is free and opening one costs its price.
    """
    cost = np.zeros(first_node[-1], np.int64)
    via = np.empty((len(row), 2, first_node[-1]), np.int32)  # the edge taken to close, to open
    before = 0
    for j, here in enumerate(row):
        if here == before:
            continue
        cost[: first_node[before]] = _UNREACHED
        cost[first_node[before + 1] : first_node[here + 1]] = _UNREACHED
        for edge in range(first_edge[before + 1] - 1, -1, -1):
            if cost[edges[edge, 0]] < cost[edges[edge, 1]]:
                cost[edges[edge, 1]], via[j, 0, edges[edge, 1]] = cost[edges[edge, 0]], edge
        via[j, 1, : first_node[here + 1]] = -1
        for edge in range(first_edge[here + 1]):
            price = cost[edges[edge, 1]] + prices[edges[edge, 2]]
            if price < cost[edges[edge, 0]]:
                cost[edges[edge, 0]], via[j, 1, edges[edge, 0]] = price, edge
        before = here
    use = np.zeros(len(prices), np.int64)
    node = first_node[before] + cost[first_node[before] : first_node[before + 1]].argmin()
    for j in range(len(row) - 1, -1, -1):
        before = row[j - 1] if j else 0
        if row[j] != before:
            while via[j, 1, node] >= 0:
                use[edges[via[j, 1, node], 2]] += 1
                node = edges[via[j, 1, node], 1]
            while node < first_node[before]:
                node = edges[via[j, 0, node], 0]
    return use


@kernel
def _separate(
    row: Vector, counts: Vector, edges: Matrix, first_node: Vector, first_edge: Vector
) -> Vector:
    """Return the most violated cut that is found, or all zeros.

    ``counts[b]`` is the number of weights b in the multiset. Frank and Wolfe's method moves
    ``mix``, a convex combination of the row's decompositions, towards needing no more than
    ``counts``. Each round prices a weight by how far ``mix`` exceeds its count.
    """
    prices, best = np.ones(len(counts), np.int64), np.zeros(len(counts), np.int64)
    mix, deepest = np.zeros(len(counts)), 0.0
    for round_ in range(_ROUNDS):
        use = _cheapest_use(row, prices, edges, first_node, first_edge)
        least = offered = length = 0
        for b in range(1, len(counts)):
            least, offered = least + prices[b] * use[b], offered + prices[b] * counts[b]
            length += prices[b] ** 2
        if (least - offered) / length**0.5 > deepest:
            deepest = (least - offered) / length**0.5
            best[:], best[0] = prices, least
        low, high = 0.0 if round_ else 1.0, 1.0
        while high - low > 1e-3:
            step, slope = (low + high) / 2, 0.0
            for b in range(1, len(counts)):
                slope += max(mix[b] + step * (use[b] - mix[b]) - counts[b], 0) * (use[b] - mix[b])
            low, high = (low, step) if slope > 0 else (step, high)
        excess = 0.0
        for b in range(1, len(counts)):
            mix[b] += high * (use[b] - mix[b])
            excess += max(mix[b] - counts[b], 0) ** 2
        if excess < 1e-4 or deepest > 0.7 * excess**0.5:
            break
        for b in range(1, len(counts)):
            prices[b] = int(_PRICE_SCALE * max(mix[b] - counts[b], 0) / excess**0.5)
    return best
