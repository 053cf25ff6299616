"""The shape of one segment, and whether it obeys the rules on size."""

from enum import IntEnum
from typing import NamedTuple, Self

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.field_size import FieldSize


class Shape(NamedTuple):
    """The leaves of a segment. Row ``i`` is open from ``left[i]`` up to ``right[i]``."""

    left: WritableVector
    right: WritableVector


class Span(NamedTuple):
    """The rows ``top <= i < bottom``."""

    top: int
    bottom: int


class ShapeRules(NamedTuple):
    """The rules on a segment's size and shape, in a form that kernels can read."""

    width: int  # every open bixel lies in an open block of this width and height
    height: int
    total_height: int  # the segment has at least this many consecutive open rows
    max_left: int
    min_right: int  # a row that a move closes is parked here
    connected: bool
    columns: int

    @classmethod
    def of(cls, collimator: Collimator, rows: int, columns: int) -> Self:
        field = FieldSize.of(collimator, columns)
        can_close = field.min_right <= field.max_left
        return cls(
            width=field.width,
            height=field.height,
            total_height=field.total_height if can_close else rows,
            max_left=field.max_left,
            min_right=field.min_right,
            connected=collimator.connected,
            columns=columns,
        )


class SegmentState(IntEnum):
    INVALID = 0
    EMPTY = 1  # every row is closed, so the segment leaves the plan
    VALID = 2


@inlined
def is_open(shape: Shape, row: int) -> bool:
    return bool(shape.left[row] < shape.right[row])


@inlined
def state_of(shape: Shape, changed: Span, rules: ShapeRules) -> SegmentState:
    """Classify a shape that was valid or empty before the ``changed`` rows were changed."""
    rows = len(shape.left)
    for i in range(changed.top, changed.bottom):
        left, right = shape.left[i], shape.right[i]
        if left > right or right < rules.min_right or rules.max_left < left < right:
            return SegmentState.INVALID
    for i in range(
        max(changed.top - rules.height + 1, 0), min(changed.bottom + rules.height, rows)
    ):
        if is_open(shape, i) and not (
            _fits_rows_above(shape, i, rules) and _is_covered_by_blocks(shape, i, rules)
        ):
            return SegmentState.INVALID
    parts = height = tallest = 0
    for i in range(rows):
        height = height + 1 if is_open(shape, i) else 0
        parts, tallest = parts + (height == 1), max(tallest, height)
    if not parts:
        return SegmentState.EMPTY
    if tallest < rules.total_height or (rules.connected and parts > 1):
        return SegmentState.INVALID
    return SegmentState.VALID


@inlined
def _fits_rows_above(shape: Shape, row: int, rules: ShapeRules) -> bool:
    """Check an open row against the rows above it.

    It must overlap an open neighbour by ``rules.width`` columns, and leave no closed area of fewer
    than ``rules.height`` rows between itself and an open row above.
    """
    left, right, above = shape.left, shape.right, row - 1
    joins = row > 0 and left[above] < right[above]
    if joins and min(right[row], right[above]) - max(left[row], left[above]) < rules.width:
        return False
    for i in range(max(row - rules.height, 0), above):
        if left[i] < right[i] and (
            not joins
            or max(left[row], left[i]) < left[above]
            or min(right[row], right[i]) > right[above]
        ):
            return False
    return True


@inlined
def _is_covered_by_blocks(shape: Shape, row: int, rules: ShapeRules) -> bool:
    """Check that each open bixel of a row lies in an open block of the least width and height."""
    last_top = min(row, len(shape.left) - rules.height)
    covered = shape.left[row]
    while covered < shape.right[row]:
        before = covered
        for top in range(max(row - rules.height + 1, 0), last_top + 1):
            left, right = shape.left[row], shape.right[row]
            for i in range(top, top + rules.height):
                left, right = max(left, shape.left[i]), min(right, shape.right[i])
            if right - left >= rules.width and left <= covered < right:
                covered = right
        if covered == before:
            return False
    return True
