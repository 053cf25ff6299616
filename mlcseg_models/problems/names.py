"""The problems, by their names on the command line and in saved results."""

from mlcseg_models.core.records import add_class
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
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
}


def let_files_name_them() -> None:
    for kind in (*PROBLEMS.values(), ClosestVector):
        add_class(kind)
