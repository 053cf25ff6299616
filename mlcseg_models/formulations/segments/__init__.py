"""Formulations that count the segments of each weight."""

from mlcseg_models.machine.rule_sets import NEIGHBOUR_RULES, UNCROSSING_RULES, survives_uncrossing
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.methods.refusals import (
    first_of,
    unless_delivery_is_exact,
    unless_entries_are_small,
    unless_objective_has_rates,
    unless_one_row,
)
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.kinds import OwnProblem
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime

_OTHER_PROBLEMS = MinBeamOnTime, WithinTolerance, ClosestMatrix, OwnProblem


def _unless_rules_survive_uncrossing(problem: Problem) -> str | None:
    rules = problem.collimator
    if survives_uncrossing(rules):
        return None
    if (rules.min_opening or 1) > 1:
        return "honours min_opening only alone, without any other rule"
    return "honours tongue_and_groove only together with collision"


def _counting_models(problem: type[Problem]) -> list[Formulation]:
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
            rules=UNCROSSING_RULES | {"min_weight"},
            declines=_unless_rules_survive_uncrossing,
            reference=references.OURS,
            priority=-1,
            **parts_in(f"{__name__}.sweep_counter", "read_bound"),
        ),
    ]


def _unless_weight_is_limited(problem: Problem) -> str | None:
    if not problem.collimator.min_weight:
        return f"takes {type(problem).__name__} only with min_weight"
    return unless_objective_has_rates(problem) or unless_entries_are_small(problem)


def _counter_for_least_weight(problem: type[Problem]) -> Formulation:
    """Declare ``sweep-counter`` for a problem in which only ``min_weight`` makes weights matter."""
    return Formulation(
        name="sweep-counter",
        problem=problem,
        rules=UNCROSSING_RULES | _supported_settings(problem),
        declines=first_of(_unless_weight_is_limited, _unless_rules_survive_uncrossing),
        reference=references.OURS,
        **parts_in(f"{__name__}.sweep_counter", "read_bound", "second_stage"),
    )


def _lattices(problem: type[Problem], priority: int = 0) -> Formulation:
    return Formulation(
        name="weight-lattices",
        problem=problem,
        rules=NEIGHBOUR_RULES | _supported_settings(problem),
        declines=_unless_weight_is_limited,
        reference=references.OURS,
        priority=priority,
        **parts_in(f"{__name__}.weight_lattices", "read_bound", "second_stage"),
    )


def _supported_settings(problem: type[Problem]) -> set[str]:
    return {"min_weight", "norm=2"} if problem in (ClosestMatrix, OwnProblem) else {"min_weight"}


DECLARED = [
    *_counting_models(MinSegments),
    *_counting_models(MinTreatmentTime),
    *map(_counter_for_least_weight, _OTHER_PROBLEMS),
    *map(_lattices, _OTHER_PROBLEMS),
    *(_lattices(problem, priority=-1) for problem in (MinSegments, MinTreatmentTime)),
    Formulation(
        name="counter",
        problem=OwnProblem,
        declines=first_of(unless_objective_has_rates, unless_delivery_is_exact),
        reference=references.BAATAR,
        **parts_in(f"{__name__}.counter"),
    ),
]
