"""The problems, by their names on the command line and in saved results."""

from mlcseg_models.core.records import add_class
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix, budget_of
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime

PROBLEMS: dict[str, type[Problem]] = {
    "beam-on": MinBeamOnTime,
    "segments": MinSegments,
    "treatment-time": MinTreatmentTime,
    "tolerance": WithinTolerance,
    "closest": ClosestMatrix,
    "penumbra": PenumbraFit,
    "delivery-time": MinDeliveryTime,
    "sliding-window": SlidingWindow,
}
# The problems and rules that release 0.1 can load. Never add to these.
_FIRST_PROBLEMS = {
    *(MinBeamOnTime, MinSegments, MinTreatmentTime, WithinTolerance),
    *(ClosestMatrix, ClosestVector, PenumbraFit),
}
_FIRST_RULES = {
    *("collision", "max_leaf_distance", "tongue_and_groove", "one_way", "min_opening"),
    *("overtravel", "min_field", "connected", "rotation", "dual_layer"),
}


def is_in_first_release(problem: Problem) -> bool:
    """Say whether release 0.1 knows the problem's class, its arguments and its rules."""
    return (
        type(problem) in _FIRST_PROBLEMS
        and problem.collimator.rules <= _FIRST_RULES
        and budget_of(problem) is None
    )


def let_files_name_them() -> None:
    """Register the built-in problems, so that saved results can be loaded."""
    for kind in (*PROBLEMS.values(), ClosestVector):
        add_class(kind)
