"""The turns of annealing and of column generation.

Calling a turn runs it until its time is up, and returns whether it wants another.
"""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_solvers.algorithms.mixes.annealing import Annealer
from mlcseg_solvers.algorithms.mixes.columns import Columns
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.outcome import Outcome


class Cooling:
    """Anneal the best plan. Successive turns start at different temperatures."""

    def __init__(self, plans: Plans, annealer: Annealer) -> None:
        self.plans, self.annealer, self._settings = plans, annealer, cycle(TUNING.coolings)

    def __call__(self) -> bool:
        plans = self.plans
        for plan in self.annealer.cooled(
            plans.best_or_nearest, *next(self._settings), plans.most_time
        ):
            plans.offer(plan)
            if plans.best.is_closed():
                break
        return True


class Shortening:
    """Look for a plan that is one unit shorter than the best, resuming from the last turn."""

    def __init__(self, plans: Plans, annealer: Annealer) -> None:
        self.plans, self.annealer = plans, annealer
        self._last_plan: Plan | None = None

    def __call__(self) -> bool:
        plans, start = self.plans, self._last_plan
        if start is None or start.beam_on_time >= plans.best.objective:
            start = plans.best_or_nearest
        for plan in self.annealer.shortened(start, plans.best.objective - 1):
            plans.offer(plan)
            self._last_plan = plan
            if plans.best.is_closed():
                break
        return True


class PricingAndDiving:
    """Solve the LP relaxation, for a lower bound or a proof of infeasibility.

    Then dive for plans, if the pricing keeps all the rules.
    """

    def __init__(self, plans: Plans, columns: Columns) -> None:
        self.plans, self.columns = plans, columns
        self._steps = self._dives()

    def __call__(self) -> bool:
        plans, columns, best = self.plans, self.columns, self.plans.best
        if not columns.is_solved:
            for plan in (*plans.seeds, plans.best_or_nearest):
                columns.add(plan)
            for bound in columns.bounds():
                best.raise_bound(bound)
                if best.is_closed() or best.bound >= columns.master.value - 1e-6:
                    columns.is_solved = True
                    break
        if columns.is_infeasible:
            best.absorb(Outcome(infeasible=no_plan_exists(plans.problem)))
        if plans.problem.collimator.one_way or not columns.pricing.is_exact:
            return not columns.is_solved
        while columns.is_solved and not best.is_over():
            plans.offer(next(self._steps))
        return columns.is_solved or bool(plans.run.should_stop())

    def _dives(self) -> Iterator[Plan | None]:
        """Dive repeatedly. Each dive after the first keeps a random part of the best plan."""
        plans, random = self.plans, self.plans.random
        kept = Plan.empty(len(plans.problem.a))
        while True:
            yield from self.columns.dive(kept, plans.best)
            if (plan := plans.best.plan) is not None:
                share = random.uniform(0, TUNING.most_kept_in_dive)
                weights = np.asarray(random.binomial(plan.weights, share))
                kept = some_segments(plan, weights > 0, weights[weights > 0])
