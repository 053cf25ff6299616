"""``segment-search``, the exact solver for the fewest segments and the least treatment time.

For free leaves it begins with the search over weights, which solves most maps within milliseconds.
The remaining maps, and all problems with rules, go to ``long_search``.
"""

import math
from dataclasses import dataclass
from typing import cast

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.segments.bounds import fewest_possible, simple_bound
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.algorithms.segments.weights import LARGEST_ENTRY, Rows, Verdict, WeightSearch
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import loaded_off_the_clock, model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_function = functions_in(__package__)  # the SAT solver is loaded only when it is needed
_under_rules = _function("long_search", "solve_under_rules")
_continue_search = _function("long_search", "continue_search")


@dataclass(frozen=True)
class Tuning:
    share_for_weights_alone: float = 0.3
    seconds_for_weights_alone: float = 20.0
    share_for_plans: float = 0.25  # of the search over weights; the rest raises the bound
    seconds_before_plans: float = 0.01
    largest_entry_before_packing: int = 32  # above it, a single row is faster as a MIP


TUNING = Tuning()


def solve(problem: Problem, run: Run) -> Outcome:
    if problem.collimator.rules:
        return cast(Outcome, loaded_off_the_clock(_under_rules, run)(problem, run))
    best, largest = run.incumbent(problem), int(problem.a.max())
    shortest = greedy_plan(problem.a, problem.collimator, run)
    best.offer(shortest)
    best.raise_bound(simple_bound(problem, shortest.beam_on_time))
    if len(problem.a) == 1 and largest > TUNING.largest_entry_before_packing and not best.is_over():
        with run.stage("formulation packing"):
            best.absorb(model_outcome(problem, run, "packing"))
    if largest <= LARGEST_ENTRY and not best.is_over():
        limits = TUNING.share_for_weights_alone, TUNING.seconds_for_weights_alone
        with run.stage("search over weights", *limits):
            _search_weights(problem, run, best, shortest)
    if best.is_over():
        return best.outcome()
    return cast(
        Outcome,
        loaded_off_the_clock(_continue_search, run)(problem, run, best, shortest.beam_on_time),
    )


def _search_weights(problem: Problem, run: Run, best: Incumbent, shortest: Plan) -> None:
    """Search for a better plan and a higher bound, by turns.

    For each number of segments that could beat the incumbent, ``totals`` holds the least beam-on
    time that is not yet ruled out. The most segments are the likeliest to give a plan, and the
    cheapest pair decides the bound.
    """
    cost_of, rows, least_time = problem.linear_cost, Rows(problem.a), shortest.beam_on_time
    totals = dict.fromkeys(range(max(fewest_possible(problem.a), 1), len(shortest)), least_time)
    searches: dict[int, WeightSearch] = {}
    undecided = math.inf  # the least cost that is neither refuted nor known to be feasible
    time_for_plans = TUNING.seconds_before_plans
    while True:
        totals = {
            count: total
            for count, total in totals.items()
            if total <= (least_time if problem.beam_on_time_first else count * rows.largest)
            and cost_of(total, count) < best.objective
        }
        costs = {count: cost_of(total, count) for count, total in totals.items()}
        best.raise_bound(min([best.objective, undecided, *costs.values()]))
        if not totals or best.is_over():
            return
        began = run.elapsed()
        for_plan = time_for_plans < TUNING.share_for_plans * began
        count = max(totals) if for_plan else min(costs, key=costs.__getitem__)
        total = totals[count]
        if count not in searches or searches[count].total != total:
            searches[count] = WeightSearch(rows, count, total)
        verdict = searches[count].advance()
        time_for_plans += (run.elapsed() - began) * for_plan
        if verdict == Verdict.FOUND:
            best.offer(searches[count].plan())
        elif verdict != Verdict.PAUSED:
            if verdict != Verdict.REFUTED:
                undecided = min(undecided, costs[count])
            for fewer in totals:  # splitting a segment keeps a plan valid
                if fewer == count or (fewer < count and verdict == Verdict.REFUTED):
                    totals[fewer] += totals[fewer] == total
