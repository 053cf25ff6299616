"""The problems, by their names on the command line and in saved results."""

from mlcseg_models.problems.closest import ClosestMatrix, ClosestVector, WithinTolerance
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import MinBeamOnTime, MinSegments, MinTreatmentTime, Problem

PROBLEMS: dict[str, type[Problem]] = {
    "beam-on": MinBeamOnTime,
    "segments": MinSegments,
    "treatment-time": MinTreatmentTime,
    "tolerance": WithinTolerance,
    "closest": ClosestMatrix,
    "penumbra": PenumbraFit,
}
BY_CLASS_NAME = {kind.__name__: kind for kind in PROBLEMS.values()}
BY_CLASS_NAME["ClosestVector"] = ClosestVector
