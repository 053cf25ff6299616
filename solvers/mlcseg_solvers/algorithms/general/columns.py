"""The steps of ``price-and-dive`` that work on columns: generate them, dive, and combine them."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.formulations.parts.weighted_segments import plan_of
from mlcseg_solvers.algorithms.general.descent import Descent
from mlcseg_solvers.algorithms.general.master import Master
from mlcseg_solvers.algorithms.general.pricing import Pricing
from mlcseg_solvers.algorithms.general.reach import Room
from mlcseg_solvers.algorithms.general.tuning import TUNING
from mlcseg_solvers.engine.run import Run

_TOLERANCE = 1e-6


class Columns:
    """A master LP with two ways to price: a quick local search, and an exact integer program.

    Attributes:
        is_infeasible: the dual values have proved that no plan exists with the weights tried.
    """

    def __init__(self, master: Master, pricing: Pricing, run: Run) -> None:
        self.master, self.pricing, self.aim, self.run = master, pricing, master.aim, run
        self.random = np.random.default_rng(run.seed or 0)
        self.descent = Descent(self.aim.problem, self.random)
        self.is_infeasible = False

    def add_allowed(self, segments: Iterable[Segment]) -> None:
        self.master.add(x for x in segments if x.left != x.right and self.descent.allows(x))

    def greedy(self) -> Plan:
        """Build a plan by adding the segment that covers the most missing dose.

        If no segment is found before the dose is complete, the plan is returned as it is.
        """
        room, descent = self.aim.room, self.descent
        segments: list[Segment] = []
        while room.least.max() > 0 and not self.run.should_stop():
            weights = [weight for weight in self.pricing.weights if room.takes(weight).any()]
            climbs: list[tuple[float, Segment]] = []
            for weight in weights[:: len(weights) // TUNING.weights_in_greedy + 1]:
                needs = room.least.clip(0, weight) * room.least
                worths = descent.worths(needs, room.takes(weight).astype(np.int64))
                climbs += descent.climb(descent.closed(), weight, worths)
            if not climbs:
                break
            segments.append(max(climbs, key=lambda climb: climb[0])[1])
            room = room.after(self.aim.problem.delivered_by(plan_of(segments[-1:], 0)))
        return plan_of(segments, descent.rows)

    def generate(self, on_bound: Callable[[float], bool]) -> None:
        """Solve the LP by column generation.

        ``on_bound`` is called with each lower bound, and returns whether to continue.
        """
        master, aim = self.master, self.aim
        room = master.fix(np.zeros(0, np.int64), aim.room)
        began, exact_seconds = self.run.elapsed(), 0.0
        while not self.run.should_stop() and master.solve():
            added, now = self._add_by_descent(room, TUNING.climbs_at_root), self.run.elapsed()
            # Only exact pricing gives bounds, so it gets its share even while descent succeeds.
            if added and exact_seconds > TUNING.share_for_exact_pricing * (now - began):
                continue
            found, least = self.pricing.cheapest(master.prices, master.time_price, room)
            exact_seconds += self.run.elapsed() - now
            if least > -math.inf:
                duals = master.prices, master.time_price, least
                self.is_infeasible = master.misses_dose and aim.proves_infeasibility(*duals)
                if self.is_infeasible or not on_bound(aim.bound(*duals)):
                    return
            if master.add(found):
                self._add_by_descent(room, TUNING.climbs_at_root, found)
            elif not added:
                return

    def dive(self, kept: Plan, cutoff: float) -> Plan:
        """Fix the segments of ``kept``, and then fix more until the LP's solution is integer.

        New columns are generated after each step. If the LP reaches ``cutoff`` or cannot deliver
        the dose, the segments fixed so far are returned, and they may miss the dose bounds.
        """
        master = self.master
        master.add(kept)
        fixed = np.zeros(len(master.segments), np.int64)
        np.add.at(fixed, [master.numbers[one] for one in kept], 1)
        while self._reoptimise(master.fix(fixed, self.aim.room), cutoff):
            copies = master.copies
            floors = np.floor(copies + _TOLERANCE).astype(np.int64)
            if (copies - floors).max(initial=0) < _TOLERANCE:
                return master.plan(floors)
            fixed = self._fix_more(np.pad(fixed, (0, len(floors) - len(fixed))), floors)
        return master.plan(fixed)

    def combine(self) -> Plan | None:
        """Solve the integer program over all the segments seen."""
        copies = self.master.best_integer_copies(Run(self.run.remaining(), seed=self.run.seed))
        return None if copies is None else self.master.plan(copies)

    def _fix_more(self, fixed: Vector, floors: Vector) -> Vector:
        """Return the copies to fix next.

        These are the LP's values rounded down, if that fixes more than before. Otherwise one copy
        is added, preferably of a large segment with a large fractional part.
        """
        if not self.aim.room.takes(
            self.master.dose_of(floors)
        ).all():  # some bixel could not be finished
            floors = fixed
        if (floors > fixed).any():
            return floors
        fractions = self.master.copies - floors
        perturbed = fractions * self.random.uniform(TUNING.least_noise, 1, len(fractions))
        floors[(perturbed * np.sqrt(self.master.doses.sum(axis=1))).argmax()] += 1
        return floors

    def _reoptimise(self, room: Room, cutoff: float) -> bool:
        """Generate columns again; say if the LP then delivers the dose below ``cutoff``."""
        master, exact_rounds = self.master, TUNING.exact_rounds_in_dive
        for number in range(TUNING.most_rounds_in_dive):
            if self.run.should_stop() or not master.solve():
                return False
            is_good = not master.misses_dose and master.value < cutoff
            if is_good and (number >= TUNING.rounds_in_dive or cutoff < math.inf):
                return True
            if self._add_by_descent(room, TUNING.climbs_in_dive):
                continue
            if is_good or not exact_rounds or (not master.misses_dose and cutoff < math.inf):
                return bool(is_good)
            exact_rounds -= 1
            found = self.pricing.cheapest(master.prices, master.time_price, room)[0]
            if not master.add(found):
                return False
            self._add_by_descent(room, TUNING.climbs_in_dive, found)
        return False

    def _add_by_descent(self, room: Room, climbs: int, starts: list[Segment] | None = None) -> int:
        """Run ``climbs`` local searches, and return how many improving segments they added."""
        master, rates, descent = self.master, self.aim.rates, self.descent
        starts = starts or [*master.in_use(), *[descent.closed()] * 3]
        weights = [weight for weight in self.pricing.weights if weight <= room.most.max()]
        found, tables = [], {}
        for k in self.random.integers(len(starts), size=climbs if weights else 0):
            weight = starts[k].weight
            if weight not in weights or self.random.random() < TUNING.share_of_new_weights:
                weight = weights[int(len(weights) * self.random.random() ** 2)]
            if weight not in tables:
                tables[weight] = descent.worths(master.prices, room.takes(weight).astype(np.int64))
            threshold = rates.time + master.time_price + rates.segment / weight + _TOLERANCE
            climbed = descent.climb(starts[k], weight, tables[weight])
            found += [segment for worth, segment in climbed if worth > threshold][-2:]
            if self.run.should_stop():
                break
        return master.add(found)
