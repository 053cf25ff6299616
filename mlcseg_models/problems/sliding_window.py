"""``SlidingWindow``."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.errors import InputError, PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.delivery_time import checked_rates
from mlcseg_models.problems.problem import Problem

WINDOW_RULES = frozenset({"collision", "tongue_and_groove", "one_way"})
_MAX_WINDOW_BIXELS = 4_000_000  # up to four breakpoints each; 256 MB
MAX_WINDOW_STEPS = 1e10  # seconds × the greater rate; a time's rounding error grows with it


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class SlidingWindow(Problem):
    """Deliver the map ``a`` in the fewest seconds, with the beam on while the leaves move.

    The leaves move only from left to right, and each row starts and ends closed. Every point of a
    bixel must receive exactly the bixel's dose. The plan is a ``Trajectories``, which has no
    segments.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that the leaves must obey. It may have only ``collision``,
            ``tongue_and_groove`` and ``one_way``.
        dose_rate: the dose that an open bixel receives per second, in the units of the map. It must
            be given.
        leaf_speed: the greatest speed of a leaf, in columns per second. It must be given.
    """

    dose_rate: float
    leaf_speed: float

    least_objective = 0

    def __init__(
        self,
        a: ArrayLike,
        collimator: Collimator | None = None,
        dose_rate: float | None = None,
        leaf_speed: float | None = None,
    ) -> None:
        super().__init__(a, collimator)
        if others := self.collimator.rules - WINDOW_RULES:
            raise InputError(
                f"a sliding window cannot honour {' and '.join(sorted(others))}; keep to "
                "collision, tongue_and_groove and one_way, or deliver the map in segments with "
                "MinDeliveryTime (--problem delivery-time)"
            )
        vars(self).update(checked_rates(dose_rate, leaf_speed))
        _require_within_limits(self)

    def objective(self, plan: Plan) -> float:
        return moving_leaves(plan).duration

    def delivered_by(self, plan: Plan) -> Matrix:
        """Return the dose of each bixel, rounded. ``verify`` checks that it is an integer."""
        dose: Matrix = np.rint(moving_leaves(plan).delivered(self.a.shape[1])).astype(np.int64)
        return dose

    def _objective_in_words(self) -> str:
        return "the seconds of delivery, with the beam on while the leaves move to the right"


def moving_leaves(plan: Plan) -> Trajectories:
    """Return the plan as ``Trajectories``, or raise ``PlanError`` if it consists of segments."""
    if not isinstance(plan, Trajectories):
        raise PlanError("the plan has segments, but a sliding window needs Trajectories")
    return plan


def _require_within_limits(problem: SlidingWindow) -> None:
    a, rate, speed = problem.a, problem.dose_rate, problem.leaf_speed
    if a.size > _MAX_WINDOW_BIXELS:
        raise InputError(
            f"the map has {a.size:,} bixels, past a sliding window's limit of "
            f"{_MAX_WINDOW_BIXELS:,}; crop it or use larger bixels"
        )
    longest = a.shape[1] * (int(a.max()) / rate + 1 / speed)  # one column after another
    if not longest * max(rate, speed) <= MAX_WINDOW_STEPS:
        raise InputError(
            f"the delivery may take {longest:.3g} s, too long to time steps of "
            f"{1 / max(rate, speed):.3g} s in floating point; bring dose_rate and leaf_speed "
            "closer together, or reduce the map to fewer levels"
        )
