"""``budget-search``: prove the optimum for free leaves, and run heuristics from it under rules."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.problems.closest_matrix import ClosestMatrix, with_budget
from mlcseg_models.problems.problem import Problem, with_collimator
from mlcseg_models.problems.rates import most_segments
from mlcseg_models.problems.segments import MinSegments
from mlcseg_solvers.algorithms.budget import has_free_leaves, is_within_row_program
from mlcseg_solvers.algorithms.budget.branching import BranchAndBound
from mlcseg_solvers.algorithms.budget.evolution import evolve
from mlcseg_solvers.algorithms.budget.free_leaves import FreeLeaves
from mlcseg_solvers.algorithms.budget.plans import Plans
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.rounds import GAVE_UP, Turn, take_turns
from mlcseg_solvers.engine.nested import (
    best_outcome_if_any,
    loaded_off_the_clock,
    model_outcome,
)
from mlcseg_solvers.engine.outcome import Outcome, proven
from mlcseg_solvers.engine.run import Run, off_the_clock

_function = functions_in(__package__)  # imported late: free leaves often need no heuristic
_TRY_HEAVIER_SEGMENTS = (
    "no plan was found, but your own rule might allow a plan with larger weights than were tried; "
    "give cap or upper to limit the dose, so that all weights can be tried"
)


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    search = _Search(problem, run)
    best = search.best
    if search.tree and has_free_leaves(problem):
        search.improve()
        with run.stage("branch and bound"):
            search.tree.search()
        return best.outcome()
    with off_the_clock(run):  # asking a formulation for its size imports Pyomo
        formulation = None if best.is_over() else exact_formulation(problem)
    size = formulation.size(problem) if formulation and formulation.size else math.inf
    is_small, is_tiny = size <= TUNING.size_worth_a_model, size <= TUNING.size_for_model_first
    if formulation and (is_small or best.plan is None):
        seconds = TUNING.seconds_before_tiny_model if is_tiny else size * TUNING.seconds_per_size
        with run.stage("heuristics", TUNING.share_before_exact_model, seconds):
            search.improve()
        if (is_small or best.plan is None) and not best.is_over():
            with run.stage(f"formulation {formulation.name}"):
                best.absorb(model_outcome(problem, run, formulation.name, start=best.plan))
            if best.plan is None:
                return best.outcome(_TRY_HEAVIER_SEGMENTS)
    search.improve()
    return best.outcome(GAVE_UP)


class _Search:
    """The searches of one solve, which take turns. Each returns whether it wants another turn.

    Attributes:
        tree: the branch and bound with free leaves. It is ``None`` if its dynamic program is too
            large, or in two directions, where free leaves are no relaxation.
    """

    def __init__(self, problem: ClosestMatrix, run: Run) -> None:
        self.problem, self.run = problem, run
        self.budget = min(problem.max_segments or 1, max(most_segments(problem), 1))
        self.plans = Plans(problem, min(self.budget, TUNING.most_segments_from_nothing), run)
        self.best = self.plans.best
        self.tree: BranchAndBound | None = None
        if is_within_row_program(problem) and not has_two_directions(problem.collimator):
            plans = self.plans
            if not has_free_leaves(problem):
                rules = Collimator(min_weight=problem.collimator.min_weight)
                plans = Plans(with_collimator(problem, rules), self.budget, run)
            self.tree = BranchAndBound(FreeLeaves(plans))

    def improve(self) -> None:
        if self.best.is_over():
            return
        steps = self.problem.a.size * 3 ** min(self.budget, 20)
        is_quick = self.tree is not None and steps <= TUNING.most_steps_for_proof_alone
        turns = [Turn("free leaves", self._search_free_leaves, 2)] if self.tree else []
        if not (is_quick and has_free_leaves(self.problem)):
            related = [Turn("no budget", self._without_budget, 0.3)]
            related += [Turn("exact delivery", self._exact_delivery, 0.6)]
            others = [*related, *self._heuristics()]
            turns = turns + others if is_quick else others + turns
        take_turns(turns, self.best, self.run, self.problem.a.size)

    def _heuristics(self) -> list[Turn]:
        rules = self.problem.collimator
        if has_two_directions(rules):
            return [Turn("replacing segments", self._replacing("in_either_direction"), 4)]
        turns = []
        if not rules.min_field or rules.min_field[1] == 1:
            turns.append(Turn("replanning rows", self._lazily("replanning", "Replanning"), 3))
        if rules.rules & {"min_field", "tongue_and_groove", "connected"}:
            turns.append(Turn("annealing", self._lazily("cooling", "Cooling"), 2))
        if rules.custom:
            turns.append(Turn("replacing segments", self._replacing("by_descent"), 6))
        return turns

    def _loaded(self, module: str, name: str) -> Callable[..., Any]:
        return loaded_off_the_clock(_function(module, name), self.run)

    def _lazily(self, module: str, name: str) -> Callable[[], bool]:
        """Return a turn that creates its search on first use, and anew if ``plans.count`` grows."""
        searches: dict[int, Any] = {}

        def turn() -> bool:
            if (count := self.plans.count) not in searches:
                searches[count] = self._loaded(module, name)(self.plans)
            return bool(searches[count].search())

        return turn

    def _replacing(self, refill: str) -> Callable[[], bool]:
        replace_segments = self._loaded("replacing", "replace_segments")
        return partial(replace_segments, self.plans, self._loaded("replacing", refill)(self.plans))

    def _search_free_leaves(self) -> bool:
        assert self.tree is not None
        best, before = self.tree.free.best, self.tree.free.best.objective
        evolve(self.tree.free, self.plans.random)
        self.tree.search()
        outcome = best.outcome()
        self.best.absorb(Outcome(bound=outcome.bound, infeasible=outcome.infeasible))
        if best.objective < before and outcome.plan is not None:
            self.plans.starts.append(outcome.plan)
        return not best.is_closed()

    def _without_budget(self) -> bool:
        """Solve without the budget. That gives a lower bound, and a plan that may fit the budget.

        Another turn is worthwhile only if that problem is unsolved and its plan nearly fits.
        """
        outcome = self._related(unlimited := with_budget(self.problem, None))
        self.best.absorb(Outcome(bound=outcome.bound, infeasible=outcome.infeasible))
        if (plan := outcome.plan) is None:
            return self.best.plan is None
        is_solved = proven(unlimited, outcome.bound, cost := unlimited.objective(plan)) >= cost
        return not is_solved and len(plan) <= 2 * self.budget

    def _exact_delivery(self) -> bool:
        """Look for a plan that delivers the map exactly, or prove that none fits the budget."""
        problem = self.problem
        if problem.beam_on_weight or self.best.bound > 0:
            return False
        outcome = self._related(MinSegments(problem.a, problem.collimator, keep_beam_on_time=False))
        if outcome.infeasible or outcome.bound > self.budget + 0.5:
            self.best.raise_bound(problem.change_weight)
            return False
        return outcome.plan is not None and len(outcome.plan) <= 1.5 * self.budget

    def _related(self, problem: Problem) -> Outcome:
        """Solve a related problem, and keep its plan as a candidate and as a start."""
        outcome = best_outcome_if_any(problem, self.run)
        if (plan := outcome.plan) is not None:
            self.plans.offer(plan)
            self.plans.starts.append(plan)
            self.plans.count = min(self.budget, max(self.plans.count, len(plan)))
        return outcome
