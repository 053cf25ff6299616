"""The tuned exact solver for fewest segments and for treatment time.

It starts from a plan of least beam-on time, and searches over weights for a cheaper one. Under
rules that search ignores the rules and so gives only a bound; a MIP closes the gap if it can.
"""

import math
from dataclasses import dataclass
from typing import Any

from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import with_least_time
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.segments.bounds import fewest_possible, simple_bound
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.algorithms.segments.weights import Rows, Verdict, WeightSearch
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.outcome import Outcome, tightened
from mlcseg_solvers.engine.run import Run

LARGEST_ENTRY = 1000  # for the search over weights
TIME_NOT_PROVED = "the least beam-on time is not proved, so the segments have no bound"


@dataclass(frozen=True)
class Tuning:
    share_for_beam_on_time: float = 0.5
    share_before_the_mip: float = 0.5
    share_for_plans: float = 0.25  # of the search over weights; the rest raises the bound
    seconds_before_plans: float = 0.01
    largest_entry_before_packing: int = 32  # above it, a single row is faster as a MIP


TUNING = Tuning()


def solve(problem: Problem, run: Run) -> Outcome:
    best, is_free, largest = run.incumbent(problem), rows_are_free(problem), int(problem.a.max())
    if is_free:
        shortest = greedy_plan(problem.a, problem.collimator, run)
        least_time = shortest.beam_on_time
    else:
        with run.stage("least beam-on time", TUNING.share_for_beam_on_time):
            first = best_outcome(MinBeamOnTime(problem.a, problem.collimator), run)
        if first.plan is None:
            return Outcome(infeasible=first.infeasible, stopped=first.stopped)
        shortest, least_time = first.plan, int(row_complexities(problem.a).max())
        least_time = max(least_time, int(tightened(True, first.bound)))
        if least_time < shortest.beam_on_time and problem.beam_on_time_first:
            return Outcome(shortest, stopped=first.stopped, notes=(TIME_NOT_PROVED,))
    best.offer(shortest)
    best.raise_bound(simple_bound(problem, least_time))

    if len(problem.a) == 1 and is_free and largest > TUNING.largest_entry_before_packing:
        _try_model(problem, run, best, "packing")
    if largest <= LARGEST_ENTRY and not best.is_over():
        with run.stage("search over weights", 1 if is_free else TUNING.share_before_the_mip):
            _search_weights(problem, run, best, shortest, least_time)
    if not (is_free and largest <= LARGEST_ENTRY):
        informed = with_least_time(problem, least_time)
        _try_model(informed, run, best, "segment-indexed", slots=slots_to_beat(problem, best))
    return best.outcome("too large to prove; use fewer levels or a smaller map")


def slots_to_beat(problem: Problem, best: Incumbent) -> int | None:
    """Where only segments count, a better plan has one fewer."""
    assert best.plan is not None
    counts_only_segments = problem.linear_cost(1, 0) == problem.linear_cost(0, 0)
    return max(len(best.plan) - 1, 0) if counts_only_segments else None


def rows_are_free(problem: Problem) -> bool:
    return not problem.collimator.rules


def _try_model(problem: Problem, run: Run, best: Incumbent, name: str, **options: Any) -> None:
    if not best.is_over():
        with run.stage(f"formulation {name}"):
            best.absorb(model_outcome(problem, run, name, **options))


def _search_weights(
    problem: Problem, run: Run, best: Incumbent, shortest: Plan, least_time: int
) -> None:
    """Keep for each number of segments the least beam-on time that is not yet refuted."""
    cost_of, is_free, rows = problem.linear_cost, rows_are_free(problem), Rows(problem.a)
    most = len(shortest) if least_time == shortest.beam_on_time else shortest.beam_on_time
    totals = dict.fromkeys(range(max(fewest_possible(problem.a), 1), most), least_time)
    searches: dict[int, WeightSearch] = {}
    undecided = math.inf  # the least cost that is neither refuted nor known to be feasible
    time_for_plans = TUNING.seconds_before_plans
    while True:
        to_beat = best.objective if is_free else min(best.objective, undecided)
        totals = {
            count: total
            for count, total in totals.items()
            if total <= (least_time if problem.beam_on_time_first else count * rows.largest)
            and cost_of(total, count) < to_beat
        }
        costs = {count: cost_of(total, count) for count, total in totals.items()}
        best.raise_bound(min([best.objective, undecided, *costs.values()]))
        if not totals or best.is_over():
            return
        began = run.elapsed()
        for_plan = is_free and time_for_plans < TUNING.share_for_plans * began
        count = max(totals) if for_plan else min(costs, key=costs.__getitem__)
        total = totals[count]
        if count not in searches or searches[count].total != total:
            searches[count] = WeightSearch(rows, count, total)
        verdict = searches[count].advance()
        time_for_plans += (run.elapsed() - began) * for_plan
        if verdict == Verdict.FOUND and is_free:
            best.offer(searches[count].plan())
        elif verdict != Verdict.PAUSED:
            if verdict != Verdict.REFUTED:
                undecided = min(undecided, costs[count])
            for fewer in totals:  # splitting a segment keeps a plan valid
                if fewer == count or (fewer < count and verdict == Verdict.REFUTED):
                    totals[fewer] += totals[fewer] == total
