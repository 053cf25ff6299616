"""``MinSegments``."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from mlcseg_models.core.validation import switch
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.problem import Problem


@dataclass(frozen=True, init=False, eq=False, repr=False)
class MinSegments(Problem):
    """Deliver the map ``a`` exactly, with the fewest segments.

    Attributes:
        keep_beam_on_time: only plans of least beam-on time count.
    """

    keep_beam_on_time: bool

    def __init__(
        self, a: ArrayLike, collimator: Collimator | None = None, keep_beam_on_time: bool = True
    ) -> None:
        super().__init__(a, collimator)
        vars(self)["keep_beam_on_time"] = switch("keep_beam_on_time", keep_beam_on_time)

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        return segments


def keeps_beam_on_time(problem: Problem) -> bool:
    """Say whether only plans of least beam-on time count, though that is not the objective."""
    return isinstance(problem, MinSegments) and problem.keep_beam_on_time
