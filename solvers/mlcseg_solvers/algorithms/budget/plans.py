"""The state that all searches for one budget share."""

import numpy as np

from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.rule import obeys
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import meets_dose_bounds
from mlcseg_solvers.algorithms.common.plan_parts import without_closed
from mlcseg_solvers.engine.run import Run


class Plans:
    """Filters the plans that the searches find, and offers them to the incumbent.

    Attributes:
        count: the number of segments that the heuristics work with, at most the budget.
        lightest: the least weight that a segment may have.
        heaviest: the greatest weight that an optimum needs under built-in rules.
        starts: plans from which the heuristics can start. They may violate any rule.
    """

    def __init__(self, problem: ClosestMatrix, count: int, run: Run) -> None:
        self.problem, self.count, self.run, self.best = problem, count, run, run.incumbent(problem)
        self.random = np.random.default_rng(run.seed or 0)
        self.lightest = least_weight(problem.collimator)
        self.heaviest = max(int(problem.a.max()), self.lightest)
        self.starts: list[Plan] = []
        self.offer(Plan.empty(len(problem.a)))

    def offer(self, plan: Plan | None) -> None:
        """Offer a plan that obeys the built-in rules.

        Segments that violate a user's rule or exceed the budget are dropped first.
        """
        if plan is None:
            return
        plan = without_closed(plan)
        if rules := self.problem.collimator.custom:
            is_allowed = [all(obeys(segment, rule) for rule in rules) for segment in plan]
            plan = some_segments(plan, np.array(is_allowed, bool))
        plan = trimmed(plan, self.problem.max_segments)
        if meets_dose_bounds(self.problem, plan):
            self.best.offer(plan)


def trimmed(plan: Plan, count: int | None) -> Plan:
    """Keep the ``count`` segments that deliver the most dose, in their order."""
    doses = plan.weights * (plan.right - plan.left).sum(axis=1, dtype=np.float64)
    return some_segments(plan, np.sort(np.argsort(-doses)[:count]))
