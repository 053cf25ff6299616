"""The objective of one search, and the Lagrangian lower bound that any dual values give on it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, RealTables
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.change_costs import breakpoints_of_square
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, cost_of_heavier, heaviest_weight, most_segments
from mlcseg_solvers.algorithms.general.reach import ReachableDoses, Room
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_EVERY_DOSE = ReachableDoses()


@dataclass(frozen=True)
class Aim:
    """What one search minimises, within the problem's rules and dose bounds.

    This may differ from the problem's own objective, as in the second stage of ``WithinTolerance``.

    Attributes:
        rates: the cost of a unit of beam-on time, of a segment, and of a unit of change.
        most_time: a limit on the beam-on time.
        reach: the doses that sums of the allowed weights can give.
        only_dose: if given, the map that must be delivered exactly.
    """

    problem: Problem
    rates: Rates
    most_time: float = np.inf
    reach: ReachableDoses = _EVERY_DOSE
    only_dose: Matrix | None = None

    @cached_property
    def most_segments(self) -> float:
        return min(most_segments(self.problem), self.most_time)

    @cached_property
    def heaviest(self) -> int:
        return heaviest_weight(self.problem)

    @cached_property
    def cost_of_heavier(self) -> float:
        """A lower bound for plans with a weight above ``heaviest``; ∞ if no optimum needs one."""
        if self.most_time <= self.heaviest:
            return np.inf
        return cost_of_heavier(self.problem, self.rates)

    @cached_property
    def limits(self) -> tuple[Matrix, Matrix]:
        """The dose bounds, narrowed to the doses that an optimal plan can deliver."""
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
        """Return the aim of least beam-on time for the reachable map nearest to the target."""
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
        steps = breakpoints_of_square(int(a.max()) + 1) if self.rates.norm == 2 else np.zeros(0)
        offsets = np.concatenate([[-np.inf], -steps[::-1], [0], steps, [np.inf]])
        points: RealTables = (a + offsets[:, np.newaxis, np.newaxis]).clip(lower, upper)
        if self.reach.has_gaps:
            return np.sort(self._reached_around(points), axis=0)
        return points

    def bound(self, prices: RealMatrix, time_price: float, least_reduced_cost: float) -> float:
        """Return the Lagrangian lower bound for these dual values.

        ``prices`` are the dual values of the bixels, and ``time_price`` is that of ``most_time``.
        If some segment has a negative reduced cost, there are two valid corrections, and the better
        is taken. One charges that cost for each segment that an optimum can have. The other scales
        the prices down until no reduced cost is negative.
        """
        profit = max(-least_reduced_cost, 0)
        bound = self._dose_term(prices) - profit * self.most_segments
        if cheapest := self.rates.time + time_price + self.rates.segment:
            bound = max(bound, self._dose_term(prices / (1 + profit / cheapest)))
        return self.rates.constant + bound - (time_price * self.most_time if time_price else 0)

    def proves_infeasibility(
        self, prices: RealMatrix, time_price: float, least_reduced_cost: float
    ) -> bool:
        """Say whether these dual values are a Farkas certificate that no plan exists.

        They are if, at these prices, every dose within the bounds is worth more than any plan can
        deliver.
        """
        lower, upper = self.limits
        greatest_cost = (self.rates.time + time_price) * self.heaviest + self.rates.segment
        most = self.most_segments * max(greatest_cost - least_reduced_cost, 0)
        return bool((prices * np.where(prices > 0, lower, upper)).sum() > 1.001 * most + 1e-3)

    def _reached_around(self, doses: RealTables) -> RealTables:
        return np.concatenate([self.reach.below(doses), self.reach.above(doses)])

    def _dose_term(self, prices: RealMatrix) -> float:
        """Return the sum over the bixels of min(cost + price × dose), over each one's doses."""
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


def incumbent_for_change(
    problem: Problem, run: Run, plan: Plan, known: Iterable[Outcome]
) -> Incumbent:
    """Return an incumbent for the total change, among plans no longer than ``plan``.

    It starts with ``plan``, and with the lower bounds of those ``known`` outcomes that apply.
    """
    change = Incumbent(_TotalChange(problem.a), run)
    change.offer(plan)
    for other in known:  # a bound on the change holds at that beam-on time or less
        if other.plan is not None and other.plan.beam_on_time >= plan.beam_on_time:
            change.raise_bound(other.change_bound)
    return change
