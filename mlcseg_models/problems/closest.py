"""What ``ClosestMatrix`` and ``ClosestVector`` share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.matrices import entrywise, within
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.core.weights import common_step, objective_weight
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.problem import Problem


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Closest(Problem):
    """Minimise ``change_weight`` × change + ``beam_on_weight`` × beam-on time.

    The docstrings of the subclasses describe the attributes.
    """

    cap: Matrix | None
    change_weight: float
    beam_on_weight: float
    norm: int
    lower: Matrix | None
    upper: Matrix | None

    least_objective = 0

    def objective(self, plan: Plan) -> float:
        deviations = abs(self.delivered_by(plan) - self.a)
        change = int(deviations.sum() if self.norm == 1 else (deviations.astype(object) ** 2).sum())
        return self.change_weight * change + self.beam_on_weight * int(plan.beam_on_time)

    def dose_bounds(self) -> tuple[Matrix, Matrix]:
        least, most = within(self.a, MAX_ENTRY if self.cap is None else self.cap)
        return (
            least if self.lower is None else np.maximum(least, self.lower),
            most if self.upper is None else np.minimum(most, self.upper),
        )

    @property
    def objective_step(self) -> float:
        return common_step(self.change_weight, self.beam_on_weight)

    @property
    def required_features(self) -> frozenset[str]:
        return super().required_features | ({"norm=2"} if self.norm == 2 else set())

    @property
    def objective_is_whole(self) -> bool:
        return isinstance(self.change_weight + self.beam_on_weight, int)

    def _objective_in_words(self) -> str:
        kind = "absolute" if self.norm == 1 else "squared"
        change = f"change_weight × the sum of the {kind} differences from the map"
        return change + (" + beam_on_weight × the beam-on time" if self.beam_on_weight else "")


def is_capped(problem: Closest) -> bool:
    return any(limit is not None for limit in (problem.cap, problem.lower, problem.upper))


def set_limits(problem: Closest, **limits: Any) -> None:
    """For a constructor: check and keep ``cap``, ``lower`` and ``upper``."""
    a = problem.a
    for name, value in limits.items():
        vars(problem)[name] = (
            None if value is None else frozen(entrywise(value, a.shape, name, clip=name == "lower"))
        )
    lower, upper = Closest.dose_bounds(problem)
    if (outside := np.argwhere((lower > a) | (upper < a))).size:
        i, j = outside[0]
        raise InputError(f"the target [{i}, {j}] is {a[i, j]}, outside lower and upper; widen them")


def set_objective(problem: Closest, change: object, beam_on: object, norm: object) -> None:
    """For a constructor: check and keep the two weights and the norm."""
    vars(problem).update(
        change_weight=objective_weight("change_weight", change, below=1e9),
        beam_on_weight=objective_weight("beam_on_weight", beam_on, below=1e9),
        norm=whole_number("norm", norm, 1, 2),
    )
