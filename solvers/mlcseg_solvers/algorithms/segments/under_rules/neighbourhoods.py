"""Improve a plan by keeping most of its segments, and solving exactly for the dose of the others.

That dose is a map of the same kind, even under tongue-and-groove: since each segment respects the
order of two neighbouring entries, so does any sum of segments.
"""

from dataclasses import replace

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.encoding.encoders import encoders_for, greatest_weight
from mlcseg_solvers.algorithms.segments.encoding.leaves import uncover_times
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.under_rules.attempts import SatAttempt
from mlcseg_solvers.algorithms.segments.under_rules.frontier import Frontier
from mlcseg_solvers.algorithms.segments.under_rules.tuning import TUNING, E

LOG=E("LOG",0)
class Neighbourhoods:
    """Their size grows while they are refuted, and shrinks while they take too much work."""

    def __init__(self, a, rules: Collimator, frontier: Frontier, seed) -> None:
        self._columns, self._rules, self._frontier = a.shape[1], rules, frontier
        self._encoders = [encoder for encoder in encoders_for(rules) if encoder.finds]
        self._random = np.random.default_rng(seed)
        self._sizes = dict.fromkeys(self._encoders, float(TUNING.first_neighbourhood))
        self._attempt: SatAttempt | None = None
        self._plan=None
        self.failures = 0
        self._sideways=False

    def attempt(self, plan: Plan) -> SatAttempt | None:
        cost=self._frontier.cost
        if self._plan is None or cost(plan.beam_on_time,len(plan))<cost(self._plan.beam_on_time,len(self._plan)):
            self._plan=plan
        plan=self._plan
        while self._attempt is None:
            encoder = self._encoders[self._random.integers(len(self._encoders))]
            if E("ENC",9)<9: encoder=self._encoders[E("ENC",9)]
            self._sideways = self.failures>E("WAIT",0) and self._random.random()<E("SIDE",0.0)
            size = int(self._sizes[encoder] + self._random.random())-self._sideways*E("LESS",0)
            size = max(min(size, len(plan) - 1), 2)
            keys = self._random.exponential(size=len(plan)) * plan.weights ** (E("SPOW",1.0) if self._sideways else E("POW",2.0))
            order = keys.argsort()
            part, self._kept = some_segments(plan, order[:size]), some_segments(plan, order[size:])
            b = np.ascontiguousarray(part.delivered(self._columns))
            question = Question(size - 1+self._sideways, part.beam_on_time, part.beam_on_time)
            greatest = greatest_weight(b, self._rules, question)
            weights = _weights(part.weights, greatest)
            attempt = SatAttempt(encoder, b, question, weights)
            if self._sideways and E("SHAKE",0): attempt.shake=(self._random, E("SHAKE",0), part.weights)
            if attempt.fits():
                self._attempt = attempt
            else:
                self._sizes[encoder] -= 1
        return self._attempt

    def settle(self) -> Plan | None:
        attempt = self._attempt
        if attempt.answer == Answer.UNDECIDED and attempt.work < TUNING.neighbourhood_work:
            return None
        if LOG: print(len(self._plan),self._sideways,attempt.question,attempt.answer.name,attempt.work,self._plan.weights.tolist() if attempt.plan else '')
        self._attempt = None
        self.failures += 1
        if attempt.plan is not None:
            self.failures *= self._sideways
            self._plan= joined([self._kept, attempt.plan])
            return self._plan
        if not self._sideways:
            self._sizes[attempt.encoder] += E("UP",0.15) if attempt.answer == Answer.REFUTED else -E("DOWN",0.5)
            self._sizes[attempt.encoder]=min(self._sizes[attempt.encoder],len(self._plan))
        return None


def _weights(old: Vector, greatest: int) -> Vector:
    if greatest <= TUNING.most_weights_in_neighbourhood:
        return np.arange(1, greatest + 1)
    near = np.unique([np.add.outer(old, old), abs(np.subtract.outer(old, old))])
    near = np.union1d(near, old)
    return near[(near > 0) & (near <= greatest)]
