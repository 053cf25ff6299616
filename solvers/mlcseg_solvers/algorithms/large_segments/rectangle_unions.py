"""Kiesel's two heuristics that build a segment from the top down, as a union of rectangles.

Each rectangle is h rows high. As in ``min_field``, w is the least width and f the least total
height. A rectangle covers the columns from p up to q.
"""

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, RealMatrix, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel, subroutine


@subroutine
def _may_add(left: Vector, right: Vector, i: int, p: int, q: int, w: int, h: int) -> bool:
    """Say whether a connected segment still obeys ``min_field`` with a rectangle from row i."""
    for k in range(i, i + h):
        if left[k] < right[k] and (p > right[k] or q < left[k]):
            return False
    if left[i] < right[i]:
        p, q = min(p, left[i]), max(q, right[i])
    if min(q, right[i - 1]) - max(p, left[i - 1]) < w:
        return False
    for k in range(max(i - h, 0), i - 1):  # widening may leave a notch of fewer than h rows
        short_left = p < left[i - 1] and left[k] < left[i - 1]
        short_right = q > right[i - 1] and right[k] > right[i - 1]
        if left[k] < right[k] and (short_left or short_right):
            return False
    return True


@subroutine
def _add(left: Vector, right: Vector, i: int, p: int, q: int, h: int) -> None:
    for k in range(i, i + h):
        closed = left[k] == right[k]
        left[k], right[k] = (p, q) if closed else (min(p, left[k]), max(q, right[k]))


@kernel
def price_unions(
    prices: RealMatrix, start: int, w: int, h: int, f: int, max_left: int, min_right: int
) -> tuple[Vector, Vector]:
    """Price heuristically for h > 1 (section 6.3.3), over segments that begin in row ``start``.

    Each row has a node for each rectangle that can begin there. A node keeps only the segment of
    greatest worth that ends with its rectangle, which is why the best segment can be missed. Return
    the left and right leaves of the best segment found.
    """
    rows, columns = prices.shape
    sums = np.zeros((rows, columns + 1))
    for i in range(rows):
        sums[i, 1:] = np.cumsum(prices[i])
    spans = [
        (p, q)
        for p in range(min(max_left, columns) + 1)
        for q in range(max(p + w, min_right), columns + 1)
    ]
    nodes = len(spans) + 1  # the last adds no rectangle
    worth, leaves = np.full(nodes, -np.inf), np.full((nodes, 2, rows), min_right)
    worth[-1] = 0
    best, answer = -np.inf, leaves[-1].copy()
    by_left, by_right = np.empty((columns + 1, nodes)), np.empty((columns + 1, nodes))
    for i in range(start, rows - h + 1):
        # With a rectangle added, a segment's worth is a term for its left plus one for its right.
        for old in range(nodes):
            for j in range(columns + 1):
                on_left, on_right = worth[old], 0.0
                for k in range(i, i + h):
                    x, y = leaves[old, 0, k], leaves[old, 1, k]
                    if x == y:
                        on_left, on_right = on_left - sums[k, j], on_right + sums[k, j]
                    else:
                        on_left += sums[k, x] - sums[k, min(j, x)]
                        on_right += sums[k, max(j, y)] - sums[k, y]
                by_left[j, old], by_right[j, old] = on_left, on_right
        new_worth, new_leaves = np.full(nodes, -np.inf), np.empty_like(leaves)
        for node, (p, q) in enumerate(spans):
            choice, most = nodes - 1, -np.inf
            for old in range(nodes):
                value = by_left[p, old] + by_right[q, old]
                if value > most and (
                    i == start or _may_add(leaves[old, 0], leaves[old, 1], i, p, q, w, h)
                ):
                    most, choice = value, old
            new_worth[node] = most
            for k in range(rows):
                new_leaves[node, 0, k] = leaves[choice, 0, k]
                new_leaves[node, 1, k] = leaves[choice, 1, k]
            _add(new_leaves[node, 0], new_leaves[node, 1], i, p, q, h)
            if i + h - start >= f and new_worth[node] > best:
                best, answer = new_worth[node], new_leaves[node].copy()
        for old in range(nodes):
            if leaves[old, 0, i] < leaves[old, 1, i] and worth[old] > new_worth[-1]:
                new_worth[-1], new_leaves[-1] = worth[old], leaves[old]
        if new_worth[-1] == -np.inf:
            new_leaves[-1] = min_right
        worth, leaves = new_worth, new_leaves
    return answer[0], answer[1]


