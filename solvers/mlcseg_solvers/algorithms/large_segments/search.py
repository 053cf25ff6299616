"""The tuned solver for the closest matrix under rules that no flow can take.

Annealing finds plans of large segments. Column generation then bounds the optimum, and combines
the segments of all those plans with new ones. An exact model finishes, where one fits.
"""

from itertools import cycle

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Reals, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.catalogue import exact_formulation
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.plan_parts import joined, one_segment
from mlcseg_solvers.algorithms.large_segments import lower_bounds
from mlcseg_solvers.algorithms.large_segments.annealing import anneal
from mlcseg_solvers.algorithms.large_segments.kiesel_columns import best_allowed, generate
from mlcseg_solvers.algorithms.large_segments.masters import WarmMaster
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer, Segments, together
from mlcseg_solvers.engine.algorithm import Outcome, proven, tightened
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.run import Run

_MOVES_PER_BIXEL = 30_000
_RESTARTS = 3
_MOST_DIVES = 100
_FEW_FRACTIONS = 40
_TRIES = 4
_SMOOTHING = 0.85
_DIVES_PER_LP = 10
_SHAKES, _NOISE = 15, 0.2
_MOST_BIXELS_IN_LP = 2_500


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    search, formulation = _Search(problem, run), exact_formulation(problem)
    with run.stage("heuristics", 0.3 if formulation else 1):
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
        self.orders, self.random = cycle((1, -1)), np.random.default_rng(run.seed or 0)

    def cost_of(self, plan: Plan) -> float:
        """The objective, with a penalty for leaving the cap."""
        change = self.costs(self.problem.delivered_by(plan).astype(np.float64)).sum()
        return float(change + self.problem.beam_on_weight * plan.beam_on_time)

    def is_closed(self) -> bool:
        bound = proven(self.problem, self.bound, self.cost)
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
                with run.stage("heuristics", 0.5):
                    self.offer(best_outcome(MinBeamOnTime(problem.a, problem.collimator), run).plan)
            self.greedy()
            return
        with run.stage("heuristics", 0.1):
            self.absorb(lower_bounds.line_bound(problem, run))
        moves, seed = _MOVES_PER_BIXEL * problem.a.size, 10**6 * (run.seed or 0)
        with run.stage("heuristics", 0.05):
            self.anneal(self.greedy(), moves // 100, seed, warmth=1)
        uses_lp = problem.a.size <= _MOST_BIXELS_IN_LP
        with run.stage("heuristics", 0.18 if uses_lp else 0.8):
            for number in range(_RESTARTS):
                with run.stage("heuristics", 1 / (_RESTARTS - number)):
                    self.anneal(Plan.empty(len(problem.a)), moves, seed + 10**4 * (number + 1), 1)
        if uses_lp and not self.is_over():
            with run.stage("heuristics", 0.1):
                priced = lower_bounds.priced_bound(self.pricer, self.pool(), self.cost - 1e-3, run)
                self.bound = max(self.bound, priced)
            with run.stage("heuristics", 0.98):
                self.combine(moves, seed)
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

    def combine(self, moves: int, seed: int) -> None:
        """Solve the LP over the segments seen and those that pricing adds, and dive on it."""
        if self.is_over():
            return
        run, random = self.run, self.random
        with WarmMaster.opened(self.problem, run) as master:
            with run.stage("heuristics", 0.6):
                least = self.lower_lp(master, shakes=0)
            for attempt in range(_MOST_DIVES):
                if self.cost <= least or (attempt + 1) % _DIVES_PER_LP == 0:
                    with run.stage("heuristics", 0.6):
                        least = self.lower_lp(master, _SHAKES * (5 if self.cost <= least else 1))
                if self.is_over() or self.cost <= least:
                    return
                # Later dives keep a random part of the best plan.
                kept = random.binomial(self.best.weights, random.uniform(0.05, 0.6) * bool(attempt))
                dived = self.dive(master, kept, least)
                self.offer(dived)
                self.anneal(dived, moves // 20, seed + 2 + attempt, warmth=0.25)

    def lower_lp(self, master: WarmMaster, shakes: int) -> float:
        """Generate segments, and return the least cost that a plan of them could have.

        Heuristic pricing can stall above the LP's optimum, so it tries again at prices shaken by
        noise. Segments that only break even are kept too: they give the dives more ways down.
        """
        run, even = self.run, self.problem.beam_on_weight - 1e-6
        master.add(self.pool())
        master.fixed[:] = 0
        generate(master, self.price, _SMOOTHING)
        for _ in range(shakes):
            if self.is_over():
                break
            prices = master.prices
            found = self.price(self.random.normal(prices, _NOISE * prices.std()))
            if master.add(found.where(found.worths(prices) > even)):
                generate(master, self.price, _SMOOTHING)
        self.bound = max(self.bound, self.pricer.bound(master.costs, master.prices))
        run.log(f"{run.elapsed():.2f} s: LP {master.value:g} over {len(master.fixed)} segments")
        return tightened(self.problem.objective_is_whole, master.value)

    def dive(self, master: WarmMaster, kept: Vector, aim: float) -> Plan:
        """Fix the weights' whole parts and round a fraction up, until none is left."""
        segments = Segments(self.best.left.astype(np.int64), self.best.right.astype(np.int64))
        master.add(segments)
        master.fixed[:] = 0
        master.fixed[master.numbers(segments)] = kept
        while master.solve():
            if master.value > aim + 1e-6:  # pricing is the slow part, so only to recover
                found = self.price(master.prices)
                pays = found.worths(master.prices) > self.problem.beam_on_weight + 1e-6
                if master.add(found.where(pays)) and not master.solve():
                    break
                aim = max(aim, tightened(self.problem.objective_is_whole, master.value))
            weights = master.weights()
            master.fixed = np.floor(weights + 1e-6).astype(np.int64)
            fractions = weights - master.fixed
            if fractions.max(initial=0) < 1e-6:
                break
            if (fractions > 1e-6).sum() <= _FEW_FRACTIONS:
                self.round_one_up(master, fractions, aim)
            else:
                fractions[fractions.argmax()] = 1  # of many halves, only one
                master.fixed += fractions >= 0.85
        return master.plan(np.rint(np.maximum(master.weights(), master.fixed)).astype(np.int64))

    def round_one_up(self, master: WarmMaster, fractions: Reals, aim: float) -> None:
        """Try the largest fractions, until one keeps the LP at the aim; or else take the best."""
        values = {}
        order = np.argsort(-fractions * self.random.uniform(0.7, 1, len(fractions)))
        for s in order[fractions[order] > 1e-6][:_TRIES]:
            master.fixed[s] += 1
            values[s] = master.value if master.solve() else np.inf
            master.fixed[s] -= 1
            if values[s] <= aim + 1e-6:
                break
        master.fixed[min(values, key=values.__getitem__)] += 1

    def price(self, prices: RealMatrix) -> Segments:
        found = self.pricer.quick(prices)
        if (
            self.pricer.field.height > 1
            and self.pricer.field.min_right <= self.pricer.field.max_left
        ):
            # The heuristic grows segments downwards; upside down it finds others.
            order = next(self.orders)
            unions = self.pricer.by_unions(np.ascontiguousarray(prices[::order]), self.run)
            return together(found, Segments(*(bank[:, ::order] for bank in unions)))
        return found
