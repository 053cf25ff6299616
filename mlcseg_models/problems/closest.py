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
from mlcseg_models.problems.problem import Problem


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Closest(Problem):
    """Minimise ``change_weight`` × change + ``beam_on_weight`` × beam-on time.

    Attributes:
        cap: how far each entry may move, or ``None``.
        norm: with 1 the change is the sum of absolute deviations, with 2 that of their squares.
        lower: if not ``None``, the least dose of each entry, at most its target.
        upper: likewise the greatest.
    """

    cap: Matrix | None
    change_weight: float
    beam_on_weight: float
    norm: int
    lower: Matrix | None
    upper: Matrix | None

    def _set_limits(self, **limits: Any) -> None:
        for name, value in limits.items():
            shape, clip = self.a.shape, name == "lower"
            vars(self)[name] = (
                None if value is None else frozen(entrywise(value, shape, name, clip=clip))
            )
        lower, upper = self._bounds()
        if (outside := np.argwhere((lower > self.a) | (upper < self.a))).size:
            i, j = outside[0]
            raise InputError(
                f"the target [{i}, {j}] is {self.a[i, j]}, outside lower and upper; widen them"
            )

    def _set_objective(self, change: object, beam_on: object, norm: object) -> None:
        vars(self).update(
            change_weight=objective_weight("change_weight", change, below=1e9),
            beam_on_weight=objective_weight("beam_on_weight", beam_on, below=1e9),
            norm=whole_number("norm", norm, 1, 2),
        )

    def objective(self, plan: Plan) -> float:
        deviations = abs(self._delivered(plan) - self.a)
        change = int(deviations.sum() if self.norm == 1 else (deviations.astype(object) ** 2).sum())
        return self.change_weight * change + self.beam_on_weight * int(plan.beam_on_time)

    def _bounds(self) -> tuple[Matrix, Matrix]:
        least, most = within(self.a, MAX_ENTRY if self.cap is None else self.cap)
        return (
            least if self.lower is None else np.maximum(least, self.lower),
            most if self.upper is None else np.minimum(most, self.upper),
        )

    @property
    def _is_capped(self) -> bool:
        return any(limit is not None for limit in (self.cap, self.lower, self.upper))

    @property
    def _objective_step(self) -> float:
        return common_step(self.change_weight, self.beam_on_weight)

    @property
    def _demands(self) -> frozenset[str]:
        return super()._demands | ({"norm=2"} if self.norm == 2 else set())

    @property
    def _objective_is_whole(self) -> bool:
        return isinstance(self.change_weight + self.beam_on_weight, int)
