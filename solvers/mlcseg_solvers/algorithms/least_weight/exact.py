"""``least-weight-search`` for maps that are delivered exactly."""

from dataclasses import replace
from functools import partial

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import has_two_directions, least_weight
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.kinds import is_covered_by
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_solvers.algorithms.common.one_layer import on_one_layer, on_two_layers
from mlcseg_solvers.algorithms.least_weight.bounds import least_time
from mlcseg_solvers.algorithms.least_weight.first_plans import (
    coarsened,
    quick_plan,
    relaxed_outcome,
)
from mlcseg_solvers.algorithms.least_weight.proofs import GAP_REMAINS, is_tiny, solve_model
from mlcseg_solvers.algorithms.least_weight.reweighing import improve
from mlcseg_solvers.algorithms.least_weight.sat_search import run_portfolio, take_lines
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.segments import long_search
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    if is_covered_by(type(problem), MinBeamOnTime):
        return _shortest(problem, run)
    return long_search.solve_under_rules(problem, run, partial(_fewer_segments, problem, run))


def _fewer_segments(problem: Problem, run: Run, best: Incumbent) -> None:
    """Improve the problem's own objective, starting from an incumbent of short beam-on time."""
    if is_tiny(problem):
        return
    rates = known_rates(problem)
    if problem.beam_on_time_first:  # a unit of time outweighs all segments
        assert best.plan is not None
        rates = Rates(time=1, segment=1 / (2 * len(best.plan)))
    else:
        _take_relaxation(problem, run, best)
    if not has_two_directions(problem.collimator):
        with run.stage("local search", TUNING.share_for_fewer_segments):
            improve(Plans(problem, run, [best]), rates)


def _shortest(problem: Problem, run: Run) -> Outcome:
    """Minimise the beam-on time."""
    best = run.incumbent(problem)
    if has_two_directions(problem.collimator):
        _take_each_direction(problem, run, best)
        _take_relaxation(problem, run, best)
    else:
        _begin(problem, run, best)
    if not best.is_over():
        with run.stage("portfolio"):
            run_portfolio(problem, run, best, int(best.bound))
    if not best.is_over():
        best.absorb(solve_model(problem, run))
    return best.outcome(GAP_REMAINS)


def _begin(problem: Problem, run: Run, best: Incumbent) -> None:
    """Find bounds and plans for the beam-on time on one layer, and improve the plans locally."""
    plans = Plans(problem, run, [best])
    best.raise_bound(least_time(problem.a, problem.collimator))
    plans.offer_repaired(quick_plan(problem.a, problem.collimator, run))
    relaxed = None if best.is_closed() else _take_relaxation(problem, run, best)
    if best.plan is None and not best.is_over() and min(problem.a.shape) > 1:
        with run.stage("line by line", TUNING.share_for_lines):
            take_lines(plans)
    if problem.a.max() <= TUNING.largest_entry_of_tiny and not best.is_over():
        limits = TUNING.share_for_early_portfolio, TUNING.seconds_for_early_portfolio
        with run.stage("portfolio", *limits):  # it solves many maps of few levels quickly
            run_portfolio(problem, run, best, int(best.bound))
    if not is_tiny(problem):
        with run.stage("local search", TUNING.share_for_shortest_plan):
            improve(plans, Rates(time=1), coarsened(relaxed, plans.lightest))


def _take_relaxation(problem: Problem, run: Run, best: Incumbent) -> Plan | None:
    """Solve without ``min_weight``. Keep the bound, and return the plan even if it is too light."""
    relaxed, lightest = relaxed_outcome(problem, run), least_weight(problem.collimator)
    is_allowed = relaxed.plan is None or (relaxed.plan.weights >= lightest).all()
    best.absorb(relaxed if is_allowed else replace(relaxed, plan=None))
    return relaxed.plan


def _take_each_direction(problem: Problem, run: Run, best: Incumbent) -> None:
    """Solve with only the leaves along the rows, and then only those along the columns."""
    for is_turned in (False, True):
        alone = on_one_layer(MinBeamOnTime(problem.a, problem.collimator), is_turned)
        with run.stage("one direction", TUNING.share_for_each_direction):
            _begin(alone, run, own := Incumbent(alone, run))
        best.offer(on_two_layers(own.plan, problem, is_turned))
