"""The tuned solver for the closest matrix under rules that no flow can take.

Annealing finds plans of large segments. Column generation then bounds the optimum, and combines
the segments of all those plans with new ones. An exact model finishes, where one fits.
"""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Reals, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.catalogue import exact_formulation
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.plan_parts import joined, one_segment
from mlcseg_solvers.algorithms.large_segments import lower_bounds
from mlcseg_solvers.algorithms.large_segments.annealing import anneal
from mlcseg_solvers.algorithms.large_segments.kiesel_columns import generate, offer_if_within_cap
from mlcseg_solvers.algorithms.large_segments.masters import WarmMaster
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer, Segments, together
from mlcseg_solvers.engine.nested import best_outcome, model_outcome
from mlcseg_solvers.engine.outcome import Outcome, tightened
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True)
class Tuning:
    """Each share is of the time that is left when its stage begins."""

    share_before_exact_model: float = 0.3
    share_for_exact_delivery: float = 0.5
    share_for_line_bound: float = 0.1
    share_for_first_plan: float = 0.05
    share_for_restarts: float = 0.18
    share_for_restarts_without_lp: float = 0.8
    share_for_priced_bound: float = 0.1
    share_for_columns: float = 0.98
    share_for_lp: float = 0.6
    moves_per_bixel: int = 30_000
    restarts: int = 3
    warmth_after_dive: float = 0.25
    warmth_of_polish: float = 0.3
    most_bixels_in_lp: int = 2_500
    smoothing: float = 0.85  # of the prices
    shakes: int = 15  # of the prices, when pricing stalls
    noise: float = 0.2  # of a shake, in standard deviations of the prices
    most_dives: int = 100
    dives_per_lp: int = 10
    share_kept_in_dive: tuple[float, float] = (0.05, 0.6)  # of the best plan's weights
    few_fractions: int = 40  # up to which a dive tries its roundings out
    tries: int = 4
    nearly_whole: float = 0.85


TUNING = Tuning()


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    search, formulation = _Plans(problem, run), exact_formulation(problem)
    with run.stage("heuristics", TUNING.share_before_exact_model if formulation else 1):
        if search.pricer.is_large:
            _search_large_segments(search, run)
        else:
            _search_any_segments(search, run)
    if formulation and not search.best.is_over():
        with run.stage(f"formulation {formulation.name}"):
            search.best.absorb(model_outcome(problem, run, formulation.name))
    return search.best.outcome()


def _search_any_segments(search: "_Plans", run: Run) -> None:
    problem = search.problem
    if not problem.collimator.rules & {"min_opening", "overtravel"}:
        with run.stage("exact delivery", TUNING.share_for_exact_delivery):
            search.offer(best_outcome(MinBeamOnTime(problem.a, problem.collimator), run).plan)
    search.greedy()


