"""The LP over all segments, by column generation with longest paths; and dives on it."""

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

_NOISE = 1e-6


def dear_segments(
    paths: Pricing, prices: RealMatrix, even: float, may_open: FlagMatrix
) -> tuple[float, list[Segment]]:
    """Return the greatest worth, and several segments that are worth more than ``even``.

    After each, its bixels get just cheap enough for it to break even, so that the next differs.
    """
    worth, segment = paths.dearest(prices, may_open)
    most, found, places = worth, list[Segment](), np.arange(prices.shape[1])
    while segment and worth > even + _NOISE and len(found) < TUNING.segments_per_round:
        found.append(segment)
        left, right = (np.array(bank)[:, np.newaxis] for bank in (segment.left, segment.right))
        is_open = (left <= places) & (places < right)
        prices = prices - is_open * ((worth - even) / is_open.sum())
        worth, segment = paths.dearest(prices, may_open)
    return most, found


class Columns:
    """A master and its pricing. Either kind of work may be stopped and taken up again.

    Attributes:
        is_solved: no segment improves the LP.
        is_infeasible: the prices have proved that no plan exists.
    """

    def __init__(
        self, master: Master, paths: Pricing, run: Run, random: np.random.Generator
    ) -> None:
        self.master, self.aim, self.paths = master, master.aim, paths
        self.run, self.random = run, random
        self.is_solved = self.is_infeasible = False
        self._centre, self._bound = np.zeros(master.prices.size + 1), -math.inf

    def add(self, plan: Plan) -> list[int]:
        """Add a plan's segments, and return their numbers."""
        units = [Segment(1, one.left, one.right) for one in plan]
        self.master.add(units)
        return [self.master.numbers[one] for one in units]

    def bounds(self) -> Iterator[float]:
        """Work on the LP, and yield each Lagrangian bound.

        Pricing is between the master's prices and those of the best bound, which steadies it.
        """
        master, aim = self.master, self.aim
        may_open = master.fix(np.zeros(0, np.int64), aim.room).most > 0
        while not self.is_solved and not self.run.should_stop() and master.solve():
            own, smoothing, added = np.append(master.prices, master.time_price), TUNING.smoothing, 0
            for share in np.arange(smoothing, -smoothing / 8, -smoothing / 4):
                point = own + max(share, 0) * (self._centre - own)
                prices, time_price = point[:-1].reshape(may_open.shape), point[-1]
                even = aim.rates.time + time_price
                most, found = dear_segments(self.paths, prices, even, may_open)
                verdict = prices, time_price, even - max(most, 0)
                if master.misses_dose and aim.is_out_of_reach(*verdict):
                    self.is_infeasible = self.is_solved = True
                    return
                if (bound := aim.bound(*verdict)) > self._bound:
                    self._centre, self._bound = point, bound
                    yield bound
                if added := master.add(found) and self._any_pays(found):
                    break
            self.is_solved = not added

    def dive(self, kept: Plan, best: Incumbent) -> Iterator[Plan | None]:
        """Keep these segments, and fix more while pricing repairs the LP. Yield after each step.

        The last step gives the plan. It lacks some dose if the LP came to cost as much as the best.
        """
        master, numbers = self.master, self.add(kept)
        fixed = np.zeros(len(master.segments), np.int64)
        np.add.at(fixed, numbers, kept.weights)
        aim, rounds, room = best.bound, 0, master.fix(fixed, self.aim.room).most
        step = max(self.aim.problem.objective_step, 2 * _NOISE)
        while master.solve():
            yield None
            cutoff, rounds = best.objective - step + _NOISE, rounds + 1
            is_dear = master.value > min(math.ceil(aim - _NOISE) + _NOISE, cutoff)
            if is_dear and rounds <= TUNING.rounds_in_dive and self._add_fitting(room):
                continue
            fixed = np.floor(master.copies + _NOISE).astype(np.int64)
            fractions = master.copies - fixed
            if master.misses_dose or master.value > cutoff or fractions.max(initial=0) < _NOISE:
                break
            self._round_one_up(fixed, fractions)
            before, room = room, master.fix(fixed, self.aim.room).most
            if np.array_equal(before, room):
                break
            aim, rounds = max(aim, master.value), 0
        used = np.flatnonzero(fixed)
        units = plan_of((master.segments[k] for k in used), len(room))
        yield Plan(fixed[used], units.left, units.right)

    def _add_fitting(self, room: Matrix) -> int:
        master, even = self.master, self.aim.rates.time + self.master.time_price
        return master.add(dear_segments(self.paths, master.prices, even, room > 0)[1])

    def _round_one_up(self, whole: Vector, fractions: Reals) -> None:
        """Add a segment with a large fraction, if one still fits."""
        room = self.aim.room.most - self.master.dose_of(whole)
        fractions = fractions * (self.master.doses <= room.ravel()).all(axis=1)
        if fractions.max() >= _NOISE:
            whole[
                (fractions * self.random.uniform(TUNING.least_shake, 1, len(whole))).argmax()
            ] += 1

    def _any_pays(self, segments: list[Segment]) -> bool:
        master = self.master
        worths = master.doses[[master.numbers[one] for one in segments]] @ master.prices.ravel()
        return bool(worths.max() > self.aim.rates.time + master.time_price + _NOISE)
