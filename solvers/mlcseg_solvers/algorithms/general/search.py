"""Price-and-dive: plans and bounds under any rules, from their ``allows`` and ``constraints``.

The tuned methods bound the problem without the new rules. Column generation over weighted segments
bounds it with them, and dives on that LP give plans. An exact model finishes where one is small.
"""

import math

import numpy as np

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.formulations.general import enumerated
from mlcseg_models.formulations.parts.weighted_segments import merged, plan_of
from mlcseg_models.machine.rule import obeys
from mlcseg_models.machine.rule_sets import has_untuned_rules, only_tuned_rules, untuned_rules
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem, delivers_exactly, with_collimator
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_models.problems.segments import with_least_time
from mlcseg_solvers.algorithms.general import one_way
from mlcseg_solvers.algorithms.general.aim import Aim
from mlcseg_solvers.algorithms.general.columns import Columns
from mlcseg_solvers.algorithms.general.master import Master
from mlcseg_solvers.algorithms.general.pricing import Pricing
from mlcseg_solvers.algorithms.general.tuning import TUNING
from mlcseg_solvers.algorithms.segments.bounds import simple_bound
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.models.slot_program import require_agreement
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, unless_stopped

_GAP_REMAINS = "the search ended with a gap; formulation 'segment-indexed' may close it, given time"
_TIME_NOT_PROVED = "the plan's beam-on time is not proved least, and may not be"


def solve(problem: Problem, run: Run) -> Outcome:
    best = run.incumbent(problem)
    if problem.beam_on_time_first:
        return _at_least_time(problem, run, best)
    if known_rates(problem).segment and delivers_exactly(problem) and best.plan is None:
        # The LP of beam-on time is much tighter, and a short plan has few segments too.
        with run.stage("a short plan", TUNING.share_for_short_plan, TUNING.seconds_for_short_plan):
            shortest = _shortest(problem, run, best)
        best.raise_bound(simple_bound(problem, int(shortest.bound)))
        best.absorb(Outcome(infeasible=shortest.outcome().infeasible))
    has_second_aim = problem.secondary_objective(Plan.empty(len(problem.a))) is not None
    with run.stage("the objective", TUNING.share_for_first_aim if has_second_aim else 1):
        relaxed = _relaxed_outcome(problem, run)
        exact = _minimise(Aim(problem, known_rates(problem)), run, [best], relaxed)
    if not has_second_aim or best.plan is None:
        return best.outcome(_GAP_REMAINS)

    change = Incumbent(_TotalChange(problem.a), run)
    change.offer(best.plan)
    for other in (relaxed, exact):  # a bound on the change holds at that beam-on time or less
        if other.plan is not None and other.plan.beam_on_time >= best.plan.beam_on_time:
            change.raise_bound(other.change_bound)
    with run.stage("the total change"):
        aim = Aim(problem, Rates(change=1), best.plan.beam_on_time)
        _Search(aim, run, [change, best]).price_and_dive(relaxed.plan)
    stopped = None if change.is_closed() else run.should_stop()
    return best.outcome(_GAP_REMAINS, change_bound=change.bound, stopped=stopped)


def _shortest(problem: Problem, run: Run, best: Incumbent) -> Incumbent:
    """Minimise the beam-on time, and offer those plans for the problem too."""
    timing = MinBeamOnTime(problem.a, problem.collimator)
    shortest = Incumbent(timing, run)
    shortest.offer(best.plan)
    _minimise(
        Aim(timing, known_rates(timing)), run, [shortest, best], _relaxed_outcome(timing, run)
    )
    return shortest


def _at_least_time(problem: Problem, run: Run, best: Incumbent) -> Outcome:
    with run.stage("least beam-on time", TUNING.share_for_first_aim):
        shortest = _shortest(problem, run, best)
    if shortest.plan is None:
        return shortest.outcome(_GAP_REMAINS)
    time = shortest.plan.beam_on_time
    is_proved = shortest.bound >= time
    # A bound at an unproved time is true, but must not make the plan pass for optimal.
    fewest = best if is_proved else Incumbent(problem, run)
    fewest.offer(best.plan)
    fewest.raise_bound(simple_bound(problem, int(shortest.bound)))
    with run.stage("the objective"):
        relaxed = _relaxed_outcome(problem, run)
        if relaxed.plan is None or relaxed.plan.beam_on_time != time:
            relaxed = Outcome(relaxed.plan)
        informed = with_least_time(problem, time) if is_proved else problem
        _minimise(Aim(informed, known_rates(problem), time), run, [fewest, best], relaxed)
    if is_proved:
        return best.outcome(_GAP_REMAINS)
    outcome = best.outcome(notes=(_TIME_NOT_PROVED,))
    outcome.bound = min(fewest.bound, best.objective - max(problem.objective_step, 1e-3))
    return outcome


def _relaxed_outcome(problem: Problem, run: Run) -> Outcome:
    """Solve under the tuned rules alone, if a method takes those."""
    if not has_untuned_rules(problem.collimator):
        return Outcome()
    relaxed = with_collimator(problem, only_tuned_rules(problem.collimator))
    with run.stage(
        "without the new rules", TUNING.share_for_relaxation, TUNING.seconds_for_relaxation
    ):
        try:
            return best_outcome(relaxed, run)
        except InputError:
            return Outcome()


