"""The question that a formula asks, and its *slots*, each of which can hold one segment."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.sat import Formula, Literals, Solver


class Question(NamedTuple):
    """Is there a plan of at most ``segments`` segments, with a beam-on time in this range?

    No weight may be below ``lightest``. Splitting a segment of at least twice that weight keeps a
    plan valid, so it is enough to look at plans with at least ``fewest`` segments.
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
        """The greatest weight that needs to be considered."""
        if self.lightest > 1 and self.segments >= self.most_time // self.lightest:
            return min(2 * self.lightest - 1, self.most_time)  # any heavier one can be split
        return self.spare_time + self.lightest

    @property
    def spare_time(self) -> int:
        """An upper bound on the sum, over all segments, of the weight less ``lightest``."""
        return self.most_time - self.fewest * self.lightest

    def at_least_time(self) -> "Question":
        return self._replace(most_time=self.least_time)

    def most_of_weight(self, weights: Vector) -> Vector:
        """Return the most segments of each weight that leave enough time for the other segments."""
        excess = weights - self.lightest
        most = np.where(excess > 0, self.spare_time // excess.clip(1), self.segments)
        most = np.minimum(most, self.most_time // weights) * (excess >= 0)
        return most.clip(0, self.segments)


class Encoding(NamedTuple):
    """A formula, and how to read a plan from an assignment that satisfies it."""

    formula: Formula
    is_used: Literals  # of each slot; these are best decided first
    read_plan: Callable[[Solver], Plan]


class Slots(NamedTuple):
    """The slots in ascending order of weight. Within one weight, the used slots come first.

    With ``in_order``, the slots of one weight form a sweep. A leaf's literals then count in unary:
    the k-th says that at least k of those segments have the leaf at or before the column.
    """

    weight: Vector
    rank: Vector  # among the slots of its weight, from 1
    is_used: Literals
    in_order: bool

    @property
    def followers(self) -> Vector:
        """The indices of the slots that follow a slot of the same weight."""
        return np.flatnonzero(self.rank > 1)

    def put_in_order(self, formula: Formula, literals: Literals) -> None:
        """Let a literal be true only if it is true in the previous slot of the same weight."""
        followers = self.followers
        formula.implies(literals[..., followers], literals[..., followers - 1])


def add_slots(formula: Formula, question: Question, weights: Vector, in_order: bool) -> Slots:
    numbers = question.most_of_weight(weights)
    rank = np.arange(numbers.sum()) - np.repeat(numbers.cumsum() - numbers, numbers) + 1
    slots = Slots(weights.repeat(numbers), rank, formula.new(len(rank)), in_order)
    slots.put_in_order(formula, slots.is_used)
    return slots


def require_totals(formula: Formula, question: Question, *layers: Slots) -> Literals:
    """Bound the number and the total weight of the used slots, and return their ``is_used``.

    The third sum follows from the other two, but the solver would be slow to derive it.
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
