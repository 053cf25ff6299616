"""Kiesel's perfect graph of a map of zeros and ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import intensity_matrix

MAX_BOXES = 5_000  # up to 12 million edges


@dataclass(frozen=True)
class BoxGraph:
    """The boxes of a map, and which of them cannot share a segment.

    Attributes:
        boxes: the vertical runs of ones, as ``(column, top, bottom)`` with ``top <= i < bottom``.
        edges: pairs of indices into ``boxes``, the smaller first.
        clique: a largest clique. Its size is the least beam-on time under tongue-and-groove.
        colours: a colour for each box, as many as ``clique`` has members.
    """

    boxes: tuple[tuple[int, int, int], ...]
    edges: tuple[tuple[int, int], ...]
    clique: tuple[int, ...]
    colours: tuple[int, ...]


def tongue_and_groove_graph(a: ArrayLike) -> BoxGraph:
    """Return the graph of a 0/1 map, with a clique and a colouring that prove each other best.

    Two boxes of one row are joined if a zero, or a whole cup or cap, lies from one to the other.
    The thesis's rule, which asks for an obstacle that ends at one of them, overcounts.
    """
    from mlcseg_solvers.algorithms.tongue_and_groove.binary import boxes_of, segment_numbers

    matrix = intensity_matrix(a)
    if matrix.max() > 1:
        raise InputError(f"a has an entry {matrix.max()}; the graph is only for zeros and ones")
    top, bottom = (ends.tolist() for ends in boxes_of(matrix))
    columns, rows = np.nonzero(np.diff(matrix, axis=0, prepend=0).T > 0)
    if len(rows) > MAX_BOXES:
        raise InputError(
            f"a has {len(rows):,} boxes, past the limit of {MAX_BOXES:,} for a graph; "
            "solver 'kiesel-binary' gives its colouring number"
        )
    boxes = [(j, i, bottom[i][j]) for j, i in zip(columns.tolist(), rows.tolist(), strict=True)]
    index = {box[:2]: number for number, box in enumerate(boxes)}
    adjacent = np.zeros((len(boxes), len(boxes)), bool)
    clique: list[int] = []
    for i, row in enumerate(matrix):
        ones = np.flatnonzero(row)
        members = np.array([index[j, top[i][j]] for j in ones.tolist()], np.int64)
        chain, chain_reach = [], 0
        for j, member in zip(ones.tolist(), members.tolist(), strict=True):
            reach = _first_conflict(top[i], bottom[i], j)
            adjacent[member, members[ones >= reach]] = True
            if j >= chain_reach:
                chain.append(member)
                chain_reach = reach
        clique = max(clique, chain, key=len)
    colours = segment_numbers(matrix)[0][rows, columns].tolist()
    edges = tuple((u, v) for u, v in np.argwhere(adjacent).tolist())
    return BoxGraph(tuple(boxes), edges, tuple(clique), tuple(colours))


def _first_conflict(top: list[int], bottom: list[int], start: int) -> int:
    """Find the first column that no segment can reach from ``start`` along this row."""
    top_fell = bottom_rose = False
    for j in range(start + 1, len(top)):
        is_cup, is_cap = top_fell and top[j] < top[j - 1], bottom_rose and bottom[j] > bottom[j - 1]
        if top[j] == bottom[j] or is_cup or is_cap:
            return j
        top_fell |= top[j] > top[j - 1]
        bottom_rose |= bottom[j] < bottom[j - 1]
    return len(top)
