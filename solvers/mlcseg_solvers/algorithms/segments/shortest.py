"""The shortest plan of at most so many segments, which is a point of ``segment_curve``."""

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.algorithms.segments import portfolio
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.long_search import mip_is_worth_trying, slot_model
from mlcseg_solvers.engine.nested import model_outcome
from mlcseg_solvers.engine.run import Run


class ShortestPlans:
    """Finds the least beam-on time for each number of segments.

    A time that is ruled out for one number is also ruled out for fewer segments. The object
    remembers this, so ask for the greatest number first.
    """

    def __init__(self, problem: Problem, least_time: int) -> None:
        self._timed = MinTreatmentTime(problem.a, problem.collimator, setup_time=0)
        self._times = range(least_time, int(problem.a.sum()) + 1)
        self._refuted: list[Question] = []

    def shorten(self, start: Plan, count: int, run: Run) -> tuple[Plan, bool]:
        """Shorten a plan of at most ``count`` segments, and say if its time is proved least."""
        timed, a, rules = self._timed, self._timed.a, self._timed.collimator
        best = run.incumbent(timed)
        best.offer(start)
        best.raise_bound(self._times.start)
        if is_searched := not rules.custom:
            only = range(count, count + 1)
            frontier = portfolio.Frontier(
                timed.linear_cost,
                only,
                self._times,
                int(a.max()),
                self._refuted,
                least_weight(rules),
            )
            portfolio.search(a, rules, frontier, best, run)
        is_least = best.is_closed()
        if not best.is_over() and (mip_is_worth_trying(a, count) or not is_searched):
            outcome = model_outcome(timed, run, slot_model(rules), slots=count)
            if outcome and outcome.plan is not None:
                best.offer(outcome.plan)
                is_least = not outcome.stopped and not outcome.notes
        assert best.plan is not None
        return best.plan, is_least
