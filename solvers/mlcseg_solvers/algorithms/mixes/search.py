"""``mix-search`` for an objective of beam-on time and change."""

from contextlib import ExitStack

from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates, known_rates
from mlcseg_solvers.algorithms.general.aim import Aim, TotalChange
from mlcseg_solvers.algorithms.general.master import Master
from mlcseg_solvers.algorithms.mixes import relatives
from mlcseg_solvers.algorithms.mixes.annealing import Annealer
from mlcseg_solvers.algorithms.mixes.columns import Columns
from mlcseg_solvers.algorithms.mixes.paths import pricings_for
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.rounds import GAVE_UP, Turn, take_turns
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.turns import Cooling, PricingAndDiving, Shortening
from mlcseg_solvers.algorithms.mixes.windows import Windows
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    search = _Search(problem, run)
    best = search.best
    search.begin()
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
    if not search.has_second_aim or best.plan is None:
        return best.outcome(GAVE_UP)
    change = search.total_change(best.plan)
    stopped = None if change.is_closed() else run.should_stop()
    return best.outcome(GAVE_UP, change_bound=change.bound, stopped=stopped)


class _Search:
    """``known`` holds answers whose bound on the total change holds at their time or less."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.run, self.best = problem, run, run.incumbent(problem)
        self.plans = Plans(problem, run, [self.best])
        self.has_second_aim = problem.secondary_objective(Plan.empty(len(problem.a))) is not None
        self.known: list[Outcome] = []

    def is_over(self) -> bool:
        if self.has_second_aim and self.best.plan is not None and self.best.is_closed():
            return self.total_change(self.best.plan).is_over()
        return self.best.is_over()

    def total_change(self, plan: Plan) -> Incumbent:
        change = Incumbent(TotalChange(self.problem.a), self.run)
        change.offer(plan)
        for other in self.known:
            if other.plan is not None and other.plan.beam_on_time >= plan.beam_on_time:
                change.raise_bound(other.change_bound)
        return change

    def begin(self) -> None:
        """Take the bounds and plans of related problems."""
        problem, run, plans = self.problem, self.run, self.plans
        for outcome in relatives.looser_outcomes(problem, run):
            self.known.append(outcome)
            self.best.absorb(Outcome(bound=outcome.bound, infeasible=outcome.infeasible))
            plans.offer_repaired(outcome.plan)
            if self.is_over() and self.best.is_closed():
                return
        for plan in relatives.stricter_plans(problem, run):
            plans.offer_repaired(plan)
        is_delivered = plans.offer_repaired(relatives.sweep_of_target(problem))
        for outcome in relatives.slower_outcomes(problem, run, is_delivered, self.is_over):
            self.best.absorb(Outcome(bound=outcome.bound, infeasible=outcome.infeasible))
            plans.offer_repaired(outcome.plan)

    def improve(self) -> None:
        problem, run, best = self.problem, self.run, self.best
        aim = Aim(problem, known_rates(problem))
        with run.stage("the objective", TUNING.share_for_first_aim if self.has_second_aim else 1):
            _minimise(aim, self.plans)
        if best.plan is None and self.has_second_aim:
            _minimise(aim, self.plans)
        if best.plan is not None and self.has_second_aim:
            change, time = self.total_change(plan := best.plan), plan.beam_on_time
            with run.stage("the total change"):
                _minimise(
                    Aim(problem, Rates(change=1), time), Plans(problem, run, [change, best], time)
                )
            self.known.append(Outcome(plan, change_bound=change.bound))


def _minimise(aim: Aim, plans: Plans) -> None:
    problem, a, run = aim.problem, aim.problem.a, plans.run
    if plans.best.is_over():
        return
    annealer = Annealer(a, problem.dose_bounds(), aim.rates, plans.rules, run, plans.random)
    turns: dict[str, Turn] = {"annealing": Cooling(plans, annealer)}
    if not isinstance(problem, ClosestMatrix) and not aim.rates.change:
        turns = {"annealing": Shortening(plans, annealer), "windows": Windows(plans)}
    is_small = a.size <= TUNING.most_bixels_in_lp and a.max() <= TUNING.largest_entry_in_lp
    with ExitStack() as stack:
        for number, pricing in enumerate(pricings_for(problem) if is_small else (), 1):
            master = stack.enter_context(Master.opened(aim, run))
            columns = Columns(master, pricing, run, plans.random)
            turns[f"column generation {number}"] = PricingAndDiving(plans, columns)
        take_turns(turns, plans.best, run, a.size)
