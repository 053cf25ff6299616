"""The stages of ``price-and-dive`` for one objective."""

import math

import numpy as np

from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.formulations.parts.weighted_segments import lightened, merged, plan_of
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule import has_constraints
from mlcseg_models.problems.problem import delivers_exactly, meets_dose_bounds
from mlcseg_solvers.algorithms.general import one_way
from mlcseg_solvers.algorithms.general.aim import Aim
from mlcseg_solvers.algorithms.general.columns import Columns
from mlcseg_solvers.algorithms.general.master import Master
from mlcseg_solvers.algorithms.general.pricing import Pricing
from mlcseg_solvers.algorithms.general.tuning import TUNING
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.models.agreement import require_agreement
from mlcseg_solvers.engine.nested import model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, unless_stopped


class Stages:
    """Runs the stages, and passes each feasible plan to all the ``incumbents``.

    The first incumbent, ``best``, ranks plans by the objective of ``aim`` and receives its lower
    bounds.
    """

    def __init__(self, aim: Aim, run: Run, incumbents: list[Incumbent]) -> None:
        self.aim, self.problem, self.run = aim, aim.problem, run
        self.incumbents, self.best = incumbents, incumbents[0]
        self.rules = rules_in_force(self.problem.collimator, self.problem.a)
        self.can_price = all(map(has_constraints, self.rules))
        self.seconds = max(TUNING.least_seconds, TUNING.seconds_per_bixel * self.problem.a.size)
        # The LP's tolerances are absolute, so it works in units near the greatest rate.
        greatest = max(aim.rates.time, aim.rates.segment, aim.rates.change) or 1
        self.unit = 2.0 ** math.floor(math.log2(greatest)) if greatest < 1 else 1

    def offer(self, plan: Plan | None) -> None:
        """Pass a plan on if it is feasible, or if sorting or splitting its segments makes it so."""
        if plan is None or plan.beam_on_time > self.aim.most_time:
            return
        if not meets_dose_bounds(self.problem, plan):
            return
        if self.problem.collimator.one_way and not one_way.is_in_order(plan):
            plan = merged(one_way.uncrossed(plan), [])
        if (allowed := lightened(plan, self.rules)) is not None:
            allowed = merged(allowed, self.rules)
            for incumbent in self.incumbents:
                incumbent.offer(allowed)

    def price_and_dive(self, hint: Plan | None, seconds: float) -> None:
        """Generate columns and dive, for at most ``seconds``.

        ``hint`` is a plan that may break the user's rules. Its allowed segments become the first
        columns.
        """
        run, aim = self.run, self.aim.in_units_of(self.unit)
        if self.best.is_over() or not self.can_price:
            return
        if (pricing := unless_stopped(run, lambda: Pricing(aim, run))) is None:
            return
        if np.greater(*pricing.aim.limits).any():
            self._no_plan("the allowed weights cannot add up to the dose of some bixel")
            return
        with run.stage("price and dive", at_most=seconds):
            if aim.rates.change and pricing.aim.reach.has_gaps:
                with run.stage(
                    "the nearest map that the weights can give", TUNING.share_for_nearest_map
                ):
                    self._deliver(pricing.for_aim(pricing.aim.for_nearest_map()))
            with Master.opened(pricing.aim, run) as master:
                self._bound_and_improve(Columns(master, pricing, run), hint)

    def solve_model(self, formulation: str, seconds: float = math.inf) -> Outcome:
        """Run an exact formulation; the aim must be the problem's own objective."""
        if self.best.is_over():
            return Outcome()
        with self.run.stage(f"formulation {formulation}", at_most=seconds):
            exact = model_outcome(self.problem, self.run, formulation) or Outcome()
        require_agreement(self.problem, exact.plan)
        self.offer(exact.plan)
        self.best.absorb(exact)
        return exact

    def _deliver(self, pricing: Pricing) -> None:
        """Find some plan for the exact map of ``pricing.aim``.

        If the dose were free to vary, the LP would reach impossible doses with fractions of
        segments.
        """
        with Master.opened(pricing.aim, self.run) as master:
            columns = Columns(master, pricing, self.run)
            columns.generate(lambda _: master.misses_dose)
            self.offer(columns.dive(Plan.empty(len(self.problem.a)), math.inf))

    def _bound_and_improve(self, columns: Columns, hint: Plan | None) -> None:
        run, master = self.run, columns.master
        if self.problem.collimator.one_way:
            with run.stage("sweeps", TUNING.share_for_sweeps):
                self._sweep(columns.pricing, hint, columns.random)
        elif self.best.plan is None:
            with run.stage("a greedy plan", TUNING.share_for_greedy):
                self.offer(columns.greedy())
        for plan in (hint, self.best.plan):
            columns.add_allowed(plan or ())
        with run.stage("column generation", TUNING.share_for_lp):
            columns.generate(lambda bound: self._take_bound(bound, master))
        require_agreement(self.problem, plan_of(master.in_use(), len(self.problem.a)))
        if columns.is_infeasible:
            self._no_plan("no plan obeys the rules")
            return
        with run.stage("dives", TUNING.share_for_dives):
            self._dive(columns)
        if not self.best.is_over():
            with run.stage("integer program over the generated segments"):
                self.offer(columns.combine())

    def _no_plan(self, reason: str) -> None:
        """Report infeasibility, unless a weight above those tried might still give a plan."""
        if self.aim.cost_of_heavier == math.inf:
            self.best.absorb(Outcome(infeasible=reason))

    def _take_bound(self, bound: float, master: Master) -> bool:
        """Record a lower bound, and return whether more columns could still raise it."""
        self.best.raise_bound(min(bound * self.unit, self.aim.cost_of_heavier))
        if master.misses_dose:
            return not self.best.is_closed()
        return not self.best.is_closed() and self.best.bound / self.unit < master.value - 1e-6

    def _dive(self, columns: Columns) -> None:
        best, random = self.best, columns.random
        for number in range(TUNING.most_dives):
            if best.is_over():
                return
            kept = Plan.empty(len(self.problem.a))
            if best.plan is not None and number:
                share = random.uniform(*TUNING.share_kept_in_dive)
                kept = some_segments(best.plan, random.random(len(best.plan)) < share)
            cutoff = best.objective / self.unit + 1e-6 if number else math.inf
            self.offer(columns.dive(kept, cutoff))

    def _sweep(self, pricing: Pricing, hint: Plan | None, random: np.random.Generator) -> None:
        lower, upper = self.problem.dose_bounds()
        targets = [self.problem.a.clip(lower, upper)]
        if not delivers_exactly(self.problem):
            targets += [lower] if hint is None else [self.problem.delivered_by(hint), lower]
        for lead in TUNING.leads:
            for target in targets:
                if not self.best.is_over():
                    self.offer(one_way.sweep(pricing, target, lead, random))
