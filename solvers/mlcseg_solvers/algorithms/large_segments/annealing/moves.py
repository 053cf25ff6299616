"""The moves. Each edits shapes in place, and returns the rows that it may have changed.

A move that would leave the map returns ``NO_ROWS``. The moves do not check the rules; the caller
does so with ``state_of``. A *part* of a segment is a run of consecutive open rows.
"""

from enum import IntEnum
from typing import NamedTuple

from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.common.large_shapes import (
    Shape,
    ShapeRules,
    Span,
    is_open,
)

NO_ROWS = Span(0, 0)


class Move(IntEnum):
    NONE = 0
    OPEN_RECTANGLE = 1
    MOVE_SIDE = 2
    CHANGE_END_ROW = 3
    REMOVE_SEGMENT = 4
    RECOMBINE = 5


class Recombination(IntEnum):
    """How two openings in one row can share their dose differently."""

    SWAP_ROWS = 0
    SWAP_RIGHT_LEAVES = 1  # if the openings meet
    NEST = 2  # the first becomes their union, the second their intersection
    CUT = 3  # if the second is closed, it takes the part of the first from some column on


class SideMove(NamedTuple):
    """Which leaves move, and where to."""

    most_rows: int
    is_right: bool  # the right leaves, or else the left
    aligns: bool  # with the row before or after those that move; or else a shift by one column
    direction: int  # +1 shifts right or aligns with the row above; −1 is left, or below


@inlined
def open_rectangle(shape: Shape, rows: Span, left: int, width: int, rules: ShapeRules) -> Span:
    """Open these rows from column ``left``, as near to ``width`` wide as the rules allow."""
    if rows.bottom > len(shape.left):
        return NO_ROWS
    right = min(max(left + width, rules.min_right), rules.columns)
    for i in range(rows.top, rows.bottom):
        shape.left[i], shape.right[i] = left, right
    return rows


@inlined
def move_side(shape: Shape, top: int, move: SideMove, rules: ShapeRules) -> Span:
    """Move the left or right leaves of consecutive open rows, from ``top`` down, to one place."""
    rows, bottom = len(shape.left), top + 1
    while bottom < min(top + move.most_rows, rows) and is_open(shape, bottom):
        bottom += 1
    leaves = shape.right if move.is_right else shape.left
    if move.aligns:
        place = leaves[max(top - 1, 0) if move.direction > 0 else min(bottom, rows - 1)]
    else:
        place = leaves[top] + move.direction
    if not 0 <= place <= rules.columns:
        return NO_ROWS
    for i in range(top, bottom):
        leaves[i] = place
        if shape.left[i] == shape.right[i] > rules.max_left:  # closed out of the left leaf's reach
            shape.left[i] = shape.right[i] = rules.min_right
    return Span(top, bottom)


@inlined
def change_end_row(shape: Shape, row: int, direction: int, grows: bool, rules: ShapeRules) -> Span:
    """Lengthen or shorten the part that holds ``row``, at its top (−1) or its bottom (+1).

    If it ``grows``, the end row is copied to the row beyond. Otherwise the end row closes.
    """
    rows, end = len(shape.left), row
    while 0 <= end + direction < rows and is_open(shape, end + direction):
        end += direction
    if not grows:
        shape.left[end] = shape.right[end] = rules.min_right
        return Span(end, end + 1)
    beyond = end + direction
    if not 0 <= beyond < rows:
        return NO_ROWS
    shape.left[beyond], shape.right[beyond] = shape.left[end], shape.right[end]
    return Span(beyond, beyond + 1)


@inlined
def remove_segment(shape: Shape, rules: ShapeRules) -> Span:
    """Close every row."""
    for i in range(len(shape.left)):
        shape.left[i] = shape.right[i] = rules.min_right
    return Span(0, len(shape.left))


@inlined
def recombine(first: Shape, second: Shape, top: int, how: int, cut: int, rules: ShapeRules) -> Span:
    """Apply the ``Recombination`` ``how`` to every row from ``top`` down; ``cut`` is a column.

    Two segments of equal weight deliver the same dose afterwards. They have merged if one ends up
    empty, and the first has split if the second started empty.
    """
    parked = rules.min_right, rules.min_right
    for i in range(top, len(first.left)):
        left, right = first.left[i], first.right[i]
        left2, right2 = second.left[i], second.right[i]
        meet = left < right and left2 < right2 and left2 <= right and left <= right2
        if how == Recombination.SWAP_ROWS or (how == Recombination.NEST and left == right):
            left, right, left2, right2 = left2, right2, left, right
        elif how == Recombination.SWAP_RIGHT_LEAVES and meet:
            right, right2 = right2, right
        elif how == Recombination.NEST and meet:
            left, left2 = min(left, left2), max(left, left2)
            right, right2 = max(right, right2), min(right, right2)
        elif how == Recombination.CUT and left2 == right2:
            left2, right2 = min(max(cut, left), right), right
            right = left2
        first.left[i], first.right[i] = (left, right) if left < right else parked
        second.left[i], second.right[i] = (left2, right2) if left2 < right2 else parked
    return Span(top, len(first.left))
