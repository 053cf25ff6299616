"""Formulations that count segments."""

from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.methods.refusals import (
    first_of,
    unless_delivery_is_exact,
    unless_objective_has_rates,
    unless_one_row,
)
from mlcseg_models.problems.kinds import OwnProblem
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.treatment_time import MinTreatmentTime


def _for(problem: type[Problem]) -> list[Formulation]:
    return [
        Formulation(
            name="packing",
            problem=problem,
            declines=unless_one_row,
            reference=f"{references.BANSAL}, Appendix B",
            **parts_in(f"{__name__}.packing", "read_bound"),
        ),
        Formulation(
            name="counter",
            problem=problem,
            reference=references.BAATAR,
            **parts_in(f"{__name__}.counter"),
        ),
        Formulation(
            name="partition-paths",
            problem=problem,
            reference=references.CAMBAZARD,
            **parts_in(f"{__name__}.partition_paths"),
        ),
    ]


DECLARED = [
    *_for(MinSegments),
    *_for(MinTreatmentTime),
    Formulation(
        name="counter",
        problem=OwnProblem,
        declines=first_of(unless_objective_has_rates, unless_delivery_is_exact),
        reference=references.BAATAR,
        **parts_in(f"{__name__}.counter"),
    ),
]
