"""Kiesel's conflict graph, a perfect graph, for a map of zeros and ones under tongue-and-groove."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.waits import announced

_MAX_BOXES = 5_000  # up to 12 million edges


@dataclass(frozen=True)
class BoxGraph:
    """The boxes of a map of zeros and ones, and which of them cannot share a segment.

    A *box* is a maximal vertical run of ones. Under tongue-and-groove it must open as a whole.

    Attributes:
        boxes: each box as ``(column, top, bottom)``. It covers the rows ``top <= i < bottom``.
        edges: the pairs of boxes that cannot share a segment, as indices into ``boxes``, with the
            smaller index first.
        clique: a largest clique. Its size is the least beam-on time under tongue-and-groove.
        colours: a colour for each box, such that the ends of each edge differ. The number of
            colours equals the size of the clique.
    """

    boxes: tuple[tuple[int, int, int], ...]
    edges: tuple[tuple[int, int], ...]
    clique: tuple[int, ...]
    colours: tuple[int, ...]


@announced("building the graph")
def tongue_and_groove_graph(a: ArrayLike) -> BoxGraph:
    """Return the conflict graph of a map of zeros and ones, with a clique and a colouring.

    The clique has as many boxes as the colouring has colours, which proves both optimal.

    Two boxes that share a row are joined by an edge if the row has a zero between them. They are
    also joined if the boxes from one to the other form a *cup*, where the tops go down and later
    up, or a *cap*, where the bottoms go up and later down. Kiesel's thesis asks instead for an
    obstacle that ends at one of the two boxes, which overcounts.
    """
    from mlcseg_solvers.algorithms.tongue_and_groove.binary import boxes_of, segment_numbers

    matrix = intensity_matrix(a)
    if matrix.max() > 1:
        raise InputError(
            f"a has an entry {matrix.max()}; the graph is defined only for zeros and ones"
        )
    top, bottom = (ends.tolist() for ends in boxes_of(matrix))
    columns, rows = np.nonzero(np.diff(matrix, axis=0, prepend=0).T > 0)
    if len(rows) > _MAX_BOXES:
        raise InputError(
            f"a has {len(rows):,} boxes, past the limit of {_MAX_BOXES:,} for a graph; "
            "solver 'kiesel-binary' finds the least beam-on time without building the graph"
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
