"""The tuned exact solver for fewest segments and for treatment time.

It starts from a plan of least beam-on time, and searches over weights for a cheaper one. Under
rules that search ignores the rules and so gives only a bound; a MIP closes the gap if it can.
"""

import math
from typing import Any

from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import keeps_beam_on_time
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.segments.bounds import fewest_possible, simple_bound
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.algorithms.segments.weights import Rows, Verdict, WeightSearch
from mlcseg_solvers.engine.algorithm import Outcome, proven, tightened
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.run import Run

LARGEST_ENTRY = 1000
_SMALL_ENTRY = 32
_SHARE_FOR_PLANS = 0.25  # of the time; the rest raises the bound


def solve(problem: Problem, run: Run) -> Outcome:
    if rows_are_free(problem):
        plan = greedy_plan(problem.a, problem.collimator, run)
        least_time = plan.beam_on_time
    else:
        with run.stage("least beam-on time", 0.5):
            start = best_outcome(MinBeamOnTime(problem.a, problem.collimator), run)
        if start.plan is None:
            return Outcome(infeasible=start.infeasible, stopped=start.stopped)
        plan, least_time = start.plan, int(row_complexities(problem.a).max())
        least_time = max(least_time, int(tightened(True, start.bound)))
        if least_time < plan.beam_on_time and keeps_beam_on_time(problem):
            note = "the least beam-on time is not proved, so the segments have no bound"
            return Outcome(plan, stopped=start.stopped, notes=(note,))
    search = _Search(problem, plan, least_time, run)
    largest = int(problem.a.max())
    if len(problem.a) == 1 and search.is_free and largest > _SMALL_ENTRY:
        search.try_model("packing")
    if largest <= LARGEST_ENTRY:
        with run.stage("search over weights", 1 if search.is_free else 0.5):
            search.over_weights()
    if not (search.is_free and largest <= LARGEST_ENTRY):
        slots = max(len(search.plan) - 1, 0) if problem.linear_cost(1, 0) == 0 else None
        search.try_model("segment-indexed", slots=slots, _least_time=least_time)
    outcome = Outcome(search.plan, search.bound)
    if search.bound < search.cost:
        outcome.stopped = run.should_stop() or ("gap" if search.is_over() else None)
        if not outcome.stopped:
            outcome.notes = ("too large to prove; use fewer levels or a smaller map",)
    return outcome


def rows_are_free(problem: Problem) -> bool:
    return not problem.collimator.rules


class _Search:
    def __init__(self, problem: Problem, plan: Plan, least_time: int, run: Run) -> None:
        self.problem, self.run, self.is_free = problem, run, rows_are_free(problem)
        self.plan, self.cost, self.least_time = plan, problem.objective(plan), least_time
        self.bound = simple_bound(problem, least_time)

    def is_over(self) -> bool:
        return self.cost - self.bound <= self.run.gap * self.cost or bool(self.run.should_stop())

    def offer(self, plan: Plan | None) -> None:
        if plan is not None and (cost := self.problem.objective(plan)) < self.cost:
            self.plan, self.cost = plan, cost
            self.run.log(f"{self.run.elapsed():.3f} s: plan {cost}, bound {self.bound}")

    def try_model(self, formulation: str, **options: Any) -> None:
        if not self.is_over() and (
            outcome := model_outcome(self.problem, self.run, formulation, **options)
        ):
            self.offer(outcome.plan)
            proved = proven(self.problem, outcome.bound, self.cost)
            self.bound = max(self.bound, min(proved, self.cost))

    def over_weights(self) -> None:
        """Keep for each number of segments the least beam-on time that is not yet refuted."""
        if self.is_over():
            return
        a, cost_of = self.problem.a, self.problem.linear_cost
        rows, keep = Rows(a), keeps_beam_on_time(self.problem)
        most = (
            len(self.plan) if self.least_time == self.plan.beam_on_time else self.plan.beam_on_time
        )
        totals = dict.fromkeys(range(max(fewest_possible(a), 1), most), self.least_time)
        searches: dict[int, WeightSearch] = {}
        undecided = math.inf  # the least cost that is neither refuted nor known to be feasible
        time_for_plans = 0.0
        while True:
            totals = {
                count: total
                for count, total in totals.items()
                if total <= (self.least_time if keep else count * rows.largest)
                and cost_of(total, count)
                < (self.cost if self.is_free else min(self.cost, undecided))
            }
            costs = {count: cost_of(total, count) for count, total in totals.items()}
            self.bound = max(self.bound, min([self.cost, undecided, *costs.values()]))
            if not totals or self.is_over():
                return
            began = self.run.elapsed()
            for_plan = self.is_free and 0.01 + time_for_plans < _SHARE_FOR_PLANS * began
            count = max(totals) if for_plan else min(costs, key=costs.__getitem__)
            total = totals[count]
            if count not in searches or searches[count].total != total:
                searches[count] = WeightSearch(rows, count, total)
            verdict = searches[count].advance()
            time_for_plans += (self.run.elapsed() - began) * for_plan
            if verdict == Verdict.FOUND and self.is_free:
                self.offer(searches[count].plan())
            elif verdict != Verdict.PAUSED:
                if verdict != Verdict.REFUTED:
                    undecided = min(undecided, costs[count])
                for fewer in totals:  # splitting a segment keeps a plan valid
                    if fewer == count or (fewer < count and verdict == Verdict.REFUTED):
                        totals[fewer] += totals[fewer] == total
