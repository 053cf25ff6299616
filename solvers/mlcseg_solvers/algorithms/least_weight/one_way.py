"""A first plan under ``one_way``: a sweep whose leaf moves are at least ``min_weight`` apart.

Time is measured in units of weight. A segment lasts from one leaf move to the next.
"""

from bisect import bisect_left, insort

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.machine.schedules import plan_from_times
from mlcseg_solvers.engine.run import Run

_TRIES_PER_ROW = 3
_BIXELS_WITHOUT_CLOCK = 2_500


class _MoveTimes:
    """The times at which leaves move, in order. Any two are at least ``gap`` apart."""

    def __init__(self, gap: int, times: list[int]) -> None:
        self.gap, self.times = gap, times

    def reserve(self, earliest: int, length: int) -> int:
        """Add the ends of the earliest interval of this length that fits, and return its start."""
        start = earliest
        while (later := self._first_fit(self._first_fit(start) + length) - length) > start:
            start = later
        for end in (start, start + length):
            if self.times[min(bisect_left(self.times, end), len(self.times) - 1)] != end:
                insort(self.times, end)
        return start

    def _first_fit(self, earliest: int) -> int:
        """Return the earliest time that is one of the times, or at least ``gap`` from them all."""
        k = bisect_left(self.times, earliest)
        time = max(earliest, self.times[k - 1] + self.gap) if k else earliest
        is_too_near = k < len(self.times) and time + self.gap > self.times[k]
        return self.times[k] if is_too_near else time


def spaced_sweep(dose: Matrix, rules: Collimator, run: Run) -> Plan:
    """Uncover the bixels column by column, as early as the rules and the spacing of moves allow.

    On a large map, the plan is empty if the run stops first.
    """
    move_times, distance = _MoveTimes(least_weight(rules), [0]), rules.max_leaf_distance
    uncovered, covered = np.zeros((2, *dose.shape), np.int64)
    for j, column in enumerate(dose.T):
        if j * len(dose) > _BIXELS_WITHOUT_CLOCK and run.should_stop():
            return Plan.empty(len(dose))
        earliest = np.zeros(len(dose), np.int64)
        if j:
            earliest = np.maximum(uncovered[:, j - 1], covered[:, j - 1] - column)
        if distance and j >= distance:
            earliest = earliest.clip(uncovered[:, j - distance].max())
            earliest = np.maximum(earliest, covered[:, j - distance].max() - column)
        uncovered[:, j] = _starts(move_times, earliest.tolist(), column.tolist(), rules.collision)
        covered[:, j] = uncovered[:, j] + column
    return plan_from_times(uncovered, covered, Collimator())


def _starts(
    move_times: _MoveTimes, earliest: list[int], doses: list[int], collision: bool
) -> list[int]:
    """Return the time at which each bixel of a column is uncovered.

    Under ``collision`` the exposures of neighbours must overlap or touch, so a row may have to
    wait. If repeated waiting does not achieve that, the bixels are delivered one after another.
    """
    before, starts = move_times.times.copy(), [0] * len(doses)
    for _ in range(_TRIES_PER_ROW * len(doses)):
        for i, dose in enumerate(doses):
            above = starts[i - 1] - dose if i and collision else 0
            starts[i] = move_times.reserve(max(earliest[i], above), dose)
        is_valid = True
        for i in reversed(range(len(doses) - 1) if collision else ()):
            if starts[i] + doses[i] < starts[i + 1]:
                earliest[i] = starts[i] = starts[i + 1] - doses[i]
                is_valid = False
        if is_valid:
            return starts
        move_times.times = before.copy()
    return [move_times.reserve(move_times.times[-1], dose) for dose in doses]
