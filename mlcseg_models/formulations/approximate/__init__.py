"""Formulations for a map that may change."""

from mlcseg_models.machine.rule_sets import LARGE_RULES, NEIGHBOUR_RULES, TIMING_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.methods.refusals import unless_timing_is_linear
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.tolerance import WithinTolerance


def _network_formulations(problem: type[Problem], arguments: set[str]) -> list[Formulation]:
    return [
        Formulation(
            name="potential",
            problem=problem,
            rules=TIMING_RULES | arguments,
            declines=unless_timing_is_linear,
            reference=references.OURS,
            **parts_in(f"{__name__}.timing", "second_stage"),
        ),
        Formulation(
            name="lattice",
            problem=problem,
            rules=NEIGHBOUR_RULES | arguments,
            reference=references.OURS,
            **parts_in(f"{__name__}.lattice_fit", "second_stage"),
        ),
    ]


DECLARED = [
    *_network_formulations(WithinTolerance, set()),
    *_network_formulations(ClosestMatrix, {"norm=2"}),
    Formulation(
        name="rectangles",
        problem=ClosestMatrix,
        rules=LARGE_RULES | {"norm=2"},
        exact=False,
        reference=f"{references.KIESEL}, Remark 7",
        **{k: x for k, x in parts_in(f"{__name__}.rectangles").items() if k != "write_plan"},
    ),
    Formulation(
        name="generators",
        problem=ClosestVector,
        rules={"norm=2"},
        reference=f"{references.CLOSEST_VECTOR}, (LP) and (LP′)",
        **parts_in(f"{__name__}.generators"),
    ),
]
