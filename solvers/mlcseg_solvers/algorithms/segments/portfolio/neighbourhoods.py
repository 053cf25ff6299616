"""Improve a plan by keeping most of its segments, and solving exactly for the dose of the others.

That dose is a map of the same kind, even under tongue-and-groove: since each segment respects the
order of two neighbouring entries, so does any sum of segments.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.bounds import shortest_time
from mlcseg_solvers.algorithms.segments.encoding.encoders import (
    Encoder,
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
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING, E
from mlcseg_solvers.algorithms.segments.weights import LARGEST_ENTRY


class Neighbourhoods:
    """A lane. The parts that it frees grow while they are refuted, and shrink while undecided."""

    name = "neighbourhood"

    def __init__(
        self, a: Matrix, rules: Collimator, frontier: Frontier, random: np.random.Generator
    ) -> None:
        self._columns, self._rules, self._frontier = a.shape[1], rules, frontier
        self._random = random
        self._encoders = [encoder for encoder in encoders_for(rules) if encoder.finds]
        self._sizes = dict.fromkeys(self._encoders, float(TUNING.first_neighbourhood))
        self._plan: Plan | None = None
        self._attempt: Attempt | None = None
        self._failures, self._work_in_vain = 0, 0.0
        self._refuted: set[tuple[Encoder, bytes, Question]] = set()

    def share(self) -> float:
        eagerness = 1 / (1 + self._work_in_vain / TUNING.work_to_halve)
        return TUNING.share_for_neighbourhoods + TUNING.share_after_a_gain * eagerness

    def attempt(self, best: Plan) -> Attempt | None:
        if best is not self._plan:
            self._plan, self._attempt, self._failures = best, None, 0
            self._refuted.clear()
        if self._attempt is None and self._failures < len(best) ** 2 * E("PAT",3) and len(best) > 2:
            self._attempt = self._begin(best) or _Nothing()
        return self._attempt

    def settle(self) -> Plan | None:
        attempt = self._attempt
        assert attempt is not None
        if attempt.answer == Answer.UNDECIDED and attempt.work < TUNING.neighbourhood_work:
            return None
        self._attempt = None
        if attempt.plan is not None:
            self._work_in_vain = 0
            return joined([self._kept, attempt.plan])
        self._failures += 1
        self._work_in_vain += attempt.work + TUNING.work_per_formula
        if attempt.answer == Answer.UNDECIDED:
            self._sizes[self._encoder] -= TUNING.shrinkage_when_undecided
        else:
            self._sizes[self._encoder] += TUNING.growth_when_refuted
            self._refuted.add(self._key)
        return None

    def _begin(self, plan: Plan) -> Attempt | None:
        """Free some segments, mostly light ones."""
        random = self._random
        if plan.top is None and has_two_directions(self._rules):
            plan = in_two_directions(plan, Plan.empty(self._columns))
        encoder = self._encoder = self._encoders[random.integers(len(self._encoders))]
        self._sizes[encoder] = min(max(self._sizes[encoder], 2), len(plan) - 1)
        size = int(self._sizes[encoder] + random.random())
        keys = random.exponential(size=len(plan)) * plan.weights ** random.uniform(E("P0",1.0), E("P1",4.0))
        freed = keys.argsort().argsort() < size
        part, self._kept = some_segments(plan, freed), some_segments(plan, ~freed)
        dose = np.ascontiguousarray(part.delivered(self._columns))
        question = self._question(plan, part, dose)
        self._key = encoder, freed.tobytes(), question or Question(0, 0, 0)
        if question is None or self._key in self._refuted:
            return None
        if not self._rules.rules and dose.max() <= LARGEST_ENTRY and E("FREE",1):
            return FreeRowsAttempt(FreeRows(dose, finds=True), question)
        weights = _weights(part.weights, greatest_weight(dose, self._rules, question))
        attempt = SatAttempt(encoder, dose, question, weights)
        if attempt.fits():
            return attempt
        self._sizes[encoder] -= 1
        return None

    def _question(self, plan: Plan, part: Plan, dose: Matrix) -> Question | None:
        """Ask for a segment less or, where time counts, for as many or one more in less time."""
        frontier, time = self._frontier, part.beam_on_time
        to_beat, kept_time = frontier.cost(plan.beam_on_time, len(plan)), plan.beam_on_time - time
        least = max(shortest_time(dose, self._rules), frontier.times.start - kept_time, 1)
        longest = time + int(self._random.random() ** 2 * (time / 2 + 1))
        questions = []
        for more in (-1, 0, 1):
            most = min(frontier.most_time(len(plan) + more, to_beat) - kept_time, longest)
            if least <= most and len(plan) + more in frontier.segments:
                questions.append(Question(min(len(part) + more, most), least, most))
        return questions[self._random.integers(len(questions))] if questions else None


class _Nothing(Attempt):
    """Stands for a part that cannot gain, so that drawing it still counts as work."""

    def __init__(self) -> None:
        super().__init__(Question(0, 0, 0), is_proof=False)

    def advance(self) -> float:
        self.answer = Answer.REFUTED
        return TUNING.work_per_formula / 5


def _weights(old: Vector, greatest: int) -> Vector:
    """Where there are too many, keep the old weights, their sums and their differences."""
    if greatest <= TUNING.most_weights_in_neighbourhood:
        return np.arange(1, greatest + 1)
    near = np.union1d(old, [np.add.outer(old, old), abs(np.subtract.outer(old, old))])
    weights: Vector = near[(near > 0) & (near <= greatest)]
    return weights
