"""``price-and-dive``: plans and bounds under any rules, from their ``allows`` and ``constraints``.

The built-in methods solve the problem without the user's rules, which gives a first lower bound.
Column generation over weighted segments gives a bound with those rules, and dives on its LP give
plans. An exact formulation runs last, if it is small enough.
"""

from dataclasses import replace

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.general import enumerated
from mlcseg_models.machine.rule_sets import has_untuned_rules, only_tuned_rules
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem, delivers_exactly, with_collimator
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_models.problems.segments import with_least_time
from mlcseg_solvers.algorithms.general.aim import Aim, incumbent_for_change
from mlcseg_solvers.algorithms.general.stages import Stages
from mlcseg_solvers.algorithms.general.tuning import TUNING
from mlcseg_solvers.algorithms.segments.bounds import simple_bound
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.models.agreement import require_agreement
from mlcseg_solvers.engine.nested import best_outcome
from mlcseg_solvers.engine.outcome import TIME_MAY_NOT_BE_LEAST, Outcome
from mlcseg_solvers.engine.run import Run

_GAP_REMAINS = "the search ended with a gap; formulation 'segment-indexed' may close it, given time"


def solve(problem: Problem, run: Run) -> Outcome:
    best, rates = run.incumbent(problem), known_rates(problem)
    if problem.beam_on_time_first:
        return _solve_with_time_first(problem, run, best)
    if rates.segment and delivers_exactly(problem) and best.plan is None:
        # The LP of beam-on time is much tighter, and a short plan has few segments too.
        timing = _for_beam_on_time(problem, run, best)
        with run.stage(
            "a plan of short beam-on time",
            TUNING.share_for_short_plan,
            TUNING.seconds_for_short_plan,
        ):
            _minimise(timing, _relaxed_outcome(timing.problem, run))
        best.raise_bound(simple_bound(problem, int(timing.best.bound)))
        best.absorb(Outcome(infeasible=timing.best.outcome().infeasible))
    has_secondary_objective = problem.secondary_objective(Plan.empty(len(problem.a))) is not None
    stages = Stages(Aim(problem, rates), run, [best])
    with run.stage(
        "minimising the objective",
        TUNING.share_for_main_objective if has_secondary_objective else 1,
    ):
        exact = _minimise(stages, relaxed := _relaxed_outcome(problem, run))
    _keep_looking_for_a_plan(stages)
    if not has_secondary_objective or best.plan is None:
        return best.outcome(_GAP_REMAINS)

    change = incumbent_for_change(problem, run, best.plan, (relaxed, exact))
    with run.stage("minimising the total change"):
        stages = Stages(Aim(problem, Rates(change=1), best.plan.beam_on_time), run, [change, best])
        stages.price_and_dive(relaxed.plan, stages.seconds)
    stopped = None if change.is_closed() else run.should_stop()
    return best.outcome(_GAP_REMAINS, change_bound=change.bound, stopped=stopped)


def _for_beam_on_time(problem: Problem, run: Run, best: Incumbent) -> Stages:
    """Return a search for the least beam-on time, which offers its plans to ``best`` too."""
    timing = MinBeamOnTime(problem.a, problem.collimator)
    shortest = Incumbent(timing, run)
    shortest.offer(best.plan)
    return Stages(Aim(timing, known_rates(timing)), run, [shortest, best])


def _solve_with_time_first(problem: Problem, run: Run, best: Incumbent) -> Outcome:
    """Minimise the beam-on time, and then the objective among plans of that time."""
    timing = _for_beam_on_time(problem, run, best)
    with run.stage("least beam-on time", TUNING.share_for_main_objective):
        _minimise(timing, _relaxed_outcome(timing.problem, run))
    _keep_looking_for_a_plan(timing)
    if (shortest := timing.best).plan is None:
        return replace(shortest.outcome(), bound=simple_bound(problem, int(shortest.bound)))
    time = shortest.plan.beam_on_time
    is_proved = shortest.bound >= time
    # If that time is not proved least, a bound for it must not make the plan count as optimal.
    fewest = best if is_proved else Incumbent(problem, run)
    fewest.offer(best.plan)
    fewest.raise_bound(simple_bound(problem, int(shortest.bound)))
    with run.stage("minimising the objective"):
        relaxed = _relaxed_outcome(problem, run)
        if relaxed.plan is None or relaxed.plan.beam_on_time != time:
            relaxed = Outcome(relaxed.plan)
        informed = with_least_time(problem, time) if is_proved else problem
        _minimise(Stages(Aim(informed, known_rates(problem), time), run, [fewest, best]), relaxed)
    if is_proved:
        return best.outcome(_GAP_REMAINS)
    outcome = best.outcome(notes=(TIME_MAY_NOT_BE_LEAST,))
    outcome.bound = min(fewest.bound, best.objective - max(problem.objective_step, 1e-3))
    return outcome


def _relaxed_outcome(problem: Problem, run: Run) -> Outcome:
    """Solve without the user's rules or, if there are none, without ``min_weight``."""
    if not has_untuned_rules(rules := problem.collimator):
        return Outcome()
    looser = replace(rules, custom=()) if rules.custom else only_tuned_rules(rules)
    relaxed = with_collimator(problem, looser)
    with run.stage(
        "a relaxation with fewer rules", TUNING.share_for_relaxation, TUNING.seconds_for_relaxation
    ):
        try:
            return best_outcome(relaxed, run)
        except InputError:
            return Outcome()


def _minimise(stages: Stages, relaxed: Outcome) -> Outcome:
    """Minimise the problem's objective. Return the outcome of an exact formulation, if one ran."""
    stages.best.absorb(Outcome(bound=relaxed.bound, infeasible=relaxed.infeasible))
    require_agreement(stages.problem, relaxed.plan)
    stages.offer(relaxed.plan)
    stages.offer(Plan.empty(len(stages.problem.a)))
    size = enumerated.size(stages.problem)
    if size <= TUNING.size_to_enumerate_first or not stages.can_price:
        return stages.solve_model("enumerated")
    stages.price_and_dive(relaxed.plan, stages.seconds)
    if size <= TUNING.size_to_enumerate_last:
        return stages.solve_model("enumerated", stages.seconds)
    return Outcome()


def _keep_looking_for_a_plan(stages: Stages) -> None:
    """If there is no plan yet, use the remaining time to find one or prove infeasibility."""
    if stages.best.plan is None and not stages.best.is_over():
        seconds = TUNING.share_for_second_try * min(stages.run.remaining(), 20 * stages.seconds)
        stages.price_and_dive(None, seconds)
    if stages.best.plan is None:
        is_small = enumerated.size(stages.problem) <= TUNING.size_to_enumerate_last
        stages.solve_model("enumerated" if is_small or not stages.can_price else "segment-indexed")
