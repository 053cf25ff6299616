"""Which formulas suit a set of rules, what their answers prove, and how large they are."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions, survives_uncrossing
from mlcseg_solvers.algorithms.segments.encoding import one_layer, two_directions
from mlcseg_solvers.algorithms.segments.encoding.slots import Encoding, Question
from mlcseg_solvers.algorithms.segments.engel import heaviest_weight


class Encoder(NamedTuple):
    """A way to write a question as a formula, and what the formula's answers prove.

    An exact formula both ``finds`` plans and ``refutes`` questions. A relaxation only refutes, and
    a restriction only finds.
    """

    write: Callable[[Matrix, Collimator, Question, Vector], Encoding]
    rules: Collimator
    finds: bool = True
    refutes: bool = True
    by_time_steps: bool = False

    def between(self, before: Plan, after: Plan) -> "Encoder":
        """For ``one_way``: allow only plans that can run after ``before`` and before ``after``."""
        return self._replace(write=partial(one_layer.time_steps, between=(before, after)))

    def size(self, a: Matrix, question: Question, weights: Vector) -> float:
        """Estimate the number of clauses."""
        if self.by_time_steps:
            spacing = (question.lightest - 1) * question.most_time
            return size_of_steps(a, self.rules, question.most_time) + spacing
        numbers = question.most_of_weight(weights)
        exposing = np.minimum(a.sum() / weights, a.size * numbers)  # unary digits, in all bixels
        size = float(numbers @ ((8 + _shape_clauses(self.rules)) * a.size + 2 * exposing))
        return size * (1 + bool(has_two_directions(self.rules) or self.rules.tongue_and_groove))


def size_of_steps(a: Matrix, rules: Collimator, time: int) -> float:
    """Estimate the number of clauses of a formula with a slot for each unit of time."""
    return (25.0 + _shape_clauses(rules)) * a.size * time


def _shape_clauses(rules: Collimator) -> int:
    """Estimate the clauses that the rules on shape add for one bixel in one slot."""
    w, h, _ = rules.min_field or (1, 1, 1)
    return 5 * bool(rules.min_field or rules.connected) + 15 * (w + h - 2) * (h > 1)


def encoders_for(rules: Collimator) -> list[Encoder]:
    """List the encoders that suit these rules, with the exact one first."""
    if has_two_directions(rules):
        turning = Encoder(two_directions.turning_counts, rules, refutes=rules.rotation)
        return [Encoder(two_directions.crossed_slots, rules)] * rules.dual_layer + [turning]
    if survives_uncrossing(rules):
        return [Encoder(one_layer.counts, rules)]
    relaxation = Encoder(one_layer.counts, replace(rules, one_way=False), finds=False)
    if rules.one_way:
        return [Encoder(one_layer.time_steps, rules, by_time_steps=True), relaxation]
    restriction = Encoder(one_layer.swept_slots, rules, refutes=False)
    return [Encoder(one_layer.free_slots, rules), relaxation, restriction]


def greatest_weight(a: Matrix, rules: Collimator, question: Question) -> int:
    """Bound the weight of a segment that opens anything."""
    greatest = min(int(a.max()), question.heaviest)
    if has_two_directions(rules):
        return greatest
    return min(greatest, heaviest_weight(a, question.most_time))
