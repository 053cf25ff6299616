"""``MinSegments``."""

from copy import copy
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from mlcseg_models.core.validation import switch
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.problem import Problem


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class MinSegments(Problem):
    """Deliver the map ``a`` exactly, with the fewest segments.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
        keep_beam_on_time: if true, minimise the beam-on time first, and then the number of segments
            among the plans that attain it. If false, the beam-on time may be anything.
    """

    keep_beam_on_time: bool

    objective_is_whole = True
    least_objective = 0

    def __init__(
        self, a: ArrayLike, collimator: Collimator | None = None, keep_beam_on_time: bool = True
    ) -> None:
        super().__init__(a, collimator)
        vars(self)["keep_beam_on_time"] = switch("keep_beam_on_time", keep_beam_on_time)

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        return segments

    @property
    def beam_on_time_first(self) -> bool:
        return self.keep_beam_on_time

    def _objective_in_words(self) -> str:
        among = ", among the plans of least beam-on time" if self.beam_on_time_first else ""
        return f"the number of segments{among}"


def with_least_time(problem: Problem, time: int) -> Problem:
    """Return a copy of the problem that carries its proved least beam-on time, for formulations."""
    informed = copy(problem)
    vars(informed)["_least_time"] = time
    return informed


def known_least_time(problem: Problem) -> int | None:
    return vars(problem).get("_least_time")
