"""What one search minimises, as rates, and the lower bound that any prices give on it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, RealTables
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, cost_of_heavier, heaviest_weight, most_segments
from mlcseg_solvers.algorithms.general.reach import Reach, Room
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_MOST_PIECES = 20  # on each side of the target, for squares
_EVERY_DOSE = Reach()


@dataclass(frozen=True)
class Aim:
    """Minimise these rates within the problem's rules and dose bounds, in at most ``most_time``."""

    problem: Problem
    rates: Rates
    most_time: float = np.inf
    reach: Reach = _EVERY_DOSE
    only_dose: Matrix | None = None

    @cached_property
    def most_segments(self) -> float:
        return min(most_segments(self.problem), self.most_time)

    @cached_property
    def heaviest(self) -> int:
        return heaviest_weight(self.problem)

    @cached_property
    def cost_of_heavier(self) -> float:
        """Bound the cost of a plan with a weight above ``heaviest``; infinite if none is needed."""
        if self.most_time <= self.heaviest:
            return np.inf
        return cost_of_heavier(self.problem, self.rates)

    @cached_property
    def limits(self) -> tuple[Matrix, Matrix]:
        """The dose bounds, cut to what an optimum can deliver."""
        if self.only_dose is not None:
            return self.only_dose, self.only_dose
        lower, upper = self.problem.dose_bounds()
        most = max(int(self.most_segments) * self.heaviest, int(self.problem.a.max()))
        lower = self.reach.above(lower)
        return lower, self.reach.below(np.minimum(upper, np.maximum(lower, most)))

    @cached_property
    def room(self) -> Room:
        return Room(*self.limits, self.reach)

    def in_units_of(self, unit: float) -> "Aim":
        time, segment, change, norm, constant = self.rates
        rates = Rates(time / unit, segment / unit, change / unit, norm, constant / unit)
        return replace(self, rates=rates)

    def for_nearest_map(self) -> "Aim":
        """Aim to deliver quickly the map nearest to the target that the weights reach."""
        a = self.problem.a.clip(*self.limits)
        below, above = self.reach.below(a), self.reach.above(a)
        nearest = np.where(a - below <= above - a, below, above)
        return replace(self, rates=Rates(time=1), only_dose=nearest)

    def dose_cost(self, dose: RealTables) -> RealTables:
        costs: RealTables = self.rates.change * abs(dose - self.problem.a) ** self.rates.norm
        return costs

    def breakpoints(self) -> RealTables:
        """Return doses between which a bixel's cost is nearly linear, ``[point, row, column]``."""
        a, (lower, upper) = self.problem.a, self.limits
        steps = np.zeros(0)
        if self.rates.norm == 2:
            far = int(a.max()) + 1
            spacing = np.linspace if far <= _MOST_PIECES else np.geomspace
            steps = np.unique(spacing(1, far, min(far, _MOST_PIECES)).round())
        offsets = np.concatenate([[-np.inf], -steps[::-1], [0], steps, [np.inf]])
        points: RealTables = (a + offsets[:, np.newaxis, np.newaxis]).clip(lower, upper)
        if self.reach.has_gaps:
            return np.sort(self._reached_around(points), axis=0)
        return points

    def bound(self, prices: RealMatrix, time_price: float, least_reduced_cost: float) -> float:
        """Give the Lagrangian bound.

        Segments that make a profit are allowed for in the better of two ways: by charging the
        profit for each segment that an optimum can have, or by shrinking the prices until it is
        gone.
        """
        profit = max(-least_reduced_cost, 0)
        bound = self._dose_value(prices) - profit * self.most_segments
        if cheapest := self.rates.time + time_price + self.rates.segment:
            bound = max(bound, self._dose_value(prices / (1 + profit / cheapest)))
        return self.rates.constant + bound - (time_price * self.most_time if time_price else 0)

    def is_out_of_reach(
        self, prices: RealMatrix, time_price: float, least_reduced_cost: float
    ) -> bool:
        """Say whether every allowed dose is worth more than any plan's segments can be."""
        lower, upper = self.limits
        dearest = (self.rates.time + time_price) * self.heaviest + self.rates.segment
        most = self.most_segments * max(dearest - least_reduced_cost, 0)
        return bool((prices * np.where(prices > 0, lower, upper)).sum() > 1.001 * most + 1e-3)

    def _reached_around(self, doses: RealTables) -> RealTables:
        return np.concatenate([self.reach.below(doses), self.reach.above(doses)])

    def _dose_value(self, prices: RealMatrix) -> float:
        """Return Σ min(cost + price × dose) over the whole doses of each bixel."""
        a, (lower, upper) = self.problem.a, self.limits
        doses: list[RealMatrix | Matrix] = [lower, upper, a]
        if self.rates.norm == 2 and self.rates.change:
            doses.append(np.rint(a - prices / (2 * self.rates.change)))
        dose = self._reached_around(np.array(doses, np.float64).clip(lower, upper))
        return float((self.dose_cost(dose) + prices * dose).min(axis=0).sum())


class _TotalChange(Problem):
    """Ranks plans by the secondary objective of ``WithinTolerance``."""

    objective_is_whole = True
    least_objective = 0

    def objective(self, plan: Plan) -> int:
        return int(abs(self.delivered_by(plan) - self.a).sum())


def record_of_change(problem: Problem, run: Run, plan: Plan, known: Iterable[Outcome]) -> Incumbent:
    """Begin the record of the total change, with this plan and the bounds of other answers."""
    change = Incumbent(_TotalChange(problem.a), run)
    change.offer(plan)
    for other in known:  # a bound on the change holds at that beam-on time or less
        if other.plan is not None and other.plan.beam_on_time >= plan.beam_on_time:
            change.raise_bound(other.change_bound)
    return change