@subroutine
def _useful_rectangles(
    a: Matrix, forced: FlagMatrix, i: int, field: Vector, least_share: float, weight: float
) -> list[tuple[float, int, int]]:
    """List the candidate rectangles from row i as ``(−score, left, right)``, the best first.

    A candidate holds no forced zero, and at least ``least_share`` of its entries are positive. Its
    score grows with that share, and with the rows in which its sides meet a step of the map.
    """
    w, h, _, max_left, min_right = field
    columns = a.shape[1]
    positive, rises, falls, blocked = np.zeros((4, columns), np.int64)
    for j in range(columns):
        for k in range(i, i + h):
            positive[j] += a[k, j] > 0
            rises[j] += a[k, j] > (a[k, j - 1] if j else 0)
            falls[j] += a[k, j] > (a[k, j + 1] if j + 1 < columns else 0)
            blocked[j] += forced[k, j]
    useful = []
    for p in range(min(max_left + 1, columns)):
        count = 0
        for q in range(p + 1, columns + 1):
            if blocked[q - 1]:
                break
            count += positive[q - 1]
            share = count / ((q - p) * h)
            trimmed = q - p == w or (q - p > w and positive[p] > 0 and positive[q - 1] > 0)
            if trimmed and q >= min_right and share >= least_share:
                useful.append((-weight * share - (rises[p] + falls[q - 1]) / (2 * h), p, q))
    return sorted(useful)


@kernel
def take_segment(
    a: WritableMatrix,
    forced: FlagMatrix,
    field: Vector,
    least_share: float,
    weight: float,
    least_gain: float,
) -> Matrix:
    """Algorithm 12: build a segment, subtract it from ``a``, and return its leaves.

    The segment's gain is the fall in total change, and must exceed ``least_gain``. The result is
    indexed ``[left or right, row]``, and is empty if no such segment is found. Unlike the thesis,
    we do not copy a row over a forced zero.
    """
    rows, (w, h, f, _, parking) = len(a), field
    useful = [
        _useful_rectangles(a, forced, i, field, least_share, weight) for i in range(rows - h + 1)
    ]
    last = -1
    for i in range(len(useful)):
        last = i if len(useful[i]) and a[i + h - 1].max() > 0 else last
    for start in range(rows - f + 1):
        if not len(useful[start]) or a[start].max() <= 0:
            continue
        leaves = np.full((2, rows), parking)
        left, right = leaves[0], leaves[1]
        _add(left, right, start, useful[start][0][1], useful[start][0][2], h)
        i = start + 1
        while left[i - 1] < right[i - 1] and (i <= last or i < start + f):
            for _, p, q in useful[i] if i <= last else useful[0][:0]:
                if _may_add(left, right, i, p, q, w, h):
                    _add(left, right, i, p, q, h)
                    break
            short = left[i] == right[i] and i < start + f
            if short and not forced[i, left[i - 1] : right[i - 1]].any():
                left[i], right[i] = left[i - 1], right[i - 1]
            i += 1
        gain = 0
        for i in range(rows):
            for j in range(left[i], right[i]):
                gain += 1 if a[i, j] > 0 else -1
        if gain > least_gain and left[start + f - 1] < right[start + f - 1]:
            for i in range(rows):
                a[i, left[i] : right[i]] -= 1
            return leaves
    return np.empty((0, rows), np.int64)
