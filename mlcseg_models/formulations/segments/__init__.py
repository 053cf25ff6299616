"""Formulations that count segments."""

from mlcseg_models.machine.rule_sets import UNCROSSING_RULES, survives_uncrossing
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


def _unless_rules_survive_uncrossing(problem: Problem) -> str | None:
    rules = problem.collimator
    if survives_uncrossing(rules):
        return None
    if (rules.min_opening or 1) > 1:
        return "honours min_opening only alone"
    return "honours tongue_and_groove only together with collision"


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
        Formulation(
            name="sweep-counter",
            problem=problem,
            rules=UNCROSSING_RULES,
            declines=_unless_rules_survive_uncrossing,
            reference=references.OURS,
            priority=-1,
            **parts_in(f"{__name__}.sweep_counter", "read_bound"),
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
