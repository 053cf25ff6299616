"""The cooling schedule, and the loop that follows it."""

import math

import numpy as np

from mlcseg_models.core.plan import Plan, split_evenly
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.large_shapes import ShapeRules
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.large_segments.annealing.costs import Dose, Prices
from mlcseg_solvers.algorithms.large_segments.annealing.slots import Slots
from mlcseg_solvers.algorithms.large_segments.annealing.tuning import TUNING
from mlcseg_solvers.algorithms.large_segments.annealing.walk import Conditions, walk
from mlcseg_solvers.engine.run import Run


def anneal(
    problem: ClosestMatrix, start: Plan, moves: int, seed: int, warmth: float, run: Run
) -> Plan:
    """Anneal from ``start``, and return the best plan seen.

    The cooling takes ``moves`` attempts, or fewer if the time is short. ``warmth``, from 0 to 1,
    scales the starting temperature.
    """
    rows, columns = problem.a.shape
    rules, costs = ShapeRules.of(problem.collimator, rows, columns), ChangeCosts(problem)
    schedule = _Schedule(problem, costs.penalty, warmth, seed)
    slots = Slots.of(
        _split_segments(start, schedule.first_weight), _spare_slots(rows, columns), rules
    )
    dose = Dose.of(problem, start)

    began, time = run.elapsed(), TUNING.time_share * run.remaining()
    slices = max(moves // TUNING.moves_per_slice, TUNING.fewest_slices)
    best, least = start, math.inf
    for number in range(slices + 2):  # cool, walk at temperature 0, and record that last plan
        cost = costs(dose.delivered.astype(np.float64)).sum()
        cost += problem.beam_on_weight * slots.weights.sum()
        if cost < least:
            best, least = slots.plan(), cost
        if run.should_stop() or number > slices:
            break
        progress = max(number / slices, (run.elapsed() - began) / time)
        walk(slots, dose, rules, schedule.at(progress), moves // slices + 1, seed + number)
    return joined([best, Plan.empty(rows)])  # merges equal segments


class _Schedule:
    """The conditions of the walk, as its progress runs from 0 to 1.

    The temperature falls geometrically, and is 0 at the end. On a map with large entries, new
    segments start heavy and get lighter. Beam-on time has a random discount at first, because the
    walk merges segments more readily than it creates them.
    """

    def __init__(self, problem: ClosestMatrix, penalty: float, warmth: float, seed: int) -> None:
        self.problem, self.penalty = problem, penalty
        self.first_weight = max(int(problem.a.max()) // TUNING.levels, 1)
        self.unit_cost = (problem.change_weight or 1) * problem.norm**2
        extra = TUNING.heating_per_beam_on_cost * problem.beam_on_weight / self.unit_cost
        self.hot = TUNING.cold + warmth * min(TUNING.heating + extra, TUNING.most_heating)
        self.first_discount = warmth * np.random.default_rng(seed).random()

    def at(self, progress: float) -> Conditions:
        problem = self.problem
        weight = max(round(self.first_weight ** (1 - TUNING.lightening_speed * progress)), 1)
        hot = self.unit_cost * weight**problem.norm * self.hot
        temperature = hot * (TUNING.cold / self.hot) ** progress if progress < 1 else 0.0
        discount = self.first_discount * max(1 - progress / TUNING.discount_ends, 0)
        prices = Prices(
            change=float(problem.change_weight),
            norm=problem.norm,
            penalty=self.penalty,
            beam_on=float(problem.beam_on_weight * (1 - discount)),
        )
        return Conditions(float(temperature), weight, prices)


def _split_segments(plan: Plan, weight: int) -> Plan:
    """Split each segment into copies of about this weight, which can then change separately."""
    return split_evenly(plan, np.minimum(-(-plan.weights // weight), TUNING.levels))


def _spare_slots(rows: int, columns: int) -> int:
    for_lines = TUNING.spare_slots_per_line * (rows + columns)
    return TUNING.spare_slots + for_lines + rows * columns // TUNING.bixels_per_spare_slot
