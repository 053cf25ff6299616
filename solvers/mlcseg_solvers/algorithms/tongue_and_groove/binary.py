"""Kiesel's exact algorithm for maps of zeros and ones.

A *box* is a maximal vertical run of ones, which must open as a whole. Neighbouring boxes are
*split* apart until every connected region is a valid segment. Algorithm 2 then packs the regions
into as few segments as possible.

A run of boxes along a row fits in one segment if their tops go up and then down, and their bottoms
go down and then up. The thesis calls the obstacles to this *cups* and *caps*. A split that is
infeasible stays infeasible, so one pass over the columns does the thesis's splitting procedure, in
O(mn) time instead of O(m²n²).
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from mlcseg_models.core.arrays import FlagMatrix, Matrix, Vector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


class _Boxes(NamedTuple):
    """The rows ``top <= i < bottom`` of each bixel's box. The two are equal where the map is 0."""

    top: Matrix
    bottom: Matrix


def solve(problem: Problem, run: Run) -> Outcome:
    segment_of, complexity = segment_numbers(problem.a)
    rows, columns = np.nonzero(problem.a)
    shape = segment_of.max() + 1, len(problem.a)
    left, right = np.full(shape, problem.a.shape[1], np.int16), np.zeros(shape, np.int16)
    np.minimum.at(left, (segment_of[rows, columns], rows), columns)
    np.maximum.at(right, (segment_of[rows, columns], rows), columns + 1)
    return Outcome(Plan(np.ones(shape[0], np.int64), np.minimum(left, right), right), complexity)


def boxes_of(a: Matrix) -> _Boxes:
    row = np.arange(len(a))[:, np.newaxis]
    top = np.maximum.accumulate(np.where(a == 0, row + 1, 0))
    bottom = np.minimum.accumulate(np.where(a == 0, row, len(a))[::-1])[::-1]
    return _Boxes(top, np.maximum(top, bottom))


def row_complexities(boxes: _Boxes) -> Vector:
    """Return the segments that each row needs: its runs of ones plus its splits (c + s)."""
    return _pieces_from(*boxes)[:, 0]


def segment_numbers(a: Matrix) -> tuple[Matrix, int]:
    """Return the number of each bixel's segment (−1 for a zero), and the least beam-on time."""
    boxes = boxes_of(a)
    joined = _joined_after_splitting(*boxes, _pieces_from(*boxes))
    bixel = np.arange(a.size).reshape(a.shape)
    along, down = bixel[joined], bixel[:-1][(a[:-1] & a[1:]) > 0]
    edges = np.concatenate([along, down]), np.concatenate([along + 1, down + a.shape[1]])
    graph = scipy.sparse.coo_array((np.ones(len(edges[0]), bool), edges), (a.size, a.size))
    region = connected_components(graph, directed=False)[1].astype(np.int64).reshape(a.shape)
    return _pack(np.where(a > 0, region, -1)), int(row_complexities(boxes).max())


@subroutine
def _extended(narrowed: int, top_step: int, bottom_step: int) -> int:
    """Extend a run of boxes by one, and return its new state, or −1 for a cup or a cap.

    In the state ``narrowed``, bit 1 says that the top has moved down and bit 2 that the bottom has
    moved up. Neither may move outwards again after that.
    """
    if (narrowed & 1 and top_step < 0) or (narrowed & 2 and bottom_step > 0):
        return -1
    return narrowed | (top_step > 0) | 2 * (bottom_step < 0)


@kernel
def _pieces_from(top: Matrix, bottom: Matrix) -> Matrix:
    """Count the fewest segments that the boxes of each row need from each column on."""
    rows, columns = top.shape
    pieces = np.zeros((rows, columns + 1), np.int64)
    for i in range(rows):
        state = -1
        for j in range(columns - 1, -1, -1):
            pieces[i, j] = pieces[i, j + 1]
            if top[i, j] == bottom[i, j]:
                state = -1
                continue
            if state >= 0:
                state = _extended(state, top[i, j] - top[i, j + 1], bottom[i, j] - bottom[i, j + 1])
            if state < 0:
                pieces[i, j], state = pieces[i, j] + 1, 0
    return pieces


@kernel
def _joined_after_splitting(top: Matrix, bottom: Matrix, pieces_from: Matrix) -> FlagMatrix:
    """Make every split that adds no segment to any row.

    Return for each bixel whether it is still joined to its right neighbour. ``pieces`` counts the
    segments that each row needs up to the current column.
    """
    rows, columns = top.shape
    joined = np.zeros((rows, columns), np.bool_)
    pieces, state = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    for j in range(columns):
        for i in range(rows):
            if j and joined[i, j - 1]:
                steps = top[i, j] - top[i, j - 1], bottom[i, j] - bottom[i, j - 1]
                state[i] = _extended(state[i], *steps)
            if top[i, j] < bottom[i, j] and (not (j and joined[i, j - 1]) or state[i] < 0):
                pieces[i], state[i] = pieces[i] + 1, 0
        i = 0
        while i < rows and j + 1 < columns:
            if top[i, j] == bottom[i, j] or top[i, j + 1] == bottom[i, j + 1]:
                i += 1
                continue
            end = min(bottom[i, j], bottom[i, j + 1])
            feasible = (pieces[i:end] + pieces_from[i:end, j + 1] == pieces_from[i:end, 0]).all()
            joined[i:end, j] = not feasible
            i = end
    return joined


@kernel
def _pack(region: Matrix) -> Matrix:
    """Algorithm 2: pack the regions into segments, and return each bixel's segment, or −1.

    A row is *critical* if it has the most regions left. Each segment takes a region in every
    critical row, from the top down, so that this greatest number falls by one.
    """
    rows, columns = region.shape
    first, last = np.full(region.size, rows), np.full(region.size, -1)
    in_row, count = np.empty((rows, columns), np.int64), np.zeros(rows, np.int64)
    for i in range(rows):
        for r in region[i]:
            if r >= 0 and last[r] < i:
                first[r], last[r], in_row[i, count[i]] = min(first[r], i), i, r
                count[i] += 1
    number, remaining = np.full(region.size + 1, -1), count.copy()
    for segment in range(count.max()):
        critical, filled = remaining.max(), -1
        for i in range(rows):
            if remaining[i] == critical and i > filled:
                for r in in_row[i, : count[i]]:
                    if number[r] < 0 and first[r] > filled:
                        number[r], filled = segment, last[r]
                        remaining[first[r] : filled + 1] -= 1
                        break
    return number[region.ravel()].reshape(rows, columns)
