"""``ClosestMatrix``."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.closest import Closest, set_limits, set_objective
from mlcseg_models.problems.problem import Problem, has_own_constructor
from mlcseg_models.problems.segment_lists import listed_segments


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class ClosestMatrix(Closest):
    """Come close to the map ``a`` with the segments that the collimator allows.

    Attributes:
        segments: if not ``None``, the only segments that may be used. Give a ``Plan``, or a list
            of 0/1 matrices or of ``Segment``.
    """

    segments: Plan | None

    def __init__(
        self,
        a: ArrayLike,
        collimator: Collimator | None = None,
        cap: ArrayLike | None = None,
        change_weight: float = 1,
        beam_on_weight: float = 0,
        norm: int = 1,
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        segments: Any = None,
    ) -> None:
        super().__init__(a, collimator)
        set_limits(self, cap=cap, lower=lower, upper=upper)
        set_objective(self, change_weight, beam_on_weight, norm)
        vars(self)["segments"] = None if segments is None else listed_segments(segments, self)

    @property
    def required_features(self) -> frozenset[str]:
        return super().required_features | (set() if self.segments is None else {"segments"})

    def to_record(self) -> dict[str, Any]:
        if has_own_constructor(type(self)):
            return super().to_record()
        listed = None if self.segments is None else [one.to_dict() for one in self.segments]
        return super().to_record() | {"segments": listed}


def only_segments(problem: Problem) -> Plan | None:
    """Return the list of segments to which a problem is restricted, if it has one."""
    return problem.segments if isinstance(problem, ClosestMatrix) else None
