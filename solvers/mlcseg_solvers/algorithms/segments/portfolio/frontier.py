"""The numbers of segments and beam-on times that may still beat the best plan."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field

from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.segments.encoding.slots import Question


@dataclass
class Frontier:
    """The pairs of a beam-on time and a number of segments that are not yet ruled out.

    A refuted question also rules out fewer segments, so the edge of the remaining region is a
    staircase. ``cost(time, segments)`` must not fall as either argument grows. The cheapest
    remaining pair is then a *corner* of the staircase. ``to_beat`` is the incumbent's cost.
    """

    cost: Callable[[int, int], float]
    segments: range
    times: range
    largest_entry: int
    refuted: list[Question] = field(default_factory=list)
    lightest: int = 1

    def cost_of(self, plan: Plan | None) -> float:
        return math.inf if plan is None else self.cost(plan.beam_on_time, len(plan))

    def bound(self, to_beat: float) -> float:
        """Return the lowest cost that is not ruled out, which is a lower bound."""
        return min([to_beat, *(self.cost(*corner) for corner in self._corners(to_beat))])

    def refute(self, question: Question) -> None:
        """Record that no better plan stays within both the question's segments and its time."""
        self.refuted[:] = [
            old
            for old in self.refuted
            if old.segments > question.segments or old.most_time > question.most_time
        ]
        self.refuted.append(question)

    def most_time(self, segments: int, to_beat: float) -> int:
        """Return the longest time at which so many segments cost less than ``to_beat``.

        If there is none, the result is below ``times.start``.
        """
        return _last_below(to_beat, self.times, lambda time: self.cost(time, segments))

    def cheapest(self, to_beat: float) -> Question | None:
        """Ask about the cheapest corner, which must be refuted to raise the lower bound."""
        if not (corners := self._corners(to_beat)):
            return None
        time, segments = min(corners, key=lambda corner: self.cost(*corner))
        if self.cost(time, self.segments[-1]) == self.cost(time, segments):  # segments are free
            segments = self.segments[-1]
        return self._question(time, segments, to_beat)

    def nearest(self, to_beat: float) -> Question | None:
        """Ask about the shortest plans that are just better, which are the easiest to find."""
        if not (corners := self._corners(to_beat)):
            return None
        time = min(corners)[0]
        segments = _last_below(to_beat, self.segments, lambda k: self.cost(time, k))
        return self._question(time, segments, to_beat)

    def _question(self, time: int, segments: int, to_beat: float) -> Question:
        """Ask about a range of times that is as long as all earlier ranges together."""
        affordable = self.most_time(segments, to_beat)
        most = min(affordable, 2 * time - self.times.start, segments * self.largest_entry)
        return Question(min(segments, most), time, most, self.lightest)

    def _corners(self, to_beat: float) -> list[tuple[int, int]]:
        """List the corners that cost less than ``to_beat``, as ``(time, segments)``."""
        corners = []
        for fewest in {self.segments.start, *(old.segments + 1 for old in self.refuted)}:
            time = self._least_time(fewest)
            segments = max(fewest, -(-time // self.largest_entry))
            is_open = segments in self.segments and time in self.times
            if is_open and self._least_time(segments) == time:
                corners.append((time, segments))
        return [corner for corner in corners if self.cost(*corner) < to_beat]

    def _least_time(self, segments: int) -> int:
        unrefuted = (old.most_time + 1 for old in self.refuted if old.segments >= segments)
        return max(self.times.start, segments, *unrefuted)


def _last_below(limit: float, values: range, key: Callable[[int], float]) -> int:
    """Return the last value whose key is below ``limit``. The key must never decrease."""
    return values.start + bisect_left(values, limit, key=key) - 1
