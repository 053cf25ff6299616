"""What the methods of one search share: the plans found so far."""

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
    """Every record is offered every plan. The first ranks them by the aim, and takes its bounds.

    Weights are whole numbers here, and get the problem's scale only in the records.

    Attributes:
        seeds: plans whose segments may serve column generation.
        most_time: longer plans do not count.
        lightest: nor do those with a weight below this.
    """

    def __init__(
        self, problem: Problem, run: Run, records: list[Incumbent], most_time: float = math.inf
    ) -> None:
        self.problem, self.run, self.most_time = problem, run, most_time
        self._records, self.best = records, records[0]
        self.rules = Rules.of(problem.collimator, problem.a)
        self.lightest = least_weight(problem.collimator, problem.weight_scale)
        self.random = np.random.default_rng(run.seed or 0)
        self.seeds: list[Plan] = []
        self._nearest, self._least_miss = Plan.empty(len(problem.a)), math.inf
        self.offer(self._nearest)

    @property
    def leader(self) -> Plan:
        """The best plan, or else the one that comes nearest to the dose bounds."""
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
        for record in () if miss else self._records:
            record.offer(Plan(plan.weights, plan.left, plan.right, scale=self.problem.weight_scale))

    def offer_repaired(self, plan: Plan | None) -> bool:
        """Take a plan that may break the rules, and say whether all of its dose was saved."""
        tried = [] if plan is None else repairs(plan, self.rules)
        for mended, _ in tried:
            self.offer(mended)
            self.seeds.append(mended)
        return any(is_whole for _, is_whole in tried)

    def learn_from(self, other: "Plans") -> None:
        """Take the plan of another problem; with the same dose bounds, also a proof of none."""
        self.offer_repaired(other.best.plan)
        if np.array_equal(other.problem.dose_bounds(), self.problem.dose_bounds()):
            self.best.absorb(Outcome(infeasible=other.best.outcome().infeasible))
