"""The plans found so far, which the methods of one search share."""

import math

import numpy as np

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.mixes.repair import repairs
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


class Plans:
    """Passes each feasible plan to all the ``incumbents``.

    The first incumbent, ``best``, ranks plans by the objective of this search and receives its
    lower bounds. Weights are integers here. They get the problem's scale when they are passed on.

    Attributes:
        seeds: plans whose segments column generation can start from.
        most_time: plans with a longer beam-on time are ignored.
        lightest: plans with a weight below this are ignored.
    """

    def __init__(
        self, problem: Problem, run: Run, incumbents: list[Incumbent], most_time: float = math.inf
    ) -> None:
        self.problem, self.run, self.most_time = problem, run, most_time
        self._incumbents, self.best = incumbents, incumbents[0]
        self.rules = Rules.of(problem.collimator, problem.a)
        self.lightest = least_weight(problem.collimator, problem.weight_scale)
        self.random = np.random.default_rng(run.seed or 0)
        self.seeds: list[Plan] = []
        self._nearest, self._least_miss = Plan.empty(len(problem.a)), math.inf
        self.offer(self._nearest)

    @property
    def best_or_nearest(self) -> Plan:
        """The best plan or, while there is none, the plan nearest to the dose bounds."""
        if (plan := self.best.plan) is None:
            return self._nearest
        return Plan(plan.weights * (self.problem.weight_scale // plan.scale), plan.left, plan.right)

    def offer(self, plan: Plan | None) -> None:
        """Take a plan that obeys the rules, though its dose may be out of bounds."""
        if plan is None or plan.beam_on_time > self.most_time:
            return
        if self.lightest > 1 and (plan.weights < self.lightest).any():
            return
        (lower, upper), dose = self.problem.dose_bounds(), self.problem.delivered_by(plan)
        miss = np.maximum(lower - dose, dose - upper).clip(0).sum()
        if miss <= self._least_miss:
            self._nearest, self._least_miss = plan, miss
        for incumbent in () if miss else self._incumbents:
            incumbent.offer(
                Plan(plan.weights, plan.left, plan.right, scale=self.problem.weight_scale)
            )

    def offer_repaired(self, plan: Plan | None) -> bool:
        """Repair and offer a plan that may break the rules; say if a repair kept its dose."""
        tried = [] if plan is None else repairs(plan, self.rules)
        for repaired, _ in tried:
            self.offer(repaired)
            self.seeds.append(repaired)
        return any(keeps_dose for _, keeps_dose in tried)

    def learn_from(self, other: "Plans") -> None:
        """Take the best plan of another search.

        If both problems have the same dose bounds, also take its proof of infeasibility.
        """
        self.offer_repaired(other.best.plan)
        if np.array_equal(other.problem.dose_bounds(), self.problem.dose_bounds()):
            self.best.absorb(Outcome(infeasible=other.best.outcome().infeasible))
