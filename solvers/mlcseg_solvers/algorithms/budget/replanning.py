"""A local search under rules: change a weight, and replan rows under rising penalties."""

import math

import numpy as np

from mlcseg_models.core.arrays import Reals, Vector
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_solvers.algorithms.budget.evolution import geometric_weights
from mlcseg_solvers.algorithms.budget.passes import Draft, Pass, make_pass, settled_cost
from mlcseg_solvers.algorithms.budget.plans import Plans, trimmed
from mlcseg_solvers.algorithms.budget.row_program import RowProgram, Targets
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.shapes import Rules

_PROHIBITIVE = 1e4  # a multiple of the penalty for a dose out of bounds


class Replanning:
    """An iterated local search.

    Its ``current`` draft obeys the built-in rules, unless its ``cost`` is infinite.
    """

    def __init__(self, plans: Plans) -> None:
        problem = plans.problem
        self.plans, self.random, self.rows = plans, plans.random, len(problem.a)
        self.rules = Rules.of(problem.collimator, problem.a)
        self.rate = problem.change_weight + problem.beam_on_weight / problem.a.size or 1
        steepest = self.rate * plans.heaviest ** (problem.norm - 1) + problem.beam_on_weight
        self.targets = Targets.of(problem, problem.change_weight, TUNING.outside_bounds * steepest)
        at_once = min(plans.count, TUNING.segments_at_once)
        self.program = RowProgram.of(at_once, problem.a.shape[1], self.rules.one_way)
        self._violations = np.empty_like(self.program.leaf_costs)
        self._generator = self.random.integers(1, 2**62, size=1)
        self._least, self._starts_tried = math.inf, 0
        self.current, self.cost = self._drafted(Plan.empty(self.rows)), math.inf
        self._try(self.current, self._rows_outwards(), 1)

    def search(self) -> bool:
        """Take up the plans of the other searches, and search until the stage ends.

        Return true, to ask for more turns.
        """
        plans = self.plans
        if plans.best.objective < self._least and (plan := plans.best.plan):
            self._consider(self._drafted(plan))
        starts, self._starts_tried = plans.starts[self._starts_tried :], len(plans.starts)
        for start in starts:
            self._consider(self._drafted(start))
            for price in TUNING.first_prices:
                self._try(self._drafted(start), self._rows_outwards(), price)
        while not plans.best.is_over():
            draft, rows = Draft(*(part.copy() for part in self.current)), self._rows_outwards()
            if self.cost < math.inf and self.random.random() < TUNING.share_of_bands:
                rows = rows[: self.random.integers(2, TUNING.tallest_band + 1)]
            else:
                self._change_weights(draft)
            self._try(draft, rows, self._between(TUNING.first_prices[0], TUNING.first_prices[-1]))
        return True

    def _between(self, least: float, most: float) -> float:
        """Draw a number whose logarithm is uniform."""
        return float(least * (most / least) ** self.random.random())

    def _rows_outwards(self) -> Vector:
        """List the rows from a random one outwards, so that each borders those before it."""
        return np.argsort(abs(np.arange(self.rows) - self.random.random() * self.rows + 0.5))

    def _drafted(self, plan: Plan) -> Draft:
        """Pad a plan to the budget with closed segments. Under ``one_way``, sort the leaves."""
        plans, size, plan = self.plans, self.rules.size, trimmed(plan, self.plans.count)
        spare = geometric_weights(plans.heaviest, plans.count, 1, self.random)[0, len(plan) :]
        weights = np.append(plan.weights, spare).clip(plans.lightest, plans.heaviest)
        places = self.random.integers(size.columns + 1, size=(len(spare), 1))
        places = places.clip(size.min_right, size.max_left).repeat(self.rows, axis=1)
        left = np.vstack([plan.left, places]).clip(max=size.max_left)
        right = np.vstack([plan.right, places]).clip(size.min_right)
        if self.rules.one_way and (np.diff([left, right], axis=1) < 0).any():
            centres = np.average(left + right, axis=1, weights=right - left + 1e-6)
            return Draft(weights[np.argsort(centres)], np.sort(left, 0), np.sort(right, 0))
        return Draft(weights, left, right)

    def _change_weights(self, draft: Draft) -> None:
        """Change one or two weights slightly, reset a segment, or under ``one_way`` swap two."""
        weights, random, size = draft.weights, self.random, self.rules.size
        lightest, heaviest = self.plans.lightest, self.plans.heaviest
        k, chance = random.integers(len(weights)), random.random()
        if self.rules.one_way and chance < 0.3:
            weights[[k - 1, k]] = weights[[k, k - 1]]
        elif chance < 0.9:
            for k in random.integers(len(weights), size=1 + (chance > 0.6)):
                step = math.ceil(max(weights.mean(), 1) * random.random() ** 4)
                weight = weights[k] + (step if random.random() < 0.5 else -step)
                weights[k] = min(max(weight, lightest), heaviest)
        elif size.min_right > size.max_left and weights[k]:  # no row can close
            weights[k] = 0
        else:
            weights[k] = random.integers(lightest, max(weights.max(), lightest) + 1)
            if not self.rules.one_way:
                draft.left[k], draft.right[k] = min(size.min_right, size.max_left), size.min_right

    def _try(self, draft: Draft, rows: Vector, price: float) -> None:
        """Replan these rows, raising the penalty from ``price`` until no rule is violated.

        Final passes with a prohibitive penalty then improve the draft within the rules.
        """
        placed = np.ones(self.rows, np.int64)
        steps = self.rate * draft.weights.clip(1).astype(np.float64) ** self.targets.norm
        growth = self._between(TUNING.slowest_growth, TUNING.fastest_growth)
        noise, ways = TUNING.noise * steps.mean(), (np.sort(rows), -np.sort(-rows))
        for number in range(math.ceil(math.log(TUNING.last_price / price, growth))):
            prices = price * growth**number * steps
            if not self._pass(draft, ways[number % 2], prices, noise, placed) and number:
                break
            noise /= growth**TUNING.cooling
        prices, noise = np.full(len(steps), _PROHIBITIVE * self.targets.penalty), 1e-3 * noise
        if self._cost_of(draft) == math.inf:  # a row can always be made to suit a single neighbour
            placed[rows] = 0
            self._pass(draft, rows, prices, noise, placed)
        for way in ways:
            self._pass(draft, way, prices, noise, placed)
        self._consider(draft)

    def _pass(self, draft: Draft, rows: Vector, prices: Reals, noise: float, placed: Vector) -> int:
        conditions = Pass(prices, float(noise), placed, self._violations, self._generator)
        step = TUNING.bixels_between_clock_checks // (self.rules.size.columns * len(prices)) + 1
        return sum(
            make_pass(draft, rows[n : n + step], self.program, self.targets, self.rules, conditions)
            for n in range(0, len(rows), step)
            if not self.plans.run.should_stop()
        )

    def _cost_of(self, draft: Draft) -> float:
        time_rate = float(self.plans.problem.beam_on_weight)
        return settled_cost(draft, self.targets, self.rules, time_rate)

    def _consider(self, draft: Draft) -> None:
        """Offer the draft if it is the best so far, and move to it unless it is much worse."""
        if (cost := self._cost_of(draft)) < self._least:
            self._least = cost
            self.plans.offer(some_segments(Plan(*draft), draft.weights > 0))
        tolerated = TUNING.tolerated_loss * self._least * self.random.exponential()
        if self.cost == math.inf or cost <= self.cost + tolerated:
            self.current, self.cost = draft, cost
