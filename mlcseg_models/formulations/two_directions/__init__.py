"""Formulations for a turning head and for two layers."""

from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.methods.refusals import unless_entries_are_small
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.treatment_time import MinTreatmentTime


def _unless_head_turns(problem: Problem) -> str | None:
    return None if problem.collimator.rotation else "is only for rotation"


def _unless_two_directions(problem: Problem) -> str | None:
    if not has_two_directions(problem.collimator):
        return "is only for rotation or dual_layer"
    if isinstance(problem, ClosestMatrix) and not problem.max_segments:
        return "takes ClosestMatrix only with max_segments"
    return unless_entries_are_small(problem)


# The problems that ``layers-indexed`` models, each with the optional arguments that it supports.
_LAYERED: dict[type[Problem], set[str]] = {
    MinBeamOnTime: set(),
    MinSegments: set(),
    MinTreatmentTime: set(),
    ClosestMatrix: {"max_segments", "norm=2"},
}
DECLARED = [
    Formulation(
        name="split-dose",
        problem=MinBeamOnTime,
        rules={"rotation", "collision"},
        declines=_unless_head_turns,
        reference=references.OURS,
        **parts_in(f"{__name__}.split_dose"),
    ),
    Formulation(
        name="intervals",
        problem=MinBeamOnTime,
        rules={"rotation"},
        declines=_unless_head_turns,
        reference=f"{references.BLIN}, (1) to (3)",
        **parts_in(f"{__name__}.intervals"),
    ),
    *(
        Formulation(
            name="layers-indexed",
            problem=problem,
            rules={"rotation", "dual_layer", "collision", "min_weight"} | arguments,
            declines=_unless_two_directions,
            reference=references.OURS,
            priority=-1,
            **parts_in(f"{__name__}.layers_indexed", "read_bound"),
        )
        for problem, arguments in _LAYERED.items()
    ),
]
