"""``MinBeamOnTime``."""

from typing import Any

from mlcseg_models.problems.problem import Problem


class MinBeamOnTime(Problem):
    """Deliver the map ``a`` exactly, with the least sum of weights."""

    objective_is_whole = True
    least_objective = 0

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        return beam_on_time

    def _objective_in_words(self) -> str:
        return "the beam-on time, which is the sum of the weights"
