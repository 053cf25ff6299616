"""``least-weight-search`` for maps that may change."""

import math

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.general.aim import record_of_change
from mlcseg_solvers.algorithms.least_weight.bounds import least_time, lower_bound, nearest_map
from mlcseg_solvers.algorithms.least_weight.first_plans import (
    coarsened,
    in_multiples,
    quick_plan,
    relaxed_outcome,
)
from mlcseg_solvers.algorithms.least_weight.proofs import (
    GAP_REMAINS,
    is_tiny,
    small_formulation,
    solve_model,
)
from mlcseg_solvers.algorithms.least_weight.reweighing import improve
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    best, rates = run.incumbent(problem), known_rates(problem)
    plans = Plans(problem, run, [best])
    known = [_begin(problem, rates, plans)]
    has_second_aim = problem.secondary_objective(Plan.empty(len(problem.a))) is not None

    def total_change() -> Incumbent | None:
        if not has_second_aim or best.plan is None:
            return None
        change = record_of_change(problem, run, best.plan, known)
        change.raise_bound(int(abs(nearest_map(problem) - problem.a).sum()))
        return change

    def is_open() -> bool:
        change = total_change()
        return not best.is_closed() or (change is not None and not change.is_closed())

    with run.stage("choosing a model", 1 - TUNING.share_before_exact_model):
        has_model = is_open() and small_formulation(problem, run) is not None
    if is_open() and not (has_model and is_tiny(problem)):
        with run.stage("local search", TUNING.share_before_exact_model if has_model else 1):
            with run.stage("the objective", TUNING.share_for_first_aim if has_second_aim else 1):
                improve(plans, rates, coarsened(known[0].plan, plans.lightest))
            if (change := total_change()) and best.plan is not None:
                with run.stage("the total change"):
                    within_time = Plans(problem, run, [change, best], best.plan.beam_on_time)
                    improve(within_time, Rates(change=1))
    known.append(solve_model(problem, run, best, is_needed=is_open()))
    best.absorb(known[-1])
    if (change := total_change()) is None:
        return best.outcome(GAP_REMAINS)
    stopped = None if change.is_closed() else run.should_stop()
    return best.outcome(GAP_REMAINS, change_bound=change.bound, stopped=stopped)


def _begin(problem: Problem, rates: Rates, plans: Plans) -> Outcome:
    """Take the first plans and bounds, and return the answer without the rule if that was asked."""
    run, best = plans.run, plans.best
    with run.stage("rows and columns alone", TUNING.share_for_bound):
        bound = lower_bound(problem, rates, run)
    if bound == math.inf:
        best.absorb(Outcome(infeasible=no_plan_exists(problem)))
        return Outcome()
    best.raise_bound(bound)
    # Where only the change counts, this is often the answer, so it should be a short plan too.
    offer_map(plans, nearest_map(problem), is_shortened=not rates.time)
    if best.is_closed():
        return Outcome()
    plans.offer_repaired(in_multiples(problem, run))
    if best.is_over():
        return Outcome()
    relaxed = relaxed_outcome(problem, run)
    best.absorb(Outcome(bound=relaxed.bound, infeasible=relaxed.infeasible))
    plans.offer_repaired(relaxed.plan)
    return relaxed


def offer_map(plans: Plans, dose: Matrix, is_shortened: bool) -> None:
    """Offer a plan for a map whose entries are all 0 or heavy enough, as far as the rules allow."""
    run, rules = plans.run, plans.problem.collimator
    fixed = WithinTolerance(plans.problem.a, rules, lower=dose, upper=dose, minimize_change=False)
    own = Plans(fixed, run, [Incumbent(fixed, run)])
    own.offer_repaired(quick_plan(dose, rules, run))
    if is_shortened and own.best.plan is not None and not is_tiny(fixed):
        own.best.raise_bound(least_time(dose, rules))
        with run.stage(
            "a shorter plan", TUNING.share_for_nearest_map, TUNING.seconds_for_nearest_map
        ):
            improve(own, Rates(time=1))
    plans.offer(own.leader)
