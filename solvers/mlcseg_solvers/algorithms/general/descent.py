"""Heuristic pricing by local search: change one row at a time, and check the rules' ``allows``.

The *worth* of an opening or a segment is the sum of the prices (dual values) of its open bixels.
"""

from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, RealTables
from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule import obeys
from mlcseg_models.problems.problem import Problem

_MOVES_TRIED = 40  # in one step, the most profitable first
_MOST_VERDICTS = 500_000


class Descent:
    """A local search for allowed segments of high worth. It caches the rules' answers."""

    def __init__(self, problem: Problem, random: np.random.Generator) -> None:
        self.rules, self.random = rules_in_force(problem.collimator, problem.a), random
        self.rows, self.columns = problem.a.shape
        reach: tuple[int, int] = problem.collimator.overtravel or (self.columns, 0)
        self.max_left, self.min_right = reach
        self.rows_are_tied = (
            problem.collimator.collision or problem.collimator.max_leaf_distance is not None
        )
        self._verdicts: dict[object, bool] = {}

    def closed(self) -> Segment:
        return Segment(1, (self.min_right,) * self.rows, (self.min_right,) * self.rows)

    def allows(self, segment: Segment) -> bool:
        key = segment.weight, segment.left, segment.right
        if (verdict := self._verdicts.get(key)) is None:
            if len(self._verdicts) > _MOST_VERDICTS:
                self._verdicts.clear()
            verdict = self._verdicts[key] = all(obeys(segment, rule) for rule in self.rules)
        return verdict

    def worths(self, prices: RealMatrix, fits: Matrix) -> RealTables:
        """Return the worth of each opening, indexed ``[row, left, right]``.

        It is −∞ if the opening breaks ``overtravel``, or holds a bixel at which ``fits`` is 0.
        """
        sums, misfits = (np.pad(x.cumsum(axis=1), ((0, 0), (1, 0))) for x in (prices, 1 - fits))
        places = np.arange(self.columns + 1)
        left, right = places[:, np.newaxis], places
        is_open = (left < right) & (left <= self.max_left) & (right >= self.min_right)
        is_usable = is_open & (misfits[:, np.newaxis] == misfits[..., np.newaxis])
        worths = np.where(is_usable, sums[:, np.newaxis] - sums[..., np.newaxis], -np.inf)
        worths[:, places, places] = np.where(places == 0, 0, -np.inf)  # stands for any closed row
        return worths

    def climb(
        self, start: Segment, weight: int, worths: RealTables
    ) -> Iterator[tuple[float, Segment]]:
        """Yield (worth, segment) for allowed segments of rising worth per unit of weight."""
        rows = np.arange(self.rows)
        left, right = np.array(start.left), np.array(start.right)
        right = np.where(np.isfinite(worths[rows, left, right]), right, left)
        if (left < right).any():  # often close a row, so that a limit on size leaves room to move
            i = self.random.choice(np.flatnonzero(left < right))
            right[i] = left[i] if self.random.random() < 0.7 else right[i]
        segment = Segment(weight, tuple(left.tolist()), tuple(right.tolist()))
        own = np.where(left < right, worths[rows, left, right], 0)
        if (left < right).any() and self.allows(segment):
            yield own.sum(), segment
        # A move's gain is divided by a power of the area that it adds, in case a rule limits area.
        places, area_power = np.arange(self.columns + 1), self.random.choice([0, 0.5, 1])
        while True:
            gains = (worths - own[:, np.newaxis, np.newaxis]).ravel()
            moves = np.flatnonzero(gains > 1e-7)
            row, first, last = np.unravel_index(moves, (self.rows, len(places), len(places)))
            added = np.maximum(last - first - (right - left)[row], 0.5)
            order = np.argsort(-gains[moves] / added**area_power)
            if len(order) > _MOVES_TRIED:  # the small moves are the likeliest to be allowed
                rest = order[_MOVES_TRIED // 2 :]
                smallest = rest[np.argsort(added[rest], kind="stable")[: _MOVES_TRIED // 2]]
                order = np.append(order[: _MOVES_TRIED // 2], smallest)
            for i, p, q in zip(*(x[order].tolist() for x in (row, first, last)), strict=True):
                if moved := self._moved(segment, i, p, q):
                    segment, own[i] = moved, worths[i, p, q]
                    left, right = np.array(segment.left), np.array(segment.right)
                    break
            else:
                return
            if (left < right).any():
                yield own.sum(), segment

    def _moved(self, segment: Segment, i: int, p: int, q: int) -> Segment | None:
        """Return the segment with row i open from p up to q, or ``None`` if a rule forbids it."""
        left, right = list(segment.left), list(segment.right)
        left[i], right[i] = (p, q) if p < q else (max(left[i], self.min_right),) * 2
        if self.allows(moved := Segment(segment.weight, tuple(left), tuple(right))):
            return moved
        if self.rows_are_tied:
            self._place_closed_rows(left, right)
            if self.allows(moved := Segment(segment.weight, tuple(left), tuple(right))):
                return moved
        return None

    def _place_closed_rows(self, left: list[int], right: list[int]) -> None:
        """Close each run of closed rows at a place that both open neighbours reach, if any does."""
        above = -1
        for below in range(self.rows + 1):
            if below == self.rows or left[below] < right[below]:
                if count := below - above - 1:
                    upper = left[above] if above >= 0 else 0
                    place = max(self.min_right, upper, left[below] if below < self.rows else 0)
                    left[above + 1 : below] = right[above + 1 : below] = [place] * count
                above = below
