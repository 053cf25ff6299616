"""Find the leaves of one row in a window of segments, by depth-first search.

The weights are given, and so is the distance that a leaf may move before each segment. The row must
receive exactly the dose that it got from the segments that the window replaces.
"""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WritableMatrix, WritableTables, WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.common.large_shapes import Shape
from mlcseg_solvers.algorithms.mixes.shapes import Rules, rows_fit

LEFT, RIGHT = range(2)
FIRST, LAST = range(2)
COUNT, WORK = range(2)


class Window(NamedTuple):
    """Segments that are to replace some consecutive segments of a plan.

    Attributes:
        totals: the number of segments at ``COUNT``, and the nodes searched so far at ``WORK``.
        reach: how far a leaf may move before each segment, and after the last one.
        leaves: indexed ``[segment, bank, row]``, where a bank is ``LEFT`` or ``RIGHT``.
        ranges: the positions allowed for the current row, ``[segment, bank, FIRST or LAST]``.
        rest: the dose that the current row still needs, with a zero added at each end.
        tried: for each ``[segment, bank]``, the number of the position that is being tried.
        hints: the current row's leaves before the search. Positions near these are tried first.
        sums: for each segment, a bit mask of the subset sums, modulo 64, of its weight and later
            ones.
        cover: scratch space for the most and the least dose that later segments give each column.
    """

    totals: WritableVector
    weights: WritableVector
    reach: WritableVector
    leaves: WritableTables
    ranges: WritableTables
    rest: WritableVector
    tried: WritableMatrix
    hints: WritableMatrix
    sums: WritableVector
    cover: WritableMatrix

    @classmethod
    def of(cls, size: int, rows: int, columns: int) -> Self:
        shapes = [2, size, size + 1, (size, 2, rows), (size, 2, 2), columns + 2]
        shapes += [(size, 2), (size, 2), size + 1, (2, columns + 2)]
        return cls(*(np.zeros(shape, np.int64) for shape in shapes))


@inlined
def shape_in(leaves: WritableTables, k: int) -> Shape:
    return Shape(leaves[k, LEFT], leaves[k, RIGHT])


@inlined
def _nth_nearest(first: int, last: int, hint: int, n: int) -> int:
    """Return the position from ``first`` to ``last`` that is ``n``-th nearest to the hint."""
    hint = min(max(hint, first), last)
    room = min(hint - first, last - hint)
    if n <= 2 * room:
        return hint + (n + 1) // 2 if n % 2 else hint - n // 2
    return first + n if hint - first == room else last - n


@inlined
def _deliver(rest: WritableVector, left: int, right: int, weight: int) -> None:
    for j in range(left + 1, right + 1):
        rest[j] -= weight


@inlined
def _may_finish(window: Window, t: int, left: int, right: int, one_way: bool) -> bool:
    """Test necessary conditions for the segments after ``t`` to deliver the remaining dose.

    Each remaining dose must be a sum of their weights, and lie between what they must and what they
    can deliver in its column. Each rise and each fall needs a segment, and the rises need weight.
    """
    count, rest, ranges, cover = window.totals[COUNT], window.rest, window.ranges, window.cover
    time = rises = falls = 0
    for j in range(1, len(rest)):
        step = rest[j] - rest[j - 1]
        time, rises, falls = time + max(step, 0), rises + (step > 0), falls + (step < 0)
        if not window.sums[t + 1] >> (rest[j] & 63) & 1:
            return False
        cover[0, j] = cover[1, j] = 0
    if max(rises, falls) > count - t - 1:
        return False
    ahead = 0
    for u in range(t + 1, count):  # each may open some columns, and must open some
        ahead, weight = ahead + window.reach[u], window.weights[u]
        back = 0 if one_way else ahead
        first_left = max(ranges[u, LEFT, FIRST], left - back)
        last_left = min(ranges[u, LEFT, LAST], left + ahead)
        first_right = max(ranges[u, RIGHT, FIRST], right - back)
        last_right = min(ranges[u, RIGHT, LAST], right + ahead)
        if first_left > min(last_left, last_right) or first_right > last_right:
            return False
        time -= weight
        cover[0, first_left + 1] += weight
        cover[0, last_right + 1] -= weight
        if last_left < first_right:
            cover[1, last_left + 1] += weight
            cover[1, first_right + 1] -= weight
    most = least = 0
    for j in range(1, len(rest)):
        most, least = most + cover[0, j], least + cover[1, j]
        if not least <= rest[j] <= most:
            return False
    return time <= 0


