"""``MinDeliveryTime``."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Reals, Vector
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_PAUSE, MAX_RATE, MIN_RATE
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import non_negative_number, positive_number
from mlcseg_models.core.weights import common_step
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.problem import Problem


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class MinDeliveryTime(Problem):
    """Deliver the map ``a`` exactly, segment after segment, in the fewest seconds.

    This is step-and-shoot delivery. The beam is on for weight / ``dose_rate`` seconds in each
    segment, and off while the leaves move to the next. That move takes the longest distance of any
    leaf divided by ``leaf_speed``, but at least ``pause``. The leaves of closed rows count too.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
        dose_rate: the dose that an open bixel receives per second, in the units of the map. It must
            be given.
        leaf_speed: the greatest speed of a leaf, in columns per second. It must be given.
        pause: the least time between two segments, in seconds.
    """

    dose_rate: float
    leaf_speed: float
    pause: float

    least_objective = 0

    def __init__(
        self,
        a: ArrayLike,
        collimator: Collimator | None = None,
        dose_rate: float | None = None,
        leaf_speed: float | None = None,
        pause: float = 0,
    ) -> None:
        super().__init__(a, collimator)
        if self.collimator.rotation:
            raise InputError(
                "MinDeliveryTime does not model the time that the head takes to turn; drop "
                "rotation, or use MinTreatmentTime, which charges the same for every segment"
            )
        vars(self).update(
            checked_rates(dose_rate, leaf_speed),
            pause=non_negative_number("pause", pause, MAX_PAUSE),
        )

    def objective(self, plan: Plan) -> float:
        return float(plan.beam_on_time / self.dose_rate + math.fsum(seconds_between(self, plan)))

    @property
    def objective_step(self) -> float:
        return common_step(common_step(1 / self.dose_rate, 1 / self.leaf_speed), self.pause)

    def _objective_in_words(self) -> str:
        return "the seconds of delivery: the time with the beam on, and the time between segments"


def checked_rates(dose_rate: object, leaf_speed: object) -> dict[str, float]:
    """For a constructor: check a machine's two rates, and return them by name."""
    if dose_rate is None:
        raise InputError("give dose_rate, in the map's units per second")
    if leaf_speed is None:
        raise InputError("give leaf_speed, in columns per second")
    given = {"dose_rate": dose_rate, "leaf_speed": leaf_speed}
    return {name: positive_number(name, x, MIN_RATE, MAX_RATE) for name, x in given.items()}


def free_move(problem: MinDeliveryTime) -> int:
    """Return the longest move, in columns, that a leaf can make within the pause."""
    return int(min(problem.pause * problem.leaf_speed, max(problem.a.shape)))


def least_seconds_between(problem: MinDeliveryTime) -> float:
    """Return a lower bound on the time between two segments of an optimum.

    Two equal segments in a row could be joined, so some leaf moves at least one column. A user's
    rule may forbid the joined weight, though.
    """
    return max(problem.pause, 0 if problem.collimator.custom else 1 / problem.leaf_speed)


def longest_moves(plan: Plan) -> Vector:
    """Return how far the farthest leaf moves between each segment and the next."""
    banks = (plan.left, plan.right, plan.top, plan.bottom)
    moves = [abs(np.diff(x, axis=0)).max(axis=1, initial=0) for x in banks if x is not None]
    return np.asarray(np.max(moves, axis=0), np.int64)


def seconds_between(problem: MinDeliveryTime, plan: Plan) -> Reals:
    """Return the seconds for which the beam is off after each segment but the last."""
    return np.maximum(longest_moves(plan) / problem.leaf_speed, problem.pause)
