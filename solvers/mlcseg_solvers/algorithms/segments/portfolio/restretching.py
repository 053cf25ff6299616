"""Improve a plan by keeping some segments, and replanning the others' dose with ``stretching``.

This proves nothing, but it is quick, even for large entries.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.bounds import fewest_possible
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.portfolio.attempts import Attempt
from mlcseg_solvers.algorithms.segments.portfolio.improving import Improving
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING
from mlcseg_solvers.algorithms.segments.stretching import stretched_parts


class Restretching(Improving):
    """A strategy that also continues from plans that are only as good as its current one."""

    least_share = TUNING.share_for_stretching

    def begin(self, plan: Plan) -> Attempt:
        size = self.random.integers(3, len(plan) + 1)
        part, dose = self.free(plan, int(size))
        question = Question(len(part), part.beam_on_time, part.beam_on_time)
        return _Stretch(dose, self.rules, question, self.random)

    def end(self, attempt: Attempt, plan: Plan | None) -> Plan | None:
        """Reject a plan that is too long, as a sweep can be under tongue-and-groove alone."""
        assert self.plan is not None
        frontier = self.frontier
        if plan is None or plan.beam_on_time >= frontier.times.stop:
            return None
        if frontier.cost_of(plan) <= frontier.cost_of(self.plan):
            self.plan = plan
        return plan


class _Stretch(Attempt):
    def __init__(
        self, a: Matrix, rules: Collimator, question: Question, random: np.random.Generator
    ) -> None:
        super().__init__(question, is_proof=False)
        self._rest, self._parts = a.copy(), list[Plan]()
        self._next_parts = stretched_parts(self._rest, rules, random)

    def advance(self) -> float:
        part, bixels = next(self._next_parts)
        self._parts.append(part)
        if sum(map(len, self._parts)) + fewest_possible(self._rest) > self.question.segments:
            self.answer = Answer.REFUTED
        elif not self._rest.any():
            self.answer, self.plan = Answer.SATISFIED, joined(self._parts)
        return TUNING.work_per_slice + TUNING.work_per_swept_bixel * bixels
