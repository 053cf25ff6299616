"""``MinTreatmentTime``."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.weights import common_step, objective_weight
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.assignments import open_to_subclasses
from mlcseg_models.problems.problem import Problem


@open_to_subclasses
@dataclass(frozen=True, init=False, eq=False, repr=False)
class MinTreatmentTime(Problem):
    """Deliver the map ``a`` exactly, with the least beam-on time + ``setup_time`` × segments.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
        setup_time: the time that it takes to set up one segment, in units of beam-on time. It must
            be given.
    """

    setup_time: float

    least_objective = 0

    def __init__(
        self, a: ArrayLike, collimator: Collimator | None = None, setup_time: float | None = None
    ) -> None:
        super().__init__(a, collimator)
        if setup_time is None:
            raise InputError("give setup_time, the time per segment in units of beam-on time")
        vars(self)["setup_time"] = objective_weight("setup_time", setup_time, below=1e12)

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        return beam_on_time + self.setup_time * segments

    @property
    def objective_is_whole(self) -> bool:
        return isinstance(self.setup_time, int)

    @property
    def objective_step(self) -> float:
        return common_step(1, self.setup_time)

    def _objective_in_words(self) -> str:
        return "the beam-on time + setup_time × the number of segments"
