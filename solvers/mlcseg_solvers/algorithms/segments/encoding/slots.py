"""A question, and the slots for the segments that its answer may have."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.sat import Formula, Literals, Solver


class Question(NamedTuple):
    """Is there a plan of at most so many segments, with a beam-on time in this range?

    No weight may be below ``lightest``. Splitting a segment of twice that weight keeps a plan
    valid, so a plan may be taken to have ``fewest`` segments or more.
    """

    segments: int
    least_time: int
    most_time: int
    lightest: int = 1

    @property
    def fewest(self) -> int:
        return min(self.segments, -(-self.least_time // (2 * self.lightest - 1)))

    @property
    def heaviest(self) -> int:
        if self.lightest > 1 and self.segments >= self.most_time // self.lightest:
            return min(2 * self.lightest - 1, self.most_time)  # no split makes too many segments
        return self.spare_time + self.lightest

    @property
    def spare_time(self) -> int:
        """Bound the sum of what each weight exceeds the least by."""
        return self.most_time - self.fewest * self.lightest

    def at_least_time(self) -> "Question":
        return self._replace(most_time=self.least_time)

    def most_of_weight(self, weights: Vector) -> Vector:
        """Every other segment takes at least the least weight of the time."""
        excess = weights - self.lightest
        most = np.where(excess > 0, self.spare_time // excess.clip(1), self.segments)
        most = np.minimum(most, self.most_time // weights) * (excess >= 0)
        return most.clip(0, self.segments)


class Encoding(NamedTuple):
    formula: Formula
    is_used: Literals  # of each slot; these are best decided first
    read_plan: Callable[[Solver], Plan]


class Slots(NamedTuple):
    """The slots by ascending weight. Of those of one weight, the first are the ones in use.

    With ``in_order``, the slots of one weight form a sweep. A leaf's literals then count in
    unary: the k-th says that k or more of those segments have the leaf there or further left.
    """

    weight: Vector
    rank: Vector  # among the slots of its weight, from 1
    is_used: Literals
    in_order: bool

    @property
    def followers(self) -> Vector:
        """Index the slots that come after one of the same weight."""
        return np.flatnonzero(self.rank > 1)

    def put_in_order(self, formula: Formula, literals: Literals) -> None:
        """Let a literal hold only if it does in the slot before."""
        followers = self.followers
        formula.implies(literals[..., followers], literals[..., followers - 1])


def add_slots(formula: Formula, question: Question, weights: Vector, in_order: bool) -> Slots:
    numbers = question.most_of_weight(weights)
    rank = np.arange(numbers.sum()) - np.repeat(numbers.cumsum() - numbers, numbers) + 1
    slots = Slots(weights.repeat(numbers), rank, formula.new(len(rank)), in_order)
    slots.put_in_order(formula, slots.is_used)
    return slots


def require_totals(formula: Formula, question: Question, *layers: Slots) -> Literals:
    """Bound the segments and the time of all these slots, and return their literals of use.

    The third sum follows from the others, but the solver would be slow to find that out.
    """
    weight = np.concatenate([slots.weight for slots in layers])
    is_used = np.concatenate([slots.is_used for slots in layers])
    segments, least_time, most_time, lightest = question
    heavy = weight > lightest
    formula.sum_within(is_used, 1, question.fewest, segments)
    formula.sum_within(is_used, weight, least_time, most_time)
    extra = least_time - min(segments * lightest, most_time), question.spare_time
    formula.sum_within(is_used[heavy], weight[heavy] - lightest, *extra)
    return is_used