def _minimise(aim: Aim, run: Run, records: list[Incumbent], relaxed: Outcome) -> Outcome:
    """Work on the problem's own objective, and return what an exact model said, if one ran."""
    problem, best, search = aim.problem, records[0], _Search(aim, run, records)
    best.absorb(Outcome(bound=relaxed.bound, infeasible=relaxed.infeasible))
    search.offer(relaxed.plan)
    search.offer(Plan.empty(len(problem.a)))
    size = enumerated.size(problem)
    if not (is_tiny := size <= TUNING.size_to_enumerate_first):
        search.price_and_dive(relaxed.plan)
    name = "enumerated" if size <= TUNING.size_to_enumerate_last else "segment-indexed"
    is_urgent = is_tiny or best.plan is None
    if best.is_over() or not (is_urgent or name == "enumerated"):
        return Outcome()
    with run.stage(f"formulation {name}", at_most=math.inf if is_urgent else search.seconds):
        exact = model_outcome(problem, run, name) or Outcome()
    if exact.plan is not None:
        require_agreement(problem, exact.plan)
    search.offer(exact.plan)
    best.absorb(exact)
    return exact


class _Search:
    """The stages for one aim. The first record ranks plans by that aim, and takes its bounds."""

    def __init__(self, aim: Aim, run: Run, records: list[Incumbent]) -> None:
        self.aim, self.problem, self.run = aim, aim.problem, run
        self.records, self.best = records, records[0]
        self.rules = untuned_rules(self.problem.collimator, self.problem.a)
        self.seconds = max(TUNING.least_seconds, TUNING.seconds_per_bixel * self.problem.a.size)

    def offer(self, plan: Plan | None) -> None:
        """Pass on a plan that obeys the tuned rules, if it meets all else that is asked."""
        if plan is None or plan.beam_on_time > self.aim.most_time:
            return
        (lower, upper), dose = self.problem.dose_bounds(), self.problem.delivered_by(plan)
        if ((lower <= dose) & (dose <= upper)).all() and all(
            obeys(segment, rule) for segment in plan for rule in self.rules
        ):
            plan = merged(plan, self.rules)
            for record in self.records:
                record.offer(plan)

    def price_and_dive(self, hint: Plan | None) -> None:
        run, best = self.run, self.best
        pricing = None if best.is_over() else unless_stopped(run, lambda: Pricing(self.aim, run))
        if pricing is None:
            return
        with run.stage("columns", at_most=self.seconds), Master.opened(self.aim, run) as master:
            columns = Columns(master, pricing, run)
            for plan in (hint, best.plan):
                columns.add_allowed(plan or ())
            with run.stage("column generation", TUNING.share_for_lp):
                columns.generate(lambda bound: self._take_bound(bound, master))
            require_agreement(self.problem, plan_of(master.in_use(), len(self.problem.a)))
            if columns.is_infeasible and self.aim.cost_of_heavier == math.inf:
                best.absorb(Outcome(infeasible="no plan obeys the rules"))
            elif self.problem.collimator.one_way:
                with run.stage("sweeps"):
                    self._sweep(pricing, hint, columns.random)
            else:
                with run.stage("dives", TUNING.share_for_dives):
                    self._dive(columns)
                if not best.is_over():
                    with run.stage("integer program over the generated segments"):
                        self.offer(columns.combine())

    def _take_bound(self, bound: float, master: Master) -> bool:
        self.best.raise_bound(min(bound, self.aim.cost_of_heavier))
        if master.shortfall > 1e-6:
            return True
        return not self.best.is_closed() and self.best.bound < master.value - 1e-6

    def _dive(self, columns: Columns) -> None:
        best, random = self.best, columns.random
        for number in range(TUNING.most_dives):
            if best.is_over():
                return
            kept = Plan.empty(len(self.problem.a))
            if best.plan is not None and number:
                share = random.uniform(*TUNING.share_kept_in_dive)
                kept = some_segments(best.plan, random.random(len(best.plan)) < share)
            # Plans as good as the best are welcome: they give the next dive a new beginning.
            self.offer(columns.dive(kept, best.objective + 1e-6 if number else math.inf))

    def _sweep(self, pricing: Pricing, hint: Plan | None, random: np.random.Generator) -> None:
        lower, upper = self.problem.dose_bounds()
        targets = [self.problem.a.clip(lower, upper)]
        if not delivers_exactly(self.problem):
            targets += [lower] if hint is None else [self.problem.delivered_by(hint), lower]
        for haste in TUNING.hastes:
            for target in targets:
                if not self.best.is_over():
                    self.offer(one_way.sweep(pricing, target, haste, random))


class _TotalChange(Problem):
    """Ranks plans by the secondary objective of ``WithinTolerance``."""

    objective_is_whole = True
    least_objective = 0

    def objective(self, plan: Plan) -> int:
        return int(abs(self.delivered_by(plan) - self.a).sum())
