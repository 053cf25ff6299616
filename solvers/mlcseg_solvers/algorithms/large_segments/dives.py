"""Dive and price: round the master's weights one by one, and price again after each."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.large_segments.proximal import Pricing, ProximalMaster
from mlcseg_solvers.engine.run import Run


class Tuning(NamedTuple):
    """A *round* is one call of ``ProximalMaster.improve``; they come in batches."""

    pull: float = 0.5
    rounds_per_batch: int = 6
    first_batches: int = 15  # at most, before the first rounding
    later_batches: int = 4  # at most, after each
    tolerance: float = 0.3  # on the LP's value, in units of change
    relative_tolerance: float = 1e-3
    rounds_up_from: float = 0.7
    noise: float = 0.3  # on the weights, when the largest is chosen
    least_rest: float = 0.3  # the sum of the weights at which a dive ends
    tries: int = 3  # roundings, until one keeps the LP at the aim

    # When time is short, by the rounds that are left for each rounding:
    time_share: float = 0.9
    rounds_to_retry: int = 20  # below which only one rounding is tried
    fewest_rounds: int = 4  # below which several are made at once
    most_at_once: float = 0.15  # of the sum of the weights


TUNING = Tuning()


class Dive:
    """One way from a fractional solution down to a plan."""

    def __init__(
        self, master: ProximalMaster, price: Pricing, random: np.random.Generator, run: Run
    ) -> None:
        self.master, self.price, self.random, self.run = master, price, random, run
        self.unit = max(master.problem.objective_step, master.problem.change_weight) or 1
        self.began, self.rounds_made = run.elapsed(), 0

    def plan(self, aim: float) -> Plan:
        """Round all weights. ``aim`` is the cost to hope for; it rises with the LP's value."""
        self._settle(self.master, aim, TUNING.first_batches)
        while self.master.weights.sum() > TUNING.least_rest and not self.run.should_stop():
            units = np.ceil(self.master.dual_value() / self.unit - TUNING.tolerance)
            aim = max(aim, self.unit * units)
            self.master = self._best_child(aim)
        # If time ran out, round the rest at random, so that their sum stays.
        sums = np.floor(self.master.weights.cumsum() + self.random.random()).astype(np.int64)
        if self.run.should_stop():
            self.master.fix(self.master.segments.plan(np.diff(sums, prepend=0)))
        return self.master.fixed

    def _best_child(self, aim: float) -> ProximalMaster:
        """Try the largest weights, until one keeps the LP at the aim; or else take the best."""
        weights, spare = self.master.weights, self._spare_rounds()
        order = np.argsort(-weights * self.random.uniform(1 - TUNING.noise, 1, len(weights)))
        most = TUNING.most_at_once * weights.sum() + 1
        count = max(int(min(TUNING.fewest_rounds / spare, most)), 1)
        children = []
        for first in range(min(TUNING.tries, len(order))):
            children.append(child := self._with_fixed(order[first : first + count]))
            if self._settle(child, aim, TUNING.later_batches) or spare < TUNING.rounds_to_retry:
                return child
        return min(children, key=ProximalMaster.dual_value)

    def _with_fixed(self, chosen: Vector) -> ProximalMaster:
        child = self.master.copy()
        whole = np.maximum(child.weights[chosen] + 1 - TUNING.rounds_up_from, 1).astype(np.int64)
        child.fix(child.segments.where(chosen).plan(whole))
        child.weights[chosen] = np.maximum(child.weights[chosen] - whole, 0)
        return child

    def _settle(self, master: ProximalMaster, aim: float, batches: int) -> bool:
        """Make rounds until the LP is nearly solved again, and say whether it is at the aim."""
        slack = TUNING.tolerance * self.unit + TUNING.relative_tolerance * aim
        spare = self._spare_rounds()
        rounds = int(np.clip(spare, TUNING.fewest_rounds, TUNING.rounds_per_batch))
        for _ in range(batches):
            for _ in range(rounds):
                if not self.run.should_stop():
                    master.improve(self.price, TUNING.pull)
            self.rounds_made, spare = self.rounds_made + rounds, spare - rounds
            if spare < rounds or abs(master.primal_value() - master.dual_value()) < slack:
                break
        return master.dual_value() <= aim + slack

    def _spare_rounds(self) -> float:
        """Estimate how many rounds there is time for, after each rounding that is left."""
        if not self.rounds_made:
            return np.inf
        seconds = (self.run.elapsed() - self.began) / self.rounds_made
        roundings = min(self.master.weights.sum(), 2 * self.master.prices.size) + 1
        return max(float(TUNING.time_share * self.run.remaining() / (seconds * roundings)), 1e-9)
