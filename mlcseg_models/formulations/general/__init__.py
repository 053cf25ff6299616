"""Formulations that take any rule, including a rule of the user's own."""

from mlcseg_models.machine.rule_sets import ALL_RULES, ONE_LAYER_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.methods.refusals import (
    first_of,
    unless_entries_are_small,
    unless_general_method_is_needed,
    unless_objective_has_rates,
    unless_rules_have_constraints,
)
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix, budget_of
from mlcseg_models.problems.kinds import OwnProblem
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_models.problems.treatment_time import MinTreatmentTime

_COUNTING_SEGMENTS = MinSegments, MinTreatmentTime
# Each problem, with those of its optional arguments that these models support.
_PROBLEMS: dict[type[Problem], set[str]] = {
    MinBeamOnTime: set(),
    MinSegments: set(),
    MinTreatmentTime: set(),
    WithinTolerance: set(),
    ClosestMatrix: {"segments", "max_segments", "norm=2"},
    OwnProblem: {"segments", "max_segments", "norm=2"},
}


def _unless_enumerable(problem: Problem) -> str | None:
    if problem.collimator.dual_layer and problem.collimator.collision:
        return "cannot honour dual_layer together with collision"
    is_counting = isinstance(problem, _COUNTING_SEGMENTS) or budget_of(problem)
    if is_counting or not unless_general_method_is_needed(problem):
        return unless_entries_are_small(problem)
    return None


def _unless_slots_apply(problem: Problem) -> str | None:
    """Decline built-in rules alone, unless segments are counted; other models are better."""
    if budget_of(problem) or not unless_general_method_is_needed(problem):
        return unless_rules_have_constraints(problem)
    if large := problem.collimator.rules & {"min_field", "connected"}:
        return f"cannot honour {' and '.join(sorted(large))} without a rule of your own"
    is_counting = isinstance(problem, _COUNTING_SEGMENTS)
    return None if is_counting else unless_general_method_is_needed(problem)


def _general_formulations(problem: type[Problem], arguments: set[str]) -> list[Formulation]:
    source = f"{references.ENGELBEEN_FIORINI}, (BOT)"
    if problem in (WithinTolerance, ClosestMatrix):
        source = f"{references.CLOSEST_VECTOR}, (LP′)"
    return [
        Formulation(
            name="segment-indexed",
            problem=problem,
            rules=ONE_LAYER_RULES | arguments - {"segments"},
            declines=first_of(
                unless_objective_has_rates, _unless_slots_apply, unless_entries_are_small
            ),
            reference=references.OURS,
            priority=-1,
            **parts_in(f"{__name__}.segment_indexed", "read_bound", "second_stage"),
        ),
        Formulation(
            name="enumerated",
            problem=problem,
            rules=ALL_RULES | arguments,
            declines=first_of(unless_objective_has_rates, _unless_enumerable),
            reference=source,
            priority=-1,
            **parts_in(f"{__name__}.enumerated", "read_bound", "second_stage"),
        ),
    ]


DECLARED = [
    one
    for problem, arguments in _PROBLEMS.items()
    for one in _general_formulations(problem, arguments)
]
