"""The two annealing schedules.

``cooled`` lowers the temperature to minimise a cost. ``shortened`` takes a unit of beam-on time
away, and walks at a constant temperature until the dose is within its bounds again.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, frozen
from mlcseg_models.core.plan import Plan, some_segments, split_evenly
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.mixes.annealing.costs import Blur, Dose
from mlcseg_solvers.algorithms.mixes.annealing.moves import Workspace
from mlcseg_solvers.algorithms.mixes.annealing.slots import TIME, Slots
from mlcseg_solvers.algorithms.mixes.annealing.walk import Conditions, walk
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.algorithms.mixes.tuning import TUNING, Walk
from mlcseg_solvers.algorithms.penumbra.gram import bandwidth
from mlcseg_solvers.engine.run import Run

_ANY_TIME = 2**62


@dataclass
class Annealer:
    """Minimises a cost of beam-on time and change, at these ``rates``, within the dose bounds.

    Attributes:
        quadratic: ``(down, across, moments)``, which adds the cost Σ d × (down · d · across − 2
            moments) of the dose d.
        lightest: the least weight of a segment.
    """

    target: Matrix
    bounds: tuple[Matrix, Matrix]
    rates: Rates
    rules: Rules
    run: Run
    random: np.random.Generator
    quadratic: tuple[RealMatrix, RealMatrix, RealMatrix] | None = None
    lightest: int = 1

    def cooled(
        self, start: Plan, warmth: float, strictness: float, most_time: float
    ) -> Iterator[Plan]:
        """Cool for the time that is left.

        Yield each better plan within the dose bounds, and at the end the last plan, which may miss
        them. ``warmth``, from 0 to 1, sets the starting temperature. ``strictness`` scales the
        penalties outside the bounds.
        """
        run, rates, began, seconds = self.run, self.rates, self.run.elapsed(), self.run.remaining()
        first_unit = max(int(np.maximum(self.target, self.bounds[0]).max()) // TUNING.levels, 1)
        first_unit = unit = max(round(first_unit**warmth), 1)
        slots, workspace, dose = self.prepared(start, unit)
        least = math.inf
        while True:
            if not dose.outside[0] and (cost := self.cost(slots, dose)) < least:
                least = cost
                yield slots.plan()
            if run.should_stop():
                break
            progress = (run.elapsed() - began) / seconds
            wanted = round(first_unit ** (1 - TUNING.lightening_speed * progress))
            if wanted < unit / 1.5:
                unit = max(wanted, 1)
                slots, workspace, dose = self.prepared(slots.plan(), unit)
            moved = max(unit, self.lightest)
            step = self.typical_step(dose, moved)
            warm = TUNING.cold * (TUNING.hot / TUNING.cold) ** (warmth * (1 - progress))
            temperature = warm * step * moved * min(20 * max(0.97 - progress, 0), 1)
            penalty = strictness * step * (1 + 2 * progress)
            limit = int(min(most_time, _ANY_TIME))
            dose.penalties.clip(penalty, None, dose.penalties)
            conditions = Conditions(
                temperature, unit, float(rates.time), limit, penalty, False, *self._fixed
            )
            walk(slots, workspace, dose, self.rules, conditions, self._attempts)
        yield slots.plan()

    def shortened(self, plan: Plan, most_time: float) -> Iterator[Plan]:
        """Yield ever shorter plans within the dose bounds, and then one that may miss them."""
        slots, workspace, dose = self.prepared(plan, 1)
        while not self.run.should_stop():
            time = int(slots.totals[TIME])
            if not dose.outside[0]:
                yield (plan := slots.plan())
                if not time:
                    return
                slots, workspace, dose = self.prepared(self._one_unit_shorter(plan), 1)
                most_time = time - 1
            limit = int(min(most_time, _ANY_TIME))
            temperature = TUNING.while_shortening * self.lightest
            conditions = Conditions(temperature, 1, 0.0, limit, 1.0, True, *self._fixed)
            walk(slots, workspace, dose, self.rules, conditions, self._attempts)
        yield slots.plan()

    @property
    def _fixed(self) -> tuple[Walk, int]:
        return TUNING.walk, self.lightest

    @property
    def _attempts(self) -> int:
        return min(TUNING.attempts_per_slice * self.target.size, TUNING.most_attempts_per_slice)

    def _one_unit_shorter(self, plan: Plan) -> Plan:
        """Take a unit of weight from the segment that leaves the fewest bixels underdosed.

        The segment is dropped if its weight falls below ``lightest``.
        """
        columns = self.target.shape[1]
        is_tight = plan.delivered(columns) <= self.bounds[0]
        sums, rows = np.pad(is_tight.cumsum(axis=1), ((0, 0), (1, 0))), np.arange(len(is_tight))
        missed = (sums[rows, plan.right] - sums[rows, plan.left]).sum(axis=1)
        weights = plan.weights.copy()
        weights[(missed + self.random.random(len(plan))).argmin()] -= 1
        is_kept = weights >= self.lightest
        return some_segments(plan, is_kept, weights[is_kept])

    def typical_step(self, dose: Dose, unit: int) -> float:
        """Estimate the cost per unit of changing one bixel's dose by ``unit``."""
        if self.quadratic:
            own = dose.blur.down[0, 0] * dose.blur.across[0, 0]
            return float(own * unit + abs(dose.blur.slopes).mean() / 2)
        rate = self.rates.change or self.rates.time or 1
        if self.rates.norm == 1:
            return float(rate)
        return float(rate * (2 * unit + abs(dose.delivered - self.target).mean()))

    def cost(self, slots: Slots, dose: Dose) -> float:
        change = (abs(dose.delivered - self.target).astype(np.float64) ** self.rates.norm).sum()
        cost = self.rates.change * change + self.rates.time * slots.totals[TIME]
        if self.quadratic:
            cost += (dose.delivered * (dose.blur.slopes / 2 - self.quadratic[2])).sum()
        return float(cost)

    def prepared(self, plan: Plan, unit: int) -> tuple[Slots, Workspace, Dose]:
        """Return the kernels' arrays for a plan, split into weights of about ``unit``."""
        spare = TUNING.spare_slots_per_line * sum(self.target.shape) + len(plan)
        slots = Slots.of(_split_segments(plan, unit, self.lightest), spare)
        delivered = np.ascontiguousarray(plan.delivered(self.target.shape[1]))
        target, lower, upper = (frozen(x.copy()) for x in (self.target, *self.bounds))
        outside = np.maximum(lower - delivered, delivered - upper).clip(0).sum(keepdims=True)
        dose = Dose(
            delivered,
            target,
            float(self.rates.change),
            self.rates.norm,
            lower,
            upper,
            np.ones(target.shape),
            outside.ravel(),
            self._blur(delivered),
        )
        dose.penalties[:] = self.typical_step(dose, unit)
        return slots, Workspace.beside(slots, self.random), dose

    def _blur(self, delivered: Matrix) -> Blur:
        if not self.quadratic:
            return Blur(-1, frozen(np.zeros((0, 0))), frozen(np.zeros((0, 0))), np.zeros((0, 0)))
        down, across, moments = self.quadratic
        reach = max(bandwidth(down), bandwidth(across))
        slopes = np.ascontiguousarray(2 * (down @ delivered @ across - moments))
        return Blur(reach, frozen(down.copy()), frozen(across.copy()), slopes)


def _split_segments(plan: Plan, unit: int, lightest: int) -> Plan:
    """Split each segment into copies of about ``unit`` weight, which can then change separately.

    The copies are heavier where there would be too many, or where they would be below ``lightest``.
    """
    weight = max(unit, plan.beam_on_time // TUNING.most_pieces)
    return split_evenly(plan, np.minimum(-(-plan.weights // weight), plan.weights // lightest))
