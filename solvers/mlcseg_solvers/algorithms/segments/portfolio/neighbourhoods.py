"""Improve a plan by keeping most of its segments, and solving exactly for the others' dose."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.bounds import shortest_time
from mlcseg_solvers.algorithms.segments.encoding.encoders import (
    encoders_for,
    greatest_weight,
)
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.portfolio.attempts import (
    Attempt,
    FreeRows,
    FreeRowsAttempt,
    SatAttempt,
)
from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.improving import Improving
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING
from mlcseg_solvers.algorithms.segments.weights import LARGEST_ENTRY


class Neighbourhoods(Improving):
    """Large neighbourhood search.

    The number of segments to replan grows when a question is refuted, and shrinks when one is left
    undecided.
    """

    least_share = TUNING.share_for_neighbourhoods

    def __init__(
        self, a: Matrix, rules: Collimator, frontier: Frontier, random: np.random.Generator
    ) -> None:
        super().__init__(a, rules, frontier, random)
        self._encoders = [encoder for encoder in encoders_for(rules) if encoder.finds]
        self._sizes = dict.fromkeys(self._encoders, float(TUNING.first_neighbourhood))
        self._refuted: set[int] = set()  # hashes of what was asked

    def begin(self, plan: Plan) -> Attempt:
        encoder = self._encoder = self._encoders[self.random.integers(len(self._encoders))]
        self._sizes[encoder] = min(max(self._sizes[encoder], 2), len(plan) - 1)
        part, dose = self.free(plan, int(self._sizes[encoder] + self.random.random()))
        question = self._question(plan, part, dose)
        self._asked = hash((encoder, dose.tobytes(), question))
        if question is None or self._asked in self._refuted:
            return _Skipped()
        if not self.rules.rules and dose.max() <= LARGEST_ENTRY:
            return FreeRowsAttempt(FreeRows(dose, finds=True), question)
        if self.rules.one_way:
            encoder = encoder.between(self.before, self.after)
        greatest = greatest_weight(dose, self.rules, question)
        weights = _weights(part.weights, question.lightest, greatest)
        attempt = SatAttempt(encoder, dose, question, weights)
        if attempt.fits():
            return attempt
        self._sizes[self._encoder] -= 1
        return _Skipped()

    def end(self, attempt: Attempt, plan: Plan | None) -> Plan | None:
        if attempt.answer == Answer.UNDECIDED:
            self._sizes[self._encoder] -= TUNING.shrinkage_when_undecided
        elif attempt.answer == Answer.REFUTED:
            self._sizes[self._encoder] += TUNING.growth_when_refuted
            self._refuted.add(self._asked)
        return plan

    def _question(self, plan: Plan, part: Plan, dose: Matrix) -> Question | None:
        """Ask for one segment fewer or, if time counts, for as many or one more in less time."""
        frontier, time = self.frontier, part.beam_on_time
        to_beat, kept_time = frontier.cost_of(plan), plan.beam_on_time - time
        least = max(shortest_time(dose, self.rules), frontier.times.start - kept_time, 1)
        longest = time + int(self.random.random() ** 2 * (time / 2 + 1))
        questions = []
        for more in (-1, 0, 1):
            most = min(frontier.most_time(len(plan) + more, to_beat) - kept_time, longest)
            if least <= most and len(plan) + more < frontier.segments.stop:
                segments = min(len(part) + more, most)
                questions.append(Question(segments, least, most, frontier.lightest))
        return questions[self.random.integers(len(questions))] if questions else None


class _Skipped(Attempt):
    """The attempt for a part that is not worth solving. Choosing the part still counts as work."""

    def __init__(self) -> None:
        super().__init__(Question(0, 0, 0), is_proof=False)

    def advance(self) -> float:
        self.answer = Answer.REFUTED
        return TUNING.work_per_slice


def _weights(old: Vector, least: int, greatest: int) -> Vector:
    """Return the weights to allow: all in the range or, if those are too many, some likely ones.

    The likely ones are the ``old`` weights, and their sums and differences.
    """
    if greatest - least < TUNING.most_weights_in_neighbourhood:
        return np.arange(least, greatest + 1)
    near = np.union1d(old, [np.add.outer(old, old), abs(np.subtract.outer(old, old))])
    weights: Vector = near[(near >= least) & (near <= greatest)]
    return weights
