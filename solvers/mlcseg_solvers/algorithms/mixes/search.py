"""``mix-search`` for ``MinBeamOnTime``, ``WithinTolerance`` and ``ClosestMatrix``."""

from collections.abc import Sequence

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.general.aim import Aim, incumbent_for_change
from mlcseg_solvers.algorithms.mixes import related_problems
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.rounds import GAVE_UP
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import loaded_off_the_clock, model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, off_the_clock

# Flows and repairs alone settle many problems, so the other methods are imported only on demand.
_function = functions_in(__package__)


def solve(problem: Problem, run: Run) -> Outcome:
    search = _Search(problem, run)
    best = search.best
    search.begin()
    with off_the_clock(run):  # asking a formulation for its size imports Pyomo
        formulation = None if search.is_over() else exact_formulation(problem)
    size = formulation.size(problem) if formulation and formulation.size else float("inf")
    if size > TUNING.size_for_model_first:
        with run.stage("heuristics", TUNING.share_before_exact_model if formulation else 1):
            search.improve()
    if formulation and not search.is_over():
        with run.stage(f"formulation {formulation.name}"):
            exact = model_outcome(problem, run, formulation.name, start=best.plan) or Outcome()
        best.absorb(exact)
        search.known.append(exact)
    if not search.has_secondary_objective or best.plan is None:
        return best.outcome(GAVE_UP)
    change = search.total_change(best.plan)
    stopped = None if change.is_closed() else run.should_stop()
    return best.outcome(GAVE_UP, change_bound=change.bound, stopped=stopped)


class _Search:
    """The stages of one solve.

    Attributes:
        known: outcomes with a lower bound on the total change. Each bound holds for plans that take
            no longer than that outcome's plan.
        simpler: the searches for simpler problems: exact delivery, and any plan within the cap.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.best = problem, run, run.incumbent(problem)
        self.plans = Plans(problem, run, [self.best])
        self.has_secondary_objective = (
            problem.secondary_objective(Plan.empty(len(problem.a))) is not None
        )
        self.known: list[Outcome] = []
        self.simpler: list[Plans] = []

    def is_over(self) -> bool:
        if self.has_secondary_objective and self.best.plan is not None and self.best.is_closed():
            return self.total_change(self.best.plan).is_over()
        return self.best.is_over()

    def total_change(self, plan: Plan) -> Incumbent:
        return incumbent_for_change(self.problem, self.run, plan, self.known)

    def begin(self) -> None:
        """Take the bounds and plans of related problems."""
        problem, run, plans = self.problem, self.run, self.plans
        for outcome in related_problems.looser_outcomes(problem, run):
            self._take(outcome)
            if self.is_over() and self.best.is_closed():
                return
        for plan in related_problems.stricter_plans(problem, run):
            plans.offer_repaired(plan)
        lower, upper = problem.dose_bounds()
        if not delivers_exactly(problem):
            self._begin_simpler(MinBeamOnTime(problem.a.clip(lower, upper), problem.collimator))
        if isinstance(problem, ClosestMatrix) and self.best.plan is None:
            self._begin_simpler(
                WithinTolerance(
                    problem.a, problem.collimator, lower=lower, upper=upper, minimize_change=False
                )
            )
        if not self.best.is_over():
            self._take(related_problems.searched_outcome(problem, run))

    def _begin_simpler(self, problem: Problem) -> None:
        if not self.is_over():
            search = _Search(problem, self.run)
            search.begin()
            self.simpler.append(search.plans)
            self.plans.learn_from(search.plans)

    def _take(self, looser: Outcome) -> None:
        self.known.append(looser)
        self.best.absorb(Outcome(bound=looser.bound, infeasible=looser.infeasible))
        self.plans.offer_repaired(looser.plan)

    def improve(self) -> None:
        """Minimise the objective, and then the total change if the problem asks for that.

        If the first search ran out of its share of the time, it gets whatever the second leaves.
        """
        problem, run = self.problem, self.run
        is_cut_off = True
        while is_cut_off and not self.is_over():
            is_shared = self.has_secondary_objective and run.remaining() > TUNING.shortest_turn
            with run.stage(
                "minimising the objective", TUNING.share_for_main_objective if is_shared else 1
            ):
                _minimise(Aim(problem, known_rates(problem)), self.plans, self.simpler)
                is_cut_off = bool(run.should_stop()) and not self.best.is_closed()
            if self.has_secondary_objective and (plan := self.best.plan) is not None:
                with run.stage("minimising the total change"):
                    self._minimise_change(plan)

    def _minimise_change(self, plan: Plan) -> None:
        change, time = self.total_change(plan), plan.beam_on_time
        plans = Plans(self.problem, self.run, [change, self.best], time)
        _minimise(Aim(self.problem, Rates(change=1), time), plans)
        self.known.append(Outcome(plan, change_bound=change.bound))


def _minimise(aim: Aim, plans: Plans, simpler: Sequence[Plans] = ()) -> None:
    if not plans.best.is_over():
        loaded_off_the_clock(_function("minimising", "minimise"), plans.run)(aim, plans, simpler)
