"""``least-weight-search`` for problems in which the delivered map may differ from the target."""

import math

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.common.one_layer import on_one_layer, on_two_layers
from mlcseg_solvers.algorithms.general.aim import incumbent_for_change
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
    search = _Search(problem, run)
    best = search.best
    is_one_layer = not has_two_directions(problem.collimator)
    search.begin()
    with run.stage("choosing a model", 1 - TUNING.share_before_exact_model):
        has_model = search.is_open() and small_formulation(problem, run) is not None
    if is_one_layer and search.is_open() and not (has_model and is_tiny(problem)):
        with run.stage("local search", TUNING.share_before_exact_model if has_model else 1):
            search.improve()
    if search.is_open():
        search.known.append(solve_model(problem, run))
        best.absorb(search.known[-1])
    if (change := search.total_change()) is None:
        return best.outcome(GAP_REMAINS)
    stopped = None if change.is_closed() else run.should_stop()
    return best.outcome(GAP_REMAINS, change_bound=change.bound, stopped=stopped)


class _Search:
    """The stages of one solve.

    Attributes:
        known: the outcomes of relaxations and models. Each one's bound on the total change holds
            for plans of its beam-on time or less.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.best = problem, run, run.incumbent(problem)
        self.plans, self.rates = Plans(problem, run, [self.best]), known_rates(problem)
        self.has_secondary_objective = (
            problem.secondary_objective(Plan.empty(len(problem.a))) is not None
        )
        self.known: list[Outcome] = []
        self._nearest = nearest_map(problem)

    def total_change(self) -> Incumbent | None:
        """Return the incumbent of the secondary objective, or ``None`` without one or a plan."""
        if not self.has_secondary_objective or self.best.plan is None:
            return None
        change = incumbent_for_change(self.problem, self.run, self.best.plan, self.known)
        change.raise_bound(int(abs(self._nearest - self.problem.a).sum()))
        return change

    def is_open(self) -> bool:
        """Say whether a gap remains in the objective or in the secondary objective."""
        change = self.total_change()
        return not self.best.is_closed() or (change is not None and not change.is_closed())

    def begin(self) -> None:
        """Find the first bounds and plans."""
        problem, run, best, plans = self.problem, self.run, self.best, self.plans
        with run.stage("rows and columns alone", TUNING.share_for_bound):
            bound = lower_bound(problem, self.rates, run)
        if bound == math.inf:
            best.absorb(Outcome(infeasible=no_plan_exists(problem)))
            return
        best.raise_bound(bound)
        if has_two_directions(problem.collimator):
            self._take_each_direction()
            return
        self._offer_map(self._nearest, quick_plan(self._nearest, problem.collimator, run))
        if not best.is_closed():
            plans.offer_repaired(in_multiples(problem, run))
        if not best.is_over():
            self.known.append(relaxed := relaxed_outcome(problem, run))
            best.absorb(Outcome(bound=relaxed.bound, infeasible=relaxed.infeasible))
            plans.offer_repaired(relaxed.plan)

    def _take_each_direction(self) -> None:
        """Solve with only the leaves along the rows, and then only those along the columns."""
        for is_turned in (False, True):
            if self.is_open():
                with self.run.stage("one direction", TUNING.share_for_each_direction * 2):
                    plan = solve(on_one_layer(self.problem, is_turned), self.run).plan
                self.best.offer(on_two_layers(plan, self.problem, is_turned))

    def improve(self) -> None:
        """Improve the objective by local search, and then the total change or beam-on time."""
        problem, run, best = self.problem, self.run, self.best
        second_start = coarsened(self.known[0].plan, self.plans.lightest) if self.known else None
        share = 1 if self.rates.time else TUNING.share_before_shortening
        with run.stage(
            "the objective",
            TUNING.share_for_main_objective if self.has_secondary_objective else share,
        ):
            improve(self.plans, self.rates, second_start)
        if best.plan is None:
            return
        if change := self.total_change():
            with run.stage("the total change"):
                improve(
                    Plans(problem, run, [change, best], best.plan.beam_on_time), Rates(change=1)
                )
        else:
            self._offer_map(problem.delivered_by(best.plan), best.plan, share=1)

    def _offer_map(
        self, dose: Matrix, plan: Plan, share: float = TUNING.share_for_shortening
    ) -> None:
        """Repair a plan so that it delivers exactly ``dose``, and offer it.

        If beam-on time has no cost, it is shortened here, since no other stage would do so.
        """
        run, rules = self.run, self.problem.collimator
        fixed = WithinTolerance(
            self.problem.a, rules, lower=dose, upper=dose, minimize_change=False
        )
        own = Plans(fixed, run, [Incumbent(fixed, run)])
        own.offer_repaired(plan)
        if not (self.rates.time or own.best.plan is None or is_tiny(fixed)):
            own.best.raise_bound(least_time(dose, rules))
            with run.stage("a shorter plan", share, TUNING.seconds_for_shortening):
                improve(own, Rates(time=1))
        self.plans.offer(own.best_or_nearest)