@inlined
def _choices(window: Window, t: int, bank: int, i: int, one_way: bool) -> tuple[int, int]:
    first, last = window.ranges[t, bank, FIRST], window.ranges[t, bank, LAST]
    if t:
        before = window.leaves[t - 1, bank, i]
        first = max(first, before if one_way else before - window.reach[t])
        last = min(last, before + window.reach[t])
    return first, last


@inlined
def _suits(window: Window, t: int, i: int, heeded: WritableVector, rules: Rules) -> bool:
    shape = shape_in(window.leaves, t)
    if 0 < shape.right[i] - shape.left[i] < rules.narrowest:
        return False
    if i and heeded[i - 1] and not rows_fit(shape, i - 1, rules):
        return False
    return not (i + 1 < len(heeded) and heeded[i + 1]) or rows_fit(shape, i, rules)


@inlined
def _advance(window: Window, t: int, i: int, heeded: WritableVector, rules: Rules) -> bool:
    """Deliver the next untried opening of segment ``t`` that passes all tests. Say if any did."""
    tried, rest, weight = window.tried[t], window.rest, window.weights[t]
    first_left, last_left = _choices(window, t, LEFT, i, rules.one_way)
    first_right, last_right = _choices(window, t, RIGHT, i, rules.one_way)
    while tried[LEFT] <= last_left - first_left:
        left = last = _nth_nearest(first_left, last_left, window.hints[t, LEFT], tried[LEFT])
        while last < last_right and rest[last + 1] >= weight:
            last += 1
        first, last = max(first_right, left), min(last, last_right)
        while tried[RIGHT] <= last - first:
            right = _nth_nearest(first, last, window.hints[t, RIGHT], tried[RIGHT])
            tried[RIGHT] += 1
            window.totals[WORK] += 1
            window.leaves[t, LEFT, i], window.leaves[t, RIGHT, i] = left, right
            _deliver(rest, left, right, weight)
            if _may_finish(window, t, left, right, rules.one_way) and _suits(
                window, t, i, heeded, rules
            ):
                return True
            _deliver(rest, left, right, -weight)
        tried[LEFT], tried[RIGHT] = tried[LEFT] + 1, 0
    return False


@uncounted
def search_row(window: Window, i: int, heeded: WritableVector, rules: Rules, nodes: int) -> bool:
    """Search up to ``nodes`` nodes for leaves of row ``i`` that suit the ``heeded`` rows.

    Return whether any were found. If not, the row's leaves are unchanged.
    """
    count, leaves, sums = window.totals[COUNT], window.leaves, window.sums
    sums[count], limit = 1, window.totals[WORK] + nodes
    for k in range(count - 1, -1, -1):
        later, weight = np.uint64(sums[k + 1]), window.weights[k]
        rotated = later << np.uint64(weight & 63) | later >> np.uint64(-weight & 63)
        sums[k] = np.int64(later | rotated)
        window.hints[k, LEFT], window.hints[k, RIGHT] = leaves[k, LEFT, i], leaves[k, RIGHT, i]
    t = window.tried[0, LEFT] = window.tried[0, RIGHT] = 0
    while t >= 0 and window.totals[WORK] < limit:
        if _advance(window, t, i, heeded, rules):
            t += 1
            if t == count:
                return True
            window.tried[t, LEFT] = window.tried[t, RIGHT] = 0
        else:
            t -= 1
            if t >= 0:
                _deliver(window.rest, leaves[t, LEFT, i], leaves[t, RIGHT, i], -window.weights[t])
    for k in range(count):
        leaves[k, LEFT, i], leaves[k, RIGHT, i] = window.hints[k, LEFT], window.hints[k, RIGHT]
    return False
