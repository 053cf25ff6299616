"""The base of the strategies that keep most of a plan, and replan the dose of the other segments.

That dose is a map of the same kind, even under tongue-and-groove. Each segment respects the order
of two neighbouring entries, so any sum of segments does too.
"""

from abc import ABC, abstractmethod

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.portfolio.attempts import Attempt
from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING


class Improving(ABC):
    """A strategy that replans parts of the incumbent.

    Its share of the work rises after each improvement. After many failures it pauses until there is
    a new incumbent.
    """

    least_share: float

    def __init__(
        self, a: Matrix, rules: Collimator, frontier: Frontier, random: np.random.Generator
    ) -> None:
        self._columns, self.rules, self.frontier = a.shape[1], rules, frontier
        self.random = random
        self._best: Plan | None = None
        self.plan: Plan | None = None
        self._attempt: Attempt | None = None
        self._failures, self._work_in_vain = 0, 0.0

    def share(self) -> float:
        eagerness = 1 / (1 + self._work_in_vain / TUNING.work_to_halve)
        return self.least_share + TUNING.share_after_a_gain * eagerness

    def attempt(self, best: Plan | None) -> Attempt | None:
        if best is None:
            return None
        if best is not self._best:
            self._best, self.plan, self._attempt, self._failures = best, best, None, 0
            if best.top is None and has_two_directions(self.rules):
                self.plan = in_two_directions(best, Plan.empty(self._columns))
        assert self.plan is not None
        is_worth_it = len(best) > 2 and self._failures < TUNING.patience * len(best) ** 3
        if self._attempt is None and is_worth_it:
            self._attempt = self.begin(self.plan)
        return self._attempt

    def settle(self, work: float) -> Plan | None:
        attempt, cost_of = self._attempt, self.frontier.cost_of
        assert attempt is not None
        assert self._best is not None
        self._work_in_vain += work
        if attempt.answer == Answer.UNDECIDED and attempt.work < TUNING.neighbourhood_work:
            return None
        self._attempt = None
        self._failures += 1
        plan = self.end(attempt, attempt.plan and self._with(attempt.plan))
        if plan is None or cost_of(plan) >= cost_of(self._best):
            return None
        self._work_in_vain = 0
        return plan

    @abstractmethod
    def begin(self, plan: Plan) -> Attempt:
        """Choose a part of the plan with ``free``, and begin an attempt on that part's dose."""

    @abstractmethod
    def end(self, attempt: Attempt, plan: Plan | None) -> Plan | None:
        """Learn from a finished attempt. Return the whole new ``plan`` if it is acceptable."""

    def free(self, plan: Plan, size: int) -> tuple[Plan, Matrix]:
        """Choose ``size`` random segments to replan, and return them with their dose.

        Light segments are preferred, but under ``one_way`` they must be consecutive. The other
        segments are kept in ``before`` and ``after``.
        """
        random, order = self.random, np.arange(len(plan))
        if self.rules.one_way:
            first = int(random.integers(len(plan) - size + 1))
        else:
            keys = random.exponential(size=len(plan)) * plan.weights ** random.uniform(1, 4)
            first, order = 0, keys.argsort()
        self.before, part, self.after = (
            some_segments(plan, chosen) for chosen in np.split(order, [first, first + size])
        )
        return part, np.ascontiguousarray(part.delivered(self._columns))

    def _with(self, part: Plan) -> Plan:
        return joined([self.before, part, self.after])
