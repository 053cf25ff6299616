"""The tuned solver for the closest matrix under rules that no flow can take.

Annealing finds plans of large segments. Column generation then bounds the optimum, and combines
the segments of all those plans with new ones. An exact model finishes, where one fits.
"""

import numpy as np

from mlcseg_models.approximation import ClosestMatrix
from mlcseg_models.arrays import RealMatrix
from mlcseg_models.change_costs import ChangeCosts
from mlcseg_models.formulations.catalogue import exact_formulation
from mlcseg_models.plan import Plan
from mlcseg_models.problems import MinBeamOnTime
from mlcseg_solvers.algorithm import Outcome, tightened
from mlcseg_solvers.large_segments import lower_bounds
from mlcseg_solvers.large_segments.annealing import anneal
from mlcseg_solvers.large_segments.kiesel_columns import best_allowed, generate
from mlcseg_solvers.large_segments.masters import WarmMaster
from mlcseg_solvers.large_segments.pricing import Pricer, Segments, together
from mlcseg_solvers.nested import best_outcome, model_outcome
from mlcseg_solvers.plan_parts import joined, one_segment
from mlcseg_solvers.run import Run

_MOVES_PER_BIXEL = 30_000
_RESTARTS = 6
_MOST_BIXELS_IN_LP = 2_500


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    search, formulation = _Search(problem, run), exact_formulation(problem)
    with run._part(0.3 if formulation else 1):
        search.improve()
    if formulation and not search.is_over():
        search.absorb(model_outcome(problem, run, formulation.name))
    outcome = Outcome(best_allowed(problem, search.plans), search.bound, search.infeasible)
    if not search.is_closed():
        outcome.stopped = run.should_stop()
    return outcome


class _Search:
    def __init__(self, problem: ClosestMatrix, run: Run) -> None:
        self.problem, self.run = problem, run
        self.pricer, self.costs = Pricer(problem), ChangeCosts(problem)
        self.plans: list[Plan | None] = []
        self.best = Plan.empty(len(problem.a))
        self.cost, self.bound = self.cost_of(self.best), 0.0
        self.infeasible: str | None = None

    def cost_of(self, plan: Plan) -> float:
        """The objective, with a penalty for leaving the cap."""
        change = self.costs(self.problem._delivered(plan).astype(np.float64)).sum()
        return float(change + self.problem.beam_on_weight * plan.beam_on_time)

    def is_closed(self) -> bool:
        bound = tightened(self.problem._objective_is_whole, self.bound, self.cost)
        return bool(self.infeasible) or self.cost - bound <= self.run.gap * self.cost

    def is_over(self) -> bool:
        return self.is_closed() or bool(self.run.should_stop())

    def absorb(self, outcome: Outcome | None) -> None:
        if outcome:
            self.offer(outcome.plan)
            self.bound = max(self.bound, outcome.bound)
            self.infeasible = self.infeasible or outcome.infeasible

    def offer(self, plan: Plan | None) -> None:
        if plan is not None:
            self.plans.append(plan)
            if (cost := self.cost_of(plan)) < self.cost:
                self.best, self.cost = plan, cost
            self.run.log(f"{self.run.elapsed():.2f} s: plan {cost:g}, bound {self.bound:g}")

    def improve(self) -> None:
        problem, run = self.problem, self.run
        if not self.pricer.is_large:
            if not problem.collimator.rules & {"min_opening", "overtravel"}:
                with run._part(0.5):
                    self.offer(best_outcome(MinBeamOnTime(problem.a, problem.collimator), run).plan)
            self.greedy()
            return
        with run._part(0.1):
            self.absorb(lower_bounds.line_bound(problem, run))
        moves, seed = _MOVES_PER_BIXEL * problem.a.size, 10**6 * (run.seed or 0)
        with run._part(0.05):
            self.anneal(self.greedy(), moves // 100, seed, warmth=1)
        with run._part(0.55):
            for number in range(1, _RESTARTS + 1):
                if number < 3 or run.remaining() > 0.1 * run.elapsed():
                    with run._part(1 / max(3 - number, 1)):
                        self.anneal(Plan.empty(len(problem.a)), moves, seed + 10**4 * number, 1)
        if problem.a.size <= _MOST_BIXELS_IN_LP and not self.is_over():
            with run._part(0.35):
                priced = lower_bounds.priced_bound(self.pricer, self.pool(), self.cost - 1e-3, run)
                self.bound = max(self.bound, priced)
            with run._part(0.75):
                self.combine()
        self.anneal(self.best, moves, seed + 1, warmth=0.3)

    def anneal(self, start: Plan, moves: int, seed: int, warmth: float) -> None:
        if not self.is_over():
            self.offer(anneal(self.problem, start, moves, seed, warmth, self.run))

    def pool(self) -> Segments:
        plans = [plan for plan in [self.best, *self.plans] if plan is not None]
        return together(
            *(Segments(p.left.astype(np.int64), p.right.astype(np.int64)) for p in plans)
        )

    def greedy(self) -> Plan:
        """Add the segment that pays most, for as long as one does."""
        parts, dose = [Plan.empty(len(self.problem.a))], np.zeros(self.problem.a.shape)
        units = max(int(self.problem.a.max()) // 32, 1)
        while units and not self.run.should_stop():
            gains = (self.costs(dose) - self.costs(dose + units)) / units
            found = self.pricer.quick(gains)
            profits = found.worths(gains) - self.problem.beam_on_weight
            if profits.max(initial=0) <= 0:
                units //= 2
                continue
            best = found.where([profits.argmax()])
            parts.append(one_segment(units, best.left[0], best.right[0]))
            dose += units * best.shapes(self.pricer.columns)[0]
        self.offer(plan := joined(parts))
        return plan

    def combine(self) -> None:
        """Solve the LP over the segments seen and those that pricing adds; choose among them."""
        if self.is_over():
            return
        with WarmMaster.opened(self.problem, self.run) as master, self.run._part(0.6):
            master.add(self.pool())
            generate(master, self.price)
        profits = master.segments.worths(master.prices) - self.problem.beam_on_weight
        likely = np.argsort(-profits - master.weights())[: 2 * self.problem.a.size]
        master.segments, master.fixed = master.segments.where(likely), master.fixed[likely]
        if outcome := model_outcome(master.restricted(), self.run, "enumerated"):
            self.offer(outcome.plan)

    def price(self, prices: RealMatrix) -> Segments:
        found = self.pricer.quick(prices)
        if (
            self.pricer.field.height > 1
            and self.pricer.field.min_right <= self.pricer.field.max_left
        ):
            return together(found, self.pricer.by_unions(prices, self.run))
        return found
