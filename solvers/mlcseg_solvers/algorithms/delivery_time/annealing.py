"""Anneal several plans, and give more and more of the time to the quickest ones."""

import math

import numpy as np

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_solvers.algorithms.delivery_time.placing import Workspace
from mlcseg_solvers.algorithms.delivery_time.sequences import Machine, Sequence
from mlcseg_solvers.algorithms.delivery_time.starts import obeys_own_rules
from mlcseg_solvers.algorithms.delivery_time.tuning import TUNING
from mlcseg_solvers.algorithms.delivery_time.windows import anneal
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run

_ANY_NUMBER = 2**62


class Annealer:
    """Anneals plans for a problem on one layer of leaves, and offers them to the incumbent."""

    def __init__(self, problem: MinDeliveryTime, best: Incumbent, run: Run) -> None:
        self.problem, self.best, self.run = problem, best, run
        self.rules = Rules.of(problem.collimator, problem.a)
        self._machine = Machine.of(problem, least_weight(problem.collimator))
        self._workspace = Workspace.of(
            problem.a.shape, TUNING.trials, np.random.default_rng(run.seed or 0)
        )

    def anneal_starts(self, starts: list[Plan]) -> bool:
        """Anneal the plans in rounds of equal length, keeping the quicker half after each round.

        Return true, to ask for more turns.
        """
        assert self.best.plan is not None
        plans = starts if self.best.plan in starts else [*starts, self.best.plan]
        for rounds_left in range(math.ceil(math.log2(len(plans))) + 1, 0, -1):
            with self.run.stage(f"annealing {len(plans)} plans", 1 / rounds_left):
                plans = [self._cooled(one, 1 / (len(plans) - n)) for n, one in enumerate(plans)]
            plans = sorted(plans, key=self.problem.objective)[: (len(plans) + 1) // 2]
        return True

    def _cooled(self, plan: Plan, share: float) -> Plan:
        """Anneal a plan for this share of the remaining time, and return the quickest plan seen."""
        problem, run, machine, quickest = self.problem, self.run, self._machine, plan
        began, seconds, spare = run.elapsed(), share * run.remaining(), len(plan) // 2 + 4
        sequence, step = Sequence.of(plan, spare), max(machine.per_column, machine.per_weight)
        # The kernel does not know the user's rules, so they are checked after each change.
        most_changes = 1 if problem.collimator.custom else _ANY_NUMBER
        work = min(TUNING.work_between_clock_checks, TUNING.work_per_bixel * problem.a.size)
        while not self.best.is_over() and (spent := run.elapsed() - began) < seconds:
            temperature = step * TUNING.hot * (TUNING.cold / TUNING.hot) ** (spent / seconds)
            settings = machine, TUNING.trials, temperature, work, most_changes
            if not anneal(sequence, self._workspace, self.rules, *settings):
                continue
            if obeys_own_rules(problem, changed := sequence.plan()):
                quickest = min(plan := changed, quickest, key=problem.objective)
                self.best.offer(plan)
            else:
                sequence = Sequence.of(plan, spare)
        return quickest
