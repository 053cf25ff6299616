"""``anneal-and-price``: solve ``ClosestMatrix`` by simulated annealing and column generation.

It is meant for rules such as ``min_field``, which have no minimum-cost-flow model. Annealing finds
a first plan. Column generation then gives a lower bound, and dives round the LP's solution to
further plans. If the LP is too slow, annealing gets the rest of the time. An exact formulation runs
last, if one is small enough.
"""

from dataclasses import dataclass

import numpy as np

from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.plan_parts import joined, one_segment
from mlcseg_solvers.algorithms.large_segments.annealing import anneal
from mlcseg_solvers.algorithms.large_segments.clinical import clinical_plans
from mlcseg_solvers.algorithms.large_segments.dives import Dive
from mlcseg_solvers.algorithms.large_segments.kiesel_columns import offer_if_within_cap
from mlcseg_solvers.algorithms.large_segments.lower_bounds import line_bound, raise_to_lp_bound
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer, Segments
from mlcseg_solvers.algorithms.large_segments.proximal import ProximalMaster
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, off_the_clock


@dataclass(frozen=True)
class Tuning:
    """Each share is of the time that is left when its stage begins."""

    share_before_exact_model: float = 0.3
    share_for_exact_delivery: float = 0.5
    share_for_line_bound: float = 0.1
    share_for_clinical_plans: float = 0.05
    share_for_first_plan: float = 0.05
    share_for_lp: float = 0.4
    share_for_dive: float = 0.8
    share_for_polish_of_dive: float = 0.5
    share_for_restarts: float = 0.8
    moves_per_bixel: int = 30_000
    moves_per_bixel_in_short_run: int = 1_500
    restarts: int = 3
    warmth_after_dive: float = 0.25
    warmth_of_polish: float = 0.3
    most_bixels_for_pricing: int = 2_500
    most_levels_for_clinical_plans: int = 100  # the heuristic subtracts one unit at a time
    most_failed_dives: int = 30  # in a row
    share_kept_in_dive: tuple[float, float] = (0.0, 0.7)  # of the best plan's weights


TUNING = Tuning()


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    with off_the_clock(run):  # this imports Pyomo
        formulation = exact_formulation(problem)
    search = _Search(problem, run)
    with run.stage("heuristics", TUNING.share_before_exact_model if formulation else 1):
        if search.pricer.is_large:
            _search_large_segments(search, run)
        else:
            _search_any_segments(search, run)
    if formulation and not search.best.is_over():
        with run.stage(f"formulation {formulation.name}"):
            search.best.absorb(model_outcome(problem, run, formulation.name))
    return search.best.outcome()


def _search_any_segments(search: "_Search", run: Run) -> None:
    problem = search.problem
    if not problem.collimator.rules & {"min_opening", "overtravel"}:
        with run.stage("exact delivery", TUNING.share_for_exact_delivery):
            search.offer(best_outcome(MinBeamOnTime(problem.a, problem.collimator), run).plan)
    search.greedy()


def _search_large_segments(search: "_Search", run: Run) -> None:
    problem, best = search.problem, search.best
    uses_pricing = problem.a.size <= TUNING.most_bixels_for_pricing
    with run.stage("lower bound from single rows and columns", TUNING.share_for_line_bound):
        best.absorb(line_bound(problem, run))
    if uses_pricing:
        with run.stage("clinical heuristic", TUNING.share_for_clinical_plans):
            search.offer_clinical_plans()
    with run.stage("first plan", TUNING.share_for_first_plan):
        start = search.greedy() if uses_pricing else search.current
        search.anneal(start, TUNING.moves_per_bixel_in_short_run, warmth=1)
    if uses_pricing and not best.is_over():
        master = ProximalMaster(search.costs, search.random)
        master.add(Segments.of(search.current), search.current.weights.astype(np.float64))
        with run.stage("column generation", TUNING.share_for_lp):
            raise_to_lp_bound(best, master, search.pricer, run)
        if master.primal_value() < search.current_cost:
            search.dive(master)
    if best.is_over():
        return
    with run.stage("annealing", TUNING.share_for_restarts):
        for number in range(TUNING.restarts):
            with run.stage(f"restart {number + 1}", 1 / (TUNING.restarts - number)):
                search.anneal(Plan.empty(len(problem.a)), TUNING.moves_per_bixel, warmth=1)
    with run.stage("annealing at a low temperature"):
        search.anneal(search.current, TUNING.moves_per_bixel, TUNING.warmth_of_polish)


