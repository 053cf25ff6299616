"""Column generation for the LP over all segments, and a diving heuristic on that LP.

The *price* of a bixel is its dual value. The *worth* of a segment is the sum of the prices of its
open bixels. A segment improves the LP if it is worth more than a unit of beam-on time costs.
"""

import math
from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, RealMatrix, Reals, Vector
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.formulations.parts.weighted_segments import plan_of
from mlcseg_solvers.algorithms.general.master import Master
from mlcseg_solvers.algorithms.mixes.paths import Pricing
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run

_TOLERANCE = 1e-6


def improving_segments(
    pricing: Pricing, prices: RealMatrix, threshold: float, may_open: FlagMatrix
) -> tuple[float, list[Segment]]:
    """Return the greatest worth, and several segments that are worth more than ``threshold``.

    After each segment is found, the prices of its bixels are lowered until its worth equals the
    threshold. The next segment is therefore a different one.
    """
    worth, segment = pricing.best_segment(prices, may_open)
    most, found, places = worth, list[Segment](), np.arange(prices.shape[1])
    while segment and worth > threshold + _TOLERANCE and len(found) < TUNING.segments_per_round:
        found.append(segment)
        left, right = (np.array(bank)[:, np.newaxis] for bank in (segment.left, segment.right))
        is_open = (left <= places) & (places < right)
        prices = prices - is_open * ((worth - threshold) / is_open.sum())
        worth, segment = pricing.best_segment(prices, may_open)
    return most, found


class Columns:
    """A master LP and its pricing. Both ``bounds`` and ``dive`` can be stopped and resumed.

    Attributes:
        is_solved: no segment improves the LP.
        is_infeasible: the dual values have proved that no plan exists.
    """

    def __init__(
        self, master: Master, pricing: Pricing, run: Run, random: np.random.Generator
    ) -> None:
        self.master, self.aim, self.pricing = master, master.aim, pricing
        self.run, self.random = run, random
        self.is_solved = self.is_infeasible = False
        self._centre, self._bound = np.zeros(master.prices.size + 1), -math.inf

    def add(self, plan: Plan) -> list[int]:
        """Add a plan's segments, and return their numbers."""
        units = [Segment(1, one.left, one.right) for one in plan]
        self.master.add(units)
        return [self.master.numbers[one] for one in units]

    def bounds(self) -> Iterator[float]:
        """Generate columns, and yield each Lagrangian bound that is better than the last.

        The dual values are smoothed: pricing uses a point between the master's dual values and
        those that gave the best bound. If that finds no improving column, the point moves towards
        the master's.
        """
        master, aim = self.master, self.aim
        may_open = master.fix(np.zeros(0, np.int64), aim.room).most > 0
        while not self.is_solved and not self.run.should_stop() and master.solve():
            own, smoothing, added = np.append(master.prices, master.time_price), TUNING.smoothing, 0
            for share in np.arange(smoothing, -smoothing / 8, -smoothing / 4):
                point = own + max(share, 0) * (self._centre - own)
                prices, time_price = point[:-1].reshape(may_open.shape), point[-1]
                threshold = aim.rates.time + time_price
                most, found = improving_segments(self.pricing, prices, threshold, may_open)
                duals = prices, time_price, threshold - max(most, 0)
                if master.misses_dose and aim.proves_infeasibility(*duals):
                    self.is_infeasible = self.is_solved = True
                    return
                if (bound := aim.bound(*duals)) > self._bound:
                    self._centre, self._bound = point, bound
                    yield bound
                if added := master.add(found) and self._any_improves(found):
                    break
            self.is_solved = not added

    def dive(self, kept: Plan, best: Incumbent) -> Iterator[Plan | None]:
        """Fix the segments of ``kept``, and then round one weight at a time.

        After each rounding, new columns may bring the LP's value down again. Each step yields
        ``None``, and the last yields the plan. The dive ends early if the LP cannot beat the
        incumbent, and that plan lacks some dose.
        """
        master, numbers = self.master, self.add(kept)
        fixed = np.zeros(len(master.segments), np.int64)
        np.add.at(fixed, numbers, kept.weights)
        goal, rounds, room = best.bound, 0, master.fix(fixed, self.aim.room).most
        step = max(self.aim.problem.objective_step, 2 * _TOLERANCE)
        while master.solve():
            yield None
            cutoff, rounds = best.objective - step + _TOLERANCE, rounds + 1
            is_too_costly = master.value > min(math.ceil(goal - _TOLERANCE) + _TOLERANCE, cutoff)
            if is_too_costly and rounds <= TUNING.rounds_in_dive and self._add_fitting(room):
                continue
            fixed = np.floor(master.copies + _TOLERANCE).astype(np.int64)
            fractions = master.copies - fixed
            if master.misses_dose or master.value > cutoff or fractions.max(initial=0) < _TOLERANCE:
                break
            self._round_one_up(fixed, fractions)
            before, room = room, master.fix(fixed, self.aim.room).most
            if np.array_equal(before, room):
                break
            goal, rounds = max(goal, master.value), 0
        used = np.flatnonzero(fixed)
        units = plan_of((master.segments[k] for k in used), len(room))
        yield Plan(fixed[used], units.left, units.right)

    def _add_fitting(self, room: Matrix) -> int:
        master, threshold = self.master, self.aim.rates.time + self.master.time_price
        return master.add(improving_segments(self.pricing, master.prices, threshold, room > 0)[1])

    def _round_one_up(self, fixed: Vector, fractions: Reals) -> None:
        """Round up a large fractional weight, among the segments that still fit the dose bounds."""
        room = self.aim.room.most - self.master.dose_of(fixed)
        fractions = fractions * (self.master.doses <= room.ravel()).all(axis=1)
        if fractions.max() >= _TOLERANCE:
            noise = self.random.uniform(TUNING.least_noise, 1, len(fixed))
            fixed[(fractions * noise).argmax()] += 1

    def _any_improves(self, segments: list[Segment]) -> bool:
        master = self.master
        worths = master.doses[[master.numbers[one] for one in segments]] @ master.prices.ravel()
        return bool(worths.max() > self.aim.rates.time + master.time_price + _TOLERANCE)
