"""Exact pricing: find the segment of least reduced cost, by an integer program."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix
from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.collimator import rules_in_force
from mlcseg_models.machine.rule import obeys
from mlcseg_solvers.algorithms.general.aim import Aim
from mlcseg_solvers.algorithms.general.reach import ReachableDoses, Room
from mlcseg_solvers.backends.highs import solve_program
from mlcseg_solvers.engine.models.agreement import disagreement
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.models.slot_program import SlotProgram
from mlcseg_solvers.engine.run import Run

_MOST_WEIGHTS_APART = 8  # up to here each weight gets its own program, which is much tighter
_MOST_PROGRAMS_FOR_WEIGHTS = 40
# Heuristics and restarts cost a program this small more time than they save.
_HIGHS_OPTIONS = {
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


class Pricing:
    """The integer program for one segment, built from the ``constraints`` of all the rules.

    Attributes:
        weights: the weights that a segment may need. This is only 1, unless segments are counted or
            a rule depends on the weight.
        aim: the given aim, restricted to the doses that sums of those weights can give.
    """

    def __init__(self, aim: Aim, run: Run) -> None:
        problem, self.aim, self.run = aim.problem, aim, run
        self.rules = rules_in_force(problem.collimator, problem.a)
        self.slot = SlotProgram(self.rules, aim.limits[1], aim.heaviest)
        needs_all = aim.rates.segment or self.slot.rules_use_weight
        self.weights: Sequence[int] = range(1, (aim.heaviest if needs_all else 1) + 1)
        if self.slot.rules_use_weight:
            self.weights = self._allowed_weights()
            top = int(np.maximum(problem.a, aim.limits[0]).max()) + aim.heaviest
            self.aim = replace(aim, reach=ReachableDoses(self.weights, top))

    def for_aim(self, aim: Aim) -> "Pricing":
        """Return a copy that prices for other rates, or within narrower dose bounds."""
        other = copy(self)
        other.aim = aim
        return other

    def cheapest(
        self, prices: RealMatrix, time_price: float, room: Room
    ) -> tuple[list[Segment], float]:
        """Return improving segments that fit the room, and a lower bound on any reduced cost."""
        found, least = [], math.inf
        rates = self.aim.rates
        for weight in self.weights if len(self.weights) <= _MOST_WEIGHTS_APART else [None]:
            program = self.within(room.most if weight is None else weight * room.takes(weight))
            segment, bound = self.best_segment(program, prices, rates.time + time_price, weight)
            least = min(least, bound + rates.segment)
            found += [segment] if segment and bound + rates.segment < -1e-6 else []
        return found, least

    def _allowed_weights(self) -> list[int]:
        """Return the weights up to the heaviest, without those that no segment can have."""
        slot, heaviest = self.slot, self.aim.heaviest
        weights: list[int] = []
        is_dose = np.zeros(len(slot.compiled.variables))
        is_dose[slot.dose] = 1
        program = self.within(self.aim.limits[1]).with_row(is_dose, 1, np.inf)
        program.cost[slot.weight] = 1
        weight = 1
        for _ in range(_MOST_PROGRAMS_FOR_WEIGHTS):
            if weight > heaviest:
                break
            program.lower[slot.weight] = weight
            solution = solve_program(program, Run(self.run.remaining(), options=_HIGHS_OPTIONS))
            if solution.infeasible:
                return weights
            if solution.values is None or not solution.finished:
                break
            lightest = slot.segment_in(solution.values)
            weights.append(lightest.weight)
            while (weight := weights[-1] + 1) <= heaviest and all(
                obeys(replace(lightest, weight=weight), rule) for rule in self.rules
            ):
                weights.append(weight)
        return [*weights, *range(weight, heaviest + 1)]

    def within(self, room: Matrix) -> Program:
        """Return an editable copy of the program, with at most this dose in each bixel."""
        program = self.slot.compiled.program
        upper = program.upper.copy()
        upper[self.slot.dose] = room
        return replace(program, cost=program.cost.copy(), lower=program.lower.copy(), upper=upper)

    def best_segment(
        self, program: Program, prices: RealMatrix, time_cost: float, weight: int | None
    ) -> tuple[Segment | None, float]:
        """Minimise weight × (``time_cost`` − the prices of the open bixels).

        Return the best open segment, if one is found, and a lower bound on that minimum. With a
        ``weight`` of ``None``, the program chooses the weight too.
        """
        slot = self.slot
        if slot.compiled.contradiction:
            return None, math.inf
        cost, lower, upper = program.cost.copy(), program.lower.copy(), program.upper.copy()
        cost[slot.weight] += time_cost
        if weight is None:
            cost[slot.dose] -= prices
        else:
            lower[slot.weight] = upper[slot.weight] = weight
            cost[slot.left] -= weight * prices
            cost[slot.right] += weight * prices
        program = replace(program, cost=cost, lower=lower, upper=upper)
        solution = solve_program(program, Run(self.run.remaining(), options=_HIGHS_OPTIONS))
        if solution.infeasible:
            return None, math.inf
        if solution.values is None or not program.is_satisfied_by(solution.values):
            return None, solution.bound
        segment = slot.segment_in(solution.values)
        if segment.left == segment.right:
            return None, solution.bound
        for rule in self.rules:
            if not obeys(segment, rule):
                raise disagreement(rule, segment, is_allowed=False)
        return segment, solution.bound
