"""A local search: change one or two weights, replan the rows, and keep the result if it is good."""

import math
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Vector
from mlcseg_models.core.plan import Plan, some_segments, split_evenly
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.common.plan_parts import without_closed
from mlcseg_solvers.algorithms.least_weight.rows import Effort, Program, replan_rows
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.annealing import Annealer
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.rounds import Turn, take_turns
from mlcseg_solvers.algorithms.mixes.turns import Cooling, Shortening

_UNSPLIT = 2**62  # a weight so large that no segment is split into parts of it


class _Value(NamedTuple):
    outside: int  # the units of dose outside the bounds
    cost: float


def improve(
    plans: Plans,
    rates: Rates,
    start: Plan | None = None,
    quadratic: tuple[RealMatrix, RealMatrix, RealMatrix] | None = None,
) -> None:
    """Let reweighing and simulated annealing take turns to improve the incumbent.

    ``start`` is a second plan to search from. It must obey the rules, but may miss the dose bounds.
    ``quadratic`` is the cost of a ``PenumbraFit``, in the form that ``Annealer`` takes.
    """
    problem, rules = plans.problem, plans.problem.collimator
    target, bounds = problem.a.astype(np.int64), problem.dose_bounds()
    annealer = Annealer(
        target, bounds, rates, plans.rules, plans.run, plans.random, quadratic, plans.lightest
    )
    turns = [Turn("reweighing", _Reweighing(plans, annealer))]
    if start:
        second = _Reweighing(plans, annealer, start)
        turns.append(Turn("reweighing the second plan", second, TUNING.turn_of_second_plan))
    has_tied_rows = rules.tongue_and_groove or plans.rules.size.height > 1
    if rates.change or quadratic:
        turns.append(Turn("annealing", Cooling(plans, annealer)))
    elif has_tied_rows and not rates.segment:
        turns.append(Turn("annealing", Shortening(plans, annealer)))
    take_turns(turns, plans.best, plans.run, target.size)


class _Reweighing:
    """One turn of the local search. A call returns whether it wants another turn.

    It starts from the incumbent, or failing that from the plan that is nearest to the dose bounds.
    Given a ``start``, it starts from that plan instead, and wants no more turns once its plan is
    within the bounds.
    """

    def __init__(self, plans: Plans, annealer: Annealer, start: Plan | None = None) -> None:
        self.plans, self.annealer, self.random, self._start = plans, annealer, plans.random, start
        self._dose_is_free = not (annealer.rates.change or annealer.quadratic)
        self._program = Program.of(annealer.target.shape[1], plans.rules.one_way)
        self._patience = TUNING.patience_per_row * len(annealer.target)

    def __call__(self) -> bool:
        plans = self.plans
        first = plans.best_or_nearest if self._start is None else self._start
        current, value = self._replanned(self._in_pieces(first))
        plans.offer(current)
        while not plans.best.is_over():
            if (trial := self._reweighed(self._in_pieces(current), not value.outside)) is None:
                continue
            trial, new_value = self._replanned(trial)
            if new_value < value:
                plans.offer(trial)
            else:
                self._patience *= TUNING.growth_of_patience
                self._patience = min(self._patience, TUNING.most_patience)
            if new_value <= (value.outside, value.cost + self._allowance()):
                current, value = trial, new_value
        if self._start is None:
            return True
        self._start = current
        return value.outside > 0

    def _allowance(self) -> float:
        """Draw the increase in cost that a step may bring. It is 0 unless change has a cost."""
        step = self.annealer.rates.change * self.annealer.lightest**self.annealer.rates.norm
        return float(TUNING.temperature * step * self.random.exponential())

    def _in_pieces(self, plan: Plan) -> Plan:
        """Unless segments are counted, split them, so that their parts can move apart."""
        if self.annealer.rates.segment:
            return plan
        unit = max(self.annealer.lightest, plan.beam_on_time // TUNING.most_slots)
        return split_evenly(plan, np.maximum(plan.weights // unit, 1))

    def _reweighed(self, plan: Plan, is_within: bool) -> Plan | None:
        """Take weight from one segment, and give some to another segment or to a new one.

        ``is_within`` says that the plan meets the dose bounds. Return ``None`` if the new weights
        cannot lead to a better plan.
        """
        random, lightest, rates = self.random, self.annealer.lightest, self.annealer.rates
        weights, taken = np.append(plan.weights, 0), 0
        may_grow = not (self._dose_is_free and is_within)
        if len(plan) and not (may_grow and self._happens(TUNING.chance_to_take_nothing)):
            doses = plan.weights * (plan.right - plan.left).sum(axis=1)
            giver = int((doses * random.exponential(size=len(plan))).argmin())
            spare = weights[giver] - lightest
            is_dropped = not spare or self._happens(TUNING.chance_to_drop)
            taken = weights[giver] if is_dropped else self._amount(spare)
            weights[giver] -= taken
        if not taken or self._happens(TUNING.chance_to_give):
            gives_all = taken and self._happens(TUNING.chance_to_give_all)
            given = taken if gives_all else self._amount(taken or lightest)
            is_new = not len(plan) or self._happens(TUNING.chance_of_new_segment)
            taker = -1 if is_new else int(random.integers(len(plan)))
            weights[taker] += given if weights[taker] else lightest + given - 1
        more_time, more = weights.sum() - plan.beam_on_time, np.count_nonzero(weights) - len(plan)
        costs_more = rates.time * more_time + rates.segment * more > 0
        if weights.sum() > self.plans.most_time or (costs_more and not may_grow):
            return None
        return self._with_weights(plan, weights)

    def _with_weights(self, plan: Plan, weights: Vector) -> Plan:
        """Apply the weights. The last is for a new segment: closed, or under ``one_way`` a copy."""
        order = np.arange(len(weights))
        closed = np.full((1, plan.left.shape[1]), self.plans.rules.size.min_right)
        left, right = (np.vstack([bank, closed]) for bank in (plan.left, plan.right))
        if self.plans.rules.one_way and len(plan):
            copied = self.random.integers(len(plan))
            left[-1], right[-1] = left[copied], right[copied]
            order = np.insert(order[:-1], copied, len(plan))
        return some_segments(Plan(weights, left, right), order[weights[order] > 0])

    def _happens(self, chance: float) -> bool:
        return self.random.random() < chance

    def _amount(self, most: int) -> int:
        """Draw an integer from 1 to ``most``, with all orders of magnitude equally likely."""
        return min(int((most + 1) ** self.random.random()), most)

    def _replanned(self, plan: Plan) -> tuple[Plan, _Value]:
        """Return the plan with better rows and without empty segments, and its value."""
        annealer = self.annealer
        slots, workspace, dose = annealer.prepared(plan, _UNSPLIT)
        noise = TUNING.noise * annealer.typical_step(dose, 1)
        dose.penalties[:] *= 1 if self._dose_is_free else TUNING.penalty
        most_attempts = TUNING.most_work_per_trial // sum(annealer.target.shape)
        effort = Effort(noise, math.ceil(self._patience), most_attempts, self._dose_is_free)
        replan_rows(slots, self._program, workspace, dose, annealer.rules, effort)
        plan = without_closed(slots.plan())
        saved = annealer.rates.time * (slots.weights.sum() - plan.beam_on_time)
        cost = annealer.cost(slots, dose) - saved + annealer.rates.segment * len(plan)
        return plan, _Value(int(dose.outside[0]), cost)
