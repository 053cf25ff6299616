"""``MinBeamOnTime``."""

from typing import Any

from mlcseg_models.problems.problem import Problem


class MinBeamOnTime(Problem):
    """Deliver the map ``a`` exactly, with the least beam-on time.

    The beam-on time is the sum of the segments' weights.

    Args:
        a: the map, a matrix of non-negative integers with a row for each leaf pair.
        collimator: the rules that every segment must obey. By default there are none.
    """

    objective_is_whole = True
    least_objective = 0

    def linear_cost(self, beam_on_time: Any, segments: Any) -> Any:
        return beam_on_time

    def _objective_in_words(self) -> str:
        return "the beam-on time, which is the sum of the weights"
