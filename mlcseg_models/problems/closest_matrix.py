"""``ClosestMatrix``."""

from copy import copy
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import whole_number
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.closest import Closest, set_limits, set_objective
from mlcseg_models.problems.kinds import is_own
from mlcseg_models.problems.problem import Problem, has_own_constructor
from mlcseg_models.problems.segment_lists import listed_segments


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class ClosestMatrix(Closest):
    """Deliver a map that is as close to ``a`` as the collimator's rules allow.

    The objective is ``change_weight`` × change + ``beam_on_weight`` × beam-on time, where the
    change measures how far the delivered map is from ``a``.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
        cap: the most by which an entry may differ from its target, as an integer or one for each
            entry. By default there is no limit.
        change_weight: the cost of a unit of change.
        beam_on_weight: the cost of a unit of beam-on time.
        norm: with 1, the change is the sum of the absolute differences from the target. With 2, it
            is the sum of their squares.
        lower: the least dose, as an integer or one for each entry. It may not exceed the target.
        upper: the greatest dose, as an integer or one for each entry. It may not be below the
            target.
        segments: if given, the only segments that a plan may use. Give a ``Plan``, or a list of 0/1
            matrices or of ``Segment`` objects.
        max_segments: if given, the greatest number of segments that a plan may have.
    """

    segments: Plan | None
    max_segments: int | None = field(default=None, kw_only=True)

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
        max_segments: int | None = None,
    ) -> None:
        super().__init__(a, collimator)
        set_limits(self, cap=cap, lower=lower, upper=upper)
        set_objective(self, change_weight, beam_on_weight, norm)
        vars(self)["segments"] = None if segments is None else listed_segments(segments, self)
        if max_segments is not None:
            max_segments = whole_number("max_segments", max_segments, 1, MAX_ENTRY)
        vars(self)["max_segments"] = max_segments

    @property
    def required_features(self) -> frozenset[str]:
        given = {name for name in ("segments", "max_segments") if getattr(self, name) is not None}
        return super().required_features | given

    def to_record(self) -> dict[str, Any]:
        if has_own_constructor(type(self)):
            return super().to_record()
        listed = None if self.segments is None else [one.to_dict() for one in self.segments]
        record = super().to_record() | {"segments": listed}
        if self.max_segments is None:  # a record without it stays in format 1
            del record["max_segments"]
        return record


def only_segments(problem: Problem) -> Plan | None:
    """Return the list of segments to which a problem is restricted, if it has one."""
    return problem.segments if isinstance(problem, ClosestMatrix) else None


def budget_of(problem: Problem) -> int | None:
    """Return the most segments that a plan may have, if there is a limit."""
    return problem.max_segments if isinstance(problem, ClosestMatrix) else None


def heaviest_in_budget(problem: Problem) -> int | None:
    """Return the greatest weight that an optimum under ``max_segments`` needs, if that is known.

    A segment that is heavier than every entry overdoses all that it opens, so a lighter one is
    better. A rule or an objective of the user's may void this argument.
    """
    if budget_of(problem) is None or problem.collimator.custom or is_own(problem):
        return None
    return max(int(problem.a.max()), least_weight(problem.collimator))


def with_budget(problem: ClosestMatrix, max_segments: int | None) -> ClosestMatrix:
    """Return the same problem with another segment budget, or with none."""
    other = copy(problem)
    vars(other)["max_segments"] = max_segments
    return other
