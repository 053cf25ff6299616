"""A diving heuristic: round the master's weights one by one, and generate columns after each."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.large_segments.proximal import Pricing, ProximalMaster
from mlcseg_solvers.engine.run import Run


class _Tuning(NamedTuple):
    """The constants of a dive. A *round* is one call of ``ProximalMaster.improve``."""

    pull: float = 0.5  # how far the centre moves towards the new prices in each round
    rounds_per_batch: int = 6
    first_batches: int = 15  # at most, before the first rounding
    later_batches: int = 4  # at most, after each
    tolerance: float = 0.3  # on the LP's value, in units of change
    relative_tolerance: float = 1e-3
    rounds_up_from: float = 0.7  # the least fractional part that is rounded up
    noise: float = 0.3  # on the weights, when the largest is chosen
    least_rest: float = 0.3  # the sum of the weights at which a dive ends
    tries: int = 3  # roundings to try, until one keeps the LP's value at the goal

    # When time is short, these apply to the number of rounds that is left for each rounding.
    time_share: float = 0.9
    rounds_to_retry: int = 20  # with fewer, only one rounding is tried
    fewest_rounds: int = 4  # with fewer, several weights are rounded at once
    most_at_once: float = 0.15  # of the sum of the weights


TUNING = _Tuning()


class Dive:
    """One dive, which turns a fractional solution of the master into a plan."""

    def __init__(
        self, master: ProximalMaster, price: Pricing, random: np.random.Generator, run: Run
    ) -> None:
        self.master, self.price, self.random, self.run = master, price, random, run
        self.unit = max(master.problem.objective_step, master.problem.change_weight) or 1
        self.began, self.rounds_made = run.elapsed(), 0

    def plan(self, goal: float) -> Plan:
        """Round all weights, and return the plan.

        ``goal`` is the objective to hope for. It is raised whenever the LP's value passes it.
        """
        self._reoptimise(self.master, goal, TUNING.first_batches)
        while self.master.weights.sum() > TUNING.least_rest and not self.run.should_stop():
            units = np.ceil(self.master.dual_value() / self.unit - TUNING.tolerance)
            goal = max(goal, self.unit * units)
            self.master = self._best_child(goal)
        # If time ran out, round the rest at random, in a way that keeps their sum.
        sums = np.floor(self.master.weights.cumsum() + self.random.random()).astype(np.int64)
        if self.run.should_stop():
            self.master.fix(self.master.segments.plan(np.diff(sums, prepend=0)))
        return self.master.fixed

    def _best_child(self, goal: float) -> ProximalMaster:
        """Try rounding each of the largest weights, and return the master that results.

        The first rounding that keeps the LP's value at the goal is taken, or else the best.
        """
        weights, spare = self.master.weights, self._spare_rounds()
        order = np.argsort(-weights * self.random.uniform(1 - TUNING.noise, 1, len(weights)))
        most = TUNING.most_at_once * weights.sum() + 1
        count = max(int(min(TUNING.fewest_rounds / spare, most)), 1)
        children = []
        for first in range(min(TUNING.tries, len(order))):
            children.append(child := self._with_fixed(order[first : first + count]))
            if (
                self._reoptimise(child, goal, TUNING.later_batches)
                or spare < TUNING.rounds_to_retry
            ):
                return child
        return min(children, key=ProximalMaster.dual_value)

    def _with_fixed(self, chosen: Vector) -> ProximalMaster:
        child = self.master.copy()
        units = np.maximum(child.weights[chosen] + 1 - TUNING.rounds_up_from, 1).astype(np.int64)
        child.fix(child.segments.where(chosen).plan(units))
        child.weights[chosen] = np.maximum(child.weights[chosen] - units, 0)
        return child

    def _reoptimise(self, master: ProximalMaster, goal: float, batches: int) -> bool:
        """Solve the LP again approximately, and return whether its value meets the goal."""
        slack = TUNING.tolerance * self.unit + TUNING.relative_tolerance * goal
        spare = self._spare_rounds()
        rounds = int(np.clip(spare, TUNING.fewest_rounds, TUNING.rounds_per_batch))
        for _ in range(batches):
            for _ in range(rounds):
                if not self.run.should_stop():
                    master.improve(self.price, TUNING.pull)
            self.rounds_made, spare = self.rounds_made + rounds, spare - rounds
            if spare < rounds or abs(master.primal_value() - master.dual_value()) < slack:
                break
        return master.dual_value() <= goal + slack

    def _spare_rounds(self) -> float:
        """Estimate how many rounds the remaining time allows for each remaining rounding."""
        if not self.rounds_made:
            return np.inf
        seconds = (self.run.elapsed() - self.began) / self.rounds_made
        roundings = min(self.master.weights.sum(), 2 * self.master.prices.size) + 1
        return max(float(TUNING.time_share * self.run.remaining() / (seconds * roundings)), 1e-9)
