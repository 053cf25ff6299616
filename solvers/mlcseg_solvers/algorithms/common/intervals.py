"""Turn weighted intervals, listed row by row, into the segments of a plan."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions, Vector, frozen
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.limits import require_plan_fits
from mlcseg_models.core.plan import Plan

# The columns of a table of intervals. It lists each row's intervals together, in delivery order.
ROW, LEFT, RIGHT, WEIGHT = range(4)
_SMALL_PLAN = 20_000


def stack_rows(intervals: Matrix, rows: int, columns: int) -> Plan:
    """Return the plan that delivers all rows at once, each with its intervals in order.

    A new segment begins whenever some row moves on. A row that has finished closes at the right
    edge.
    """
    segments = len(intervals)  # each segment ends at least one interval
    if segments * rows > _SMALL_PLAN:
        segments = len(np.unique(_end_times(intervals)))
        require_plan_fits(segments, rows)
    weights, left, right = _segments(intervals, rows, columns, segments)
    return Plan(frozen(weights), frozen(left), frozen(right))


@kernel
def _end_times(intervals: Matrix) -> Vector:
    """Return the beam-on time at which each interval ends."""
    times = intervals[:, WEIGHT].copy()
    for k in range(1, len(times)):
        if intervals[k, ROW] == intervals[k - 1, ROW]:
            times[k] += times[k - 1]
    return times


@kernel
def _segments(
    intervals: Matrix, rows: int, columns: int, capacity: int
) -> tuple[Vector, Positions, Positions]:
    """Return the weights and the left and right leaves of at most ``capacity`` segments.

    Each weight is the least time that any row has left in its ``current`` interval.
    """
    current = np.zeros(rows, np.int64)
    remaining = np.zeros(rows, np.int64)  # of the current interval; 0 once the row has finished
    at_left, at_right = np.full(rows, columns, np.int16), np.full(rows, columns, np.int16)
    weight = 0
    for k in range(len(intervals) - 1, -1, -1):
        i = intervals[k, ROW]
        current[i], remaining[i] = k, intervals[k, WEIGHT]
        at_left[i], at_right[i] = intervals[k, LEFT], intervals[k, RIGHT]
    for i in range(rows):
        if remaining[i] and (weight == 0 or remaining[i] < weight):
            weight = remaining[i]

    weights = np.empty(capacity, np.int64)
    left, right = np.empty((capacity, rows), np.int16), np.empty((capacity, rows), np.int16)
    count = 0
    while weight:
        weights[count], weight = weight, 0
        for i in range(rows):
            left[count, i], right[count, i] = at_left[i], at_right[i]
            if remaining[i] == weights[count]:
                k = current[i] = current[i] + 1
                if k < len(intervals) and intervals[k, ROW] == i:
                    remaining[i] = intervals[k, WEIGHT]
                    at_left[i], at_right[i] = intervals[k, LEFT], intervals[k, RIGHT]
                else:
                    remaining[i], at_left[i], at_right[i] = 0, columns, columns
            elif remaining[i]:
                remaining[i] -= weights[count]
            if remaining[i] and (weight == 0 or remaining[i] < weight):
                weight = remaining[i]
        count += 1
    if count == capacity:
        return weights, left, right
    return weights[:count].copy(), left[:count].copy(), right[:count].copy()
