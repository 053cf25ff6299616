"""Simulated annealing on a fixed number of segments, with moves that change several rows."""

from itertools import cycle

import numpy as np

from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.rates import known_rates
from mlcseg_solvers.algorithms.budget.plans import Plans, trimmed
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.annealing.moves import Workspace
from mlcseg_solvers.algorithms.mixes.annealing.schedules import Annealer
from mlcseg_solvers.algorithms.mixes.annealing.slots import Slots
from mlcseg_solvers.algorithms.mixes.annealing.walk import Conditions, walk
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.algorithms.mixes.tuning import Walk

_ANY_TIME = 2**62  # no limit on the beam-on time


class Cooling:
    """Runs the annealing of ``mix-search``, with no more segments than the budget allows."""

    def __init__(self, plans: Plans) -> None:
        problem, self.plans, self._heats = plans.problem, plans, cycle(TUNING.hot)
        rules, bounds = Rules.of(problem.collimator, problem.a), problem.dose_bounds()
        self._annealer = Annealer(
            problem.a, bounds, known_rates(problem), rules, plans.run, plans.random
        )

    def search(self) -> bool:
        """Anneal the incumbent, cooling once over the stage. Return true, to ask for more turns."""
        plans, problem, run = self.plans, self.plans.problem, self.plans.run
        start = trimmed(plans.best.plan or Plan.empty(len(problem.a)), plans.count)
        dose = self._annealer.prepared(start, _ANY_TIME)[2]
        slots = Slots.of(start, plans.count - len(start))
        workspace, hot = Workspace.beside(slots, plans.random), next(self._heats)
        weight = max(1.5 * plans.heaviest / plans.count, plans.lightest)
        step = (problem.change_weight or problem.beam_on_weight or 1) * weight**problem.norm
        began, seconds = run.elapsed(), run.remaining()
        attempts = TUNING.attempts_per_bixel * problem.a.size
        attempts = min(attempts, TUNING.attempts_between_clock_checks)
        while not plans.best.is_over():
            left = max(1 - (run.elapsed() - began) / seconds, 0)
            temperature = step * TUNING.cold * (hot / TUNING.cold) ** left * min(20 * left, 1)
            unit = int(np.ceil(weight * plans.random.random() ** 6))
            penalty = (1 + TUNING.outside_bounds * (1 - left)) * step / weight
            time_rate = float(problem.beam_on_weight)
            conditions = Conditions(
                temperature, unit, time_rate, _ANY_TIME, penalty, False, Walk(), plans.lightest
            )
            walk(slots, workspace, dose, self._annealer.rules, conditions, attempts)
            if not dose.outside[0]:
                plans.offer(slots.plan())
        return True