def _search_large_segments(search: "_Plans", run: Run) -> None:
    problem, best = search.problem, search.best
    moves, seed = TUNING.moves_per_bixel * problem.a.size, 10**6 * (run.seed or 0)
    uses_lp = problem.a.size <= TUNING.most_bixels_in_lp
    with run.stage("bound from single lines", TUNING.share_for_line_bound):
        best.absorb(lower_bounds.line_bound(problem, run))
    with run.stage("first plan", TUNING.share_for_first_plan):
        search.anneal(search.greedy(), moves // 100, seed, warmth=1)
    share = TUNING.share_for_restarts if uses_lp else TUNING.share_for_restarts_without_lp
    with run.stage("annealing", share):
        for number in range(1, TUNING.restarts + 1):
            with run.stage(f"restart {number}", 1 / (TUNING.restarts + 1 - number)):
                search.anneal(Plan.empty(len(problem.a)), moves, seed + 10**4 * number, warmth=1)
    if uses_lp and not best.is_over():
        with run.stage("bound from prices", TUNING.share_for_priced_bound):
            aim = search.guide_cost - 1e-3
            best.raise_bound(lower_bounds.priced_bound(search.pricer, search.pool(), aim, run))
        with run.stage("column generation and dives", TUNING.share_for_columns):
            search.combine(moves, seed)
    with run.stage("polish"):
        search.anneal(search.guide, moves, seed + 1, TUNING.warmth_of_polish)


class _Plans:
    """The moves of the search. They follow the ``guide``, a plan that may still leave the cap."""

    def __init__(self, problem: ClosestMatrix, run: Run) -> None:
        self.problem, self.run, self.best = problem, run, run.incumbent(problem)
        self.pricer, self.costs = Pricer(problem), ChangeCosts(problem)
        self.orders, self.random = cycle((1, -1)), np.random.default_rng(run.seed or 0)
        self.seen: list[Plan] = []
        self.guide, self.guide_cost = Plan.empty(len(problem.a)), np.inf
        for plan in (self.guide, self.best.plan):
            self.offer(plan)

    def offer(self, plan: Plan | None) -> None:
        if plan is None:
            return
        self.seen.append(plan)
        offer_if_within_cap(self.problem, self.best, plan)
        change = self.costs(self.problem.delivered_by(plan).astype(np.float64)).sum()
        if (
            cost := float(change + self.problem.beam_on_weight * plan.beam_on_time)
        ) < self.guide_cost:
            self.guide, self.guide_cost = plan, cost

    def anneal(self, start: Plan, moves: int, seed: int, warmth: float) -> None:
        if not self.best.is_over():
            self.offer(anneal(self.problem, start, moves, seed, warmth, self.run))

    def pool(self) -> Segments:
        return together(*map(_segments_of, [self.guide, *self.seen]))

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
        if self.best.is_over():
            return
        run, random = self.run, self.random
        with WarmMaster.opened(self.problem, run) as master:
            with run.stage("column generation", TUNING.share_for_lp):
                least = self.lower_lp(master, shakes=0)
            for attempt in range(TUNING.most_dives):
                if self.guide_cost <= least or (attempt + 1) % TUNING.dives_per_lp == 0:
                    with run.stage("column generation", TUNING.share_for_lp):
                        least = self.lower_lp(
                            master, TUNING.shakes * (5 if self.guide_cost <= least else 1)
                        )
                if self.best.is_over() or self.guide_cost <= least:
                    return
                # Later dives keep a random part of the best plan.
                share = random.uniform(*TUNING.share_kept_in_dive) * bool(attempt)
                kept = random.binomial(self.guide.weights, share)
                dived = self.dive(master, kept, least)
                self.offer(dived)
                self.anneal(dived, moves // 20, seed + 2 + attempt, TUNING.warmth_after_dive)

    def lower_lp(self, master: WarmMaster, shakes: int) -> float:
        """Generate segments, and return the least cost that a plan of them could have.

        Heuristic pricing can stall above the LP's optimum, so it tries again at prices shaken by
        noise. Segments that only break even are kept too: they give the dives more ways down.
        """
        run, even = self.run, self.problem.beam_on_weight - 1e-6
        master.add(self.pool())
        master.fixed[:] = 0
        generate(master, self.price, TUNING.smoothing)
        for _ in range(shakes):
            if self.best.is_over():
                break
            prices = master.prices
            found = self.price(self.random.normal(prices, TUNING.noise * prices.std()))
            if master.add(found.where(found.worths(prices) > even)):
                generate(master, self.price, TUNING.smoothing)
        self.best.raise_bound(self.pricer.bound(master.costs, master.prices))
        run.log(f"{run.elapsed():.2f} s: LP {master.value:g} over {len(master.fixed)} segments")
        return tightened(self.problem.objective_is_whole, master.value)

    def dive(self, master: WarmMaster, kept: Vector, aim: float) -> Plan:
        """Fix the weights' whole parts and round a fraction up, until none is left."""
        segments = _segments_of(self.guide)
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
            if (fractions > 1e-6).sum() <= TUNING.few_fractions:
                self.round_one_up(master, fractions, aim)
            else:
                fractions[fractions.argmax()] = 1  # of many halves, only one
                master.fixed += fractions >= TUNING.nearly_whole
        return master.plan(np.rint(np.maximum(master.weights(), master.fixed)).astype(np.int64))

    def round_one_up(self, master: WarmMaster, fractions: Reals, aim: float) -> None:
        """Try the largest fractions, until one keeps the LP at the aim; or else take the best."""
        values = {}
        order = np.argsort(-fractions * self.random.uniform(0.7, 1, len(fractions)))
        for s in order[fractions[order] > 1e-6][: TUNING.tries]:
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


def _segments_of(plan: Plan) -> Segments:
    return Segments(plan.left.astype(np.int64), plan.right.astype(np.int64))
