"""``least-weight-search`` for maps that are delivered exactly."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import has_two_directions, least_weight
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.kinds import is_covered_by, no_plan_exists
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.least_weight.bounds import least_time
from mlcseg_solvers.algorithms.least_weight.first_plans import (
    coarsened,
    quick_plan,
    relaxed_outcome,
)
from mlcseg_solvers.algorithms.least_weight.proofs import GAP_REMAINS, is_tiny, solve_model
from mlcseg_solvers.algorithms.least_weight.reweighing import improve
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.segments import long_search, portfolio
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    if is_covered_by(type(problem), MinBeamOnTime):
        return _shortest(problem, run)
    return long_search.solve_under_rules(problem, run, partial(_fewer_segments, problem, run))


def _fewer_segments(problem: Problem, run: Run, best: Incumbent) -> None:
    """Work on the problem's own objective, from a short plan."""
    if is_tiny(problem):
        return
    rates = known_rates(problem)
    if problem.beam_on_time_first:  # a unit of time outweighs all segments
        assert best.plan is not None
        rates = Rates(time=1, segment=1 / (2 * len(best.plan)))
    else:
        _take_relaxation(problem, run, best)
    if not has_two_directions(problem.collimator):
        with run.stage("local search", TUNING.share_for_local_search):
            improve(Plans(problem, run, [best]), rates)


def _shortest(problem: Problem, run: Run) -> Outcome:
    best = run.incumbent(problem)
    if has_two_directions(problem.collimator):
        _take_each_direction(problem, run, best)
        _take_relaxation(problem, run, best)
    else:
        _begin(problem, run, best)
    if not best.is_over():
        with run.stage("portfolio"):
            _run_portfolio(problem, run, best, int(best.bound))
    best.absorb(solve_model(problem, run, best))
    return best.outcome(GAP_REMAINS)


def _begin(problem: Problem, run: Run, best: Incumbent) -> None:
    plans = Plans(problem, run, [best])
    best.raise_bound(least_time(problem.a, problem.collimator))
    plans.offer_repaired(quick_plan(problem.a, problem.collimator, run))
    relaxed = None if best.is_closed() else _take_relaxation(problem, run, best)
    if best.plan is None and not best.is_over():
        with run.stage("line by line", TUNING.share_for_lines):
            _take_lines(problem, plans)
    if not is_tiny(problem):
        with run.stage("local search", TUNING.share_for_local_search):
            improve(plans, Rates(time=1), coarsened(relaxed, plans.lightest))


def _take_relaxation(problem: Problem, run: Run, best: Incumbent) -> Plan | None:
    """Take the answer without the rule, and return its plan even if that breaks the rule."""
    relaxed, lightest = relaxed_outcome(problem, run), least_weight(problem.collimator)
    is_allowed = relaxed.plan is None or (relaxed.plan.weights >= lightest).all()
    best.absorb(relaxed if is_allowed else replace(relaxed, plan=None))
    return relaxed.plan


def _take_each_direction(problem: Problem, run: Run, best: Incumbent) -> None:
    """Deliver the map by rows alone, and by columns alone."""
    rules = replace(problem.collimator, rotation=False, dual_layer=False)
    for is_turned, a in enumerate((problem.a, problem.a.T)):
        one_layer = MinBeamOnTime(a, rules)
        with run.stage("one direction", TUNING.share_for_each_direction):
            _begin(one_layer, run, own := Incumbent(one_layer, run))
        assert own.plan is not None
        plans = own.plan, Plan.empty(a.shape[1])
        best.offer(in_two_directions(*reversed(plans) if is_turned else plans))


def _take_lines(problem: Problem, plans: Plans) -> None:
    """Deliver each column, or each row, alone. A line that has no plan proves that none exists.

    Cut down to a column, a plan still obeys the rules between rows. Cut down to a row, it obeys
    those on the row's leaves.
    """
    a, rules, run = problem.a, problem.collimator, plans.run
    by_rows = bool(rules.min_opening or rules.overtravel or rules.min_field)
    rules = replace(rules, max_leaf_distance=None, min_field=None, connected=False)
    if by_rows and problem.collimator.min_field:
        rules = replace(
            rules, min_opening=max(problem.collimator.min_field[0], rules.min_opening or 1)
        )
    lines, parts = a if by_rows else a.T, [Plan.empty(len(a))]
    for number, line in enumerate(lines if min(a.shape) > 1 else ()):
        alone = MinBeamOnTime(line.reshape((1, -1) if by_rows else (-1, 1)), rules)
        if not line.any():
            continue
        own = Incumbent(alone, run)
        own.raise_bound(int(line.sum()))  # so that any plan ends the search
        _run_portfolio(alone, run, own, 0)
        if own.outcome().infeasible:
            name = f"{'row' if by_rows else 'column'} {number}"
            plans.best.absorb(
                Outcome(infeasible=f"no weights that obey the rules add up to {name}")
            )
        if (plan := own.plan) is None:
            return
        left, right = plan.left + number, plan.right + number
        if by_rows:
            left, right = np.zeros((2, len(plan), len(a)), np.int64)
            left[:, number], right[:, number] = plan.left[:, 0], plan.right[:, 0]
        parts.append(Plan(plan.weights, left, right))
    plans.offer_repaired(joined(parts))


def _run_portfolio(problem: Problem, run: Run, best: Incumbent, least: int) -> None:
    """Each segment opens a bixel, so no plan takes longer than the sum of the entries."""
    a, rules = problem.a, problem.collimator
    times = range(max(least, int(a.max())), int(a.sum()) + 1)
    frontier = portfolio.Frontier(
        problem.linear_cost, range(1, times.stop), times, int(a.max()), lightest=least_weight(rules)
    )
    portfolio.search(a, rules, frontier, best, run)
    if best.plan is None and frontier.bound(math.inf) == math.inf:
        best.absorb(Outcome(infeasible=no_plan_exists(problem)))
