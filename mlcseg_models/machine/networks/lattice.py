"""The lattice network: O(mn²) arcs whose paths are the allowed segments.

Each opening of a row is an arc. Between two rows lies a lattice of intervals, where an arc moves
one end by one column. A path shrinks the upper opening, then grows it into the lower one
(docs/tongue-and-groove.md).
"""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, OpeningFlags
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.machine.collimator import Collimator

# The columns of the table of arcs. ROW is MOVE for an arc within a lattice.
TAIL, HEAD, ROW, LEFT, RIGHT = range(5)
MOVE = -1
SOURCE, SINK = 0, 1
_Shape = tuple[int, int, bool, bool]  # rows, positions, tongue_and_groove, collision


class Lattice(NamedTuple):
    """The nodes and arcs that lie on some path from the source to the sink.

    Attributes:
        nodes: a line ``(row below, growing, left, right)`` for each node.
        arcs: a line for each arc, with the columns ``TAIL``, ``HEAD``, ``ROW``, ``LEFT`` and
            ``RIGHT``.
    """

    nodes: Matrix
    arcs: Matrix


def moves_between(
    upper: tuple[int, int], lower: tuple[int, int], rules: Collimator
) -> list[tuple[int, int, int]]:
    """List the ``(growing, left, right)`` nodes on one walk between two openings that fit."""
    left, right = max(upper[0], lower[0]), min(upper[1], lower[1])

    def shrinking(start: tuple[int, int], growing: int) -> list[tuple[int, int, int]]:
        p, q = (left, right) if left <= right else (start[0], start[0])
        if not (rules.tongue_and_groove or left > right):
            p = q = left
        walk = [(growing, j, start[1]) for j in range(start[0], p)]
        return walk + [(growing, p, j) for j in range(start[1], q - 1, -1)]

    shape = 2, 1, rules.tongue_and_groove, rules.collision
    walk = shrinking(upper, 0) + shrinking(lower, 1)[::-1]
    return list(dict.fromkeys(_node(1, *node, shape) for node in walk))


def column_moves(
    a: Matrix, tongue_and_groove: bool, weight: int = 1
) -> tuple[FlagMatrix, FlagMatrix]:
    """Mark the columns that may be open in row i but not in row i + 1, and those for the reverse.

    Under tongue-and-groove, a bixel is open without its neighbour for exactly the difference of
    their targets. A segment of this weight therefore needs at least that difference.
    """
    if tongue_and_groove:
        drop = a[:-1] - a[1:]
        return drop >= weight, drop <= -weight
    anywhere = np.ones((len(a) - 1, a.shape[1]), bool)
    return anywhere, anywhere


def lattice(a: Matrix, allowed: OpeningFlags, rules: Collimator) -> Lattice:
    """Join the allowed openings under the rules between rows."""
    may_close, may_open = column_moves(a, rules.tongue_and_groove)
    return Lattice(*_build(allowed, may_close, may_open, rules.tongue_and_groove, rules.collision))


@subroutine
def _node(gap: int, growing: int, left: int, right: int, shape: _Shape) -> tuple[int, int, int]:
    """Return ``(growing, left, right)`` for the node of an interval between two rows.

    Intervals that no rule tells apart share a node. Under tongue-and-groove no column can both
    close and open, so growing intervals need no nodes of their own. Without collision, all closed
    intervals share one node. Without either rule, all intervals do.
    """
    rows, _, tongue_and_groove, collision = shape
    if gap == 0 or gap == rows or not (collision or (tongue_and_groove and left < right)):
        return 0, 0, 0
    return (0 if tongue_and_groove or left == right else growing), left, right


@subroutine
def _key(gap: int, growing: int, left: int, right: int, shape: _Shape) -> int:
    growing, left, right = _node(gap, growing, left, right, shape)
    return ((2 * gap + growing) * shape[1] + left) * shape[1] + right


@kernel
def _build(
    allowed: OpeningFlags,
    may_close: FlagMatrix,
    may_open: FlagMatrix,
    tongue_and_groove: bool,
    collision: bool,
) -> tuple[Matrix, Matrix]:
    """Return the fields of ``Lattice``.

    A forward pass lists the arcs that the source reaches, in topological order. A backward pass
    keeps those that reach the sink, and numbers their nodes.
    """
    rows, positions = allowed.shape[:2]
    shape = rows, positions, tongue_and_groove, collision
    source, sink = _key(0, 0, 0, 0, shape), _key(rows, 0, 0, 0, shape)
    reached = np.zeros(sink + 1, np.bool_)
    reached[source] = True
    arcs = [(0, 0, 0, 0, 0)][:0]  # in the order in which paths use them
    for i in range(rows):
        for left in range(positions):
            for right in range(left, positions):
                if allowed[i, left, right] and reached[_key(i, 1, left, right, shape)]:
                    head = _key(i + 1, 0, left, right, shape)
                    arcs.append((_key(i, 1, left, right, shape), head, i, left, right))
                    reached[head] = True
        for growing in range(2 if i + 1 < rows else 0):
            movable = may_open[i] if growing else may_close[i]
            for step in range(1, positions):
                width = step if growing else positions - step
                for left in range(positions - width):
                    right = left + width
                    wide = _key(i + 1, growing, left, right, shape)
                    for end in range(2 if width > 1 or collision else 1):
                        narrow = _key(i + 1, growing, left + 1 - end, right - end, shape)
                        tail, head = (narrow, wide) if growing else (wide, narrow)
                        if reached[tail] and tail != head and movable[right - 1 if end else left]:
                            arcs.append((tail, head, MOVE, left, right))
                            reached[head] = True

    number = np.full(sink + 1, -1, np.int32)
    number[source], number[sink] = SOURCE, SINK
    keys = [source, sink]
    table = np.empty((len(arcs), 5), np.int64)
    first = len(arcs)
    for tail, head, row, left, right in arcs[::-1]:
        if number[head] >= 0:
            if number[tail] < 0:
                number[tail] = len(keys)
                keys.append(tail)
            first -= 1
            table[first, TAIL], table[first, HEAD] = number[tail], number[head]
            table[first, ROW], table[first, LEFT], table[first, RIGHT] = row, left, right
    nodes = np.empty((len(keys), 4), np.int64)
    for node, key in enumerate(keys):
        layer, place = divmod(key, positions * positions)
        nodes[node, 0], nodes[node, 1] = divmod(layer, 2)
        nodes[node, 2], nodes[node, 3] = divmod(place, positions)
    return nodes, table[first:].copy()
