"""Compiled checks of the built-in rules on one segment.

A closed row delivers nothing wherever its leaves meet, but that place must obey the rules too. So
``settle`` does not only check a shape: it also moves its closed rows to allowed places.
"""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Matrix, Tables, WritableVector, frozen
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.large_shapes import (
    SegmentState,
    Shape,
    ShapeRules,
    Span,
    is_open,
    state_of,
)


class Rules(NamedTuple):
    """A collimator's rules for one map. Those not in force have values that never bind."""

    collision: bool
    distance: int
    one_way: bool
    narrowest: int  # the least width of an opening
    overlap: int  # the columns that neighbouring open rows share; 0 unless segments must be large
    size: ShapeRules
    # For tongue_and_groove between the rows i and i + 1: ties[side, i, j] counts the columns before
    # j in which row i + side may be open only while the other row is.
    ties: Tables

    @classmethod
    def of(cls, collimator: Collimator, a: Matrix) -> Self:
        (rows, columns), width = a.shape, (collimator.min_field or (1,))[0]
        size = ShapeRules.of(collimator, rows, columns)
        ties = np.zeros((2, rows - 1, columns + 1), np.int64)
        if collimator.tongue_and_groove:
            ties[..., 1:] = np.cumsum([a[:-1] <= a[1:], a[1:] <= a[:-1]], axis=2)
        distance = collimator.max_leaf_distance
        return cls(
            collision=collimator.collision,
            distance=columns if distance is None else distance,
            one_way=collimator.one_way,
            narrowest=size.width,
            overlap=width if collimator.min_field or collimator.connected else 0,
            size=size._replace(width=width),
            ties=frozen(ties),
        )


class Window(NamedTuple):
    """The first and the last place at which each row may close."""

    first: WritableVector
    last: WritableVector


@inlined
def rows_fit(shape: Shape, i: int, rules: Rules) -> bool:
    """Check the rules between the openings of rows ``i`` and ``i + 1``."""
    first, last = max(shape.left[i], shape.left[i + 1]), min(shape.right[i], shape.right[i + 1])
    must_meet = rules.collision or rules.overlap > 0
    if must_meet and is_open(shape, i) and is_open(shape, i + 1) and last - first < rules.overlap:
        return False
    for side in range(2):
        ties = rules.ties[side, i]
        shared = ties[last] - ties[first] if first < last else 0
        if ties[shape.right[i + side]] - ties[shape.left[i + side]] > shared:
            return False
    return True


@inlined
def close_anywhere(window: Window, rules: Rules) -> None:
    """Reset the window, so that each row may close at any place."""
    for i in range(len(window.first)):
        window.first[i], window.last[i] = 0, rules.size.columns


@uncounted
def settle(shape: Shape, changed: Span, window: Window, rules: Rules) -> SegmentState:
    """Move a shape's closed rows to allowed places, and say if it is valid, empty or invalid.

    The shape must have been valid or empty before the ``changed`` rows changed. Each closed row
    moves as little as it can within ``window``, which is overwritten.
    """
    rows, size = len(shape.left), rules.size
    for i in range(changed.top, changed.bottom):
        left, right = shape.left[i], shape.right[i]
        is_in_reach = left <= size.max_left and right >= size.min_right
        if left != right and (right - left < rules.narrowest or not is_in_reach):
            return SegmentState.INVALID
    for i in range(max(changed.top - 1, 0), min(changed.bottom, rows - 1)):
        if not rows_fit(shape, i, rules):
            return SegmentState.INVALID
    least_left, most_left, least_right, most_right = size.columns, 0, size.columns, 0
    for i in range(rows):
        if is_open(shape, i):
            least_left, most_left = min(least_left, shape.left[i]), max(most_left, shape.left[i])
            least_right = min(least_right, shape.right[i])
            most_right = max(most_right, shape.right[i])
    if not most_right:
        return SegmentState.EMPTY
    if max(most_left - least_left, most_right - least_right) > rules.distance:
        return SegmentState.INVALID
    first = max(size.min_right, most_right - rules.distance)
    last = min(size.max_left, least_left + rules.distance)
    if not _place_closed_rows(shape, window, first, last, rules):
        return SegmentState.INVALID
    return state_of(shape, changed, size) if rules.overlap else SegmentState.VALID


@inlined
def _place_closed_rows(shape: Shape, window: Window, first: int, last: int, rules: Rules) -> bool:
    """Move each closed row to an allowed place from ``first`` to ``last``.

    Return ``False`` only if there are no such places.
    """
    rows = len(shape.left)
    for i in range(rows):
        if is_open(shape, i):
            window.first[i], window.last[i] = shape.left[i], shape.right[i]
    for step in range(2 * rows - 2 if rules.collision else 0):  # downwards, then upwards
        i = step + 1 if step < rows - 1 else 2 * rows - 3 - step
        other = i - 1 if step < rows - 1 else i + 1
        if not is_open(shape, i):
            window.first[i] = max(window.first[i], window.first[other])
            window.last[i] = min(window.last[i], window.last[other])
    for i in range(rows):
        if not is_open(shape, i):
            first = max(first, window.first[i] - rules.distance)
            last = min(last, window.last[i] + rules.distance)
    for i in range(rows):
        if not is_open(shape, i):
            low, high = max(first, window.first[i]), min(last, window.last[i])
            if low > high:
                return False
            place = min(max(shape.left[i], low), high)
            if rules.collision and i and not is_open(shape, i - 1):
                place = shape.left[i - 1]
            shape.left[i] = shape.right[i] = place
            first, last = max(first, place - rules.distance), min(last, place + rules.distance)
    return True