class _Search:
    """The steps of the search, and the state that they share.

    Attributes:
        current: the plan of least cost so far, with a penalty for dose outside the bounds. Unlike
            the incumbent ``best``, it may therefore be infeasible.
    """

    def __init__(self, problem: ClosestMatrix, run: Run) -> None:
        self.problem, self.run, self.best = problem, run, run.incumbent(problem)
        self.pricer, self.costs = Pricer(problem), ChangeCosts(problem)
        self.random = np.random.default_rng(run.seed or 0)
        self.current, self.current_cost = Plan.empty(len(problem.a)), np.inf
        for plan in (self.current, self.best.plan):
            self.offer(plan)

    def offer(self, plan: Plan | None) -> None:
        if plan is None:
            return
        offer_if_within_cap(self.problem, self.best, plan)
        change = self.costs(self.problem.delivered_by(plan).astype(np.float64)).sum()
        cost = float(change + self.problem.beam_on_weight * plan.beam_on_time)
        if cost <= self.current_cost:
            self.current, self.current_cost = plan, cost

    def anneal(self, start: Plan, moves_per_bixel: int, warmth: float) -> None:
        if not self.best.is_over():
            moves, seed = moves_per_bixel * self.problem.a.size, int(self.random.integers(2**30))
            self.offer(anneal(self.problem, start, moves, seed, warmth, self.run))

    def offer_clinical_plans(self) -> None:
        """Try the clinical heuristic.

        Under mild rules it can deliver the map exactly, with far fewer segments than a dive.
        """
        field, levels = self.pricer.field, self.problem.a.max()
        if field.min_right <= field.max_left and levels <= TUNING.most_levels_for_clinical_plans:
            for plan in clinical_plans(self.problem, self.run):
                self.offer(plan)

    def greedy(self) -> Plan:
        """Build a plan by adding the segment that lowers the cost most, while there is one."""
        parts, dose = [Plan.empty(len(self.problem.a))], np.zeros(self.problem.a.shape)
        units = max(int(self.problem.a.max()) // 32, 1)
        while units and not self.run.should_stop():
            gains = (self.costs(dose) - self.costs(dose + units)) / units
            found = self.pricer.allowed(gains, self.problem.beam_on_weight)
            profits = found.worths(gains) - self.problem.beam_on_weight
            if profits.max(initial=0) <= 0:
                units //= 2
                continue
            best = found.where([profits.argmax()])
            parts.append(one_segment(units, best.left[0], best.right[0]))
            dose += units * best.shapes(self.pricer.columns)[0]
        self.offer(plan := joined(parts))
        return plan

    def dive(self, root: ProximalMaster) -> None:
        """Dive from the LP's solution, then repeatedly with part of the current plan fixed."""
        root.keep(self.pricer.obey(root.segments))
        master, failures = root.copy(), 0
        while failures < TUNING.most_failed_dives and not self.best.is_over():
            before = self.current_cost
            with self.run.stage("dive", TUNING.share_for_dive):
                dive = Dive(master, self.pricer.allowed, self.random, self.run)
                self.offer(plan := dive.plan(goal=self.best.bound))
            with self.run.stage("annealing at a low temperature", TUNING.share_for_polish_of_dive):
                self.anneal(plan, TUNING.moves_per_bixel_in_short_run, TUNING.warmth_after_dive)
            failures = 0 if self.current_cost < before else failures + 1
            master = self._with_part_fixed(root)

    def _with_part_fixed(self, root: ProximalMaster) -> ProximalMaster:
        """Return a master in which a random part of the current plan is fixed.

        The other weights start halfway between the current plan and the LP's solution.
        """
        master, share = root.copy(), self.random.uniform(*TUNING.share_kept_in_dive)
        segments, kept = (
            Segments.of(self.current),
            self.random.binomial(self.current.weights, share),
        )
        master.fix(segments.plan(kept))
        master.weights *= (1 - share) / 2
        master.add(segments, (self.current.weights - kept) / 2)
        return master
