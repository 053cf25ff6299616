"""Algorithms for few segments and short treatment time."""

from typing import Any

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.core.limits import MAX_TURNED_SIDE
from mlcseg_models.machine.rule_sets import (
    NEIGHBOUR_RULES,
    SWEEP_RULES,
    TUNED_RULES,
    has_two_directions,
    sweep_is_optimal,
)
from mlcseg_models.methods import references
from mlcseg_models.methods.refusals import (
    first_of,
    unless_delivery_is_exact,
    unless_objective_has_rates,
    unless_table_fits,
)
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.kinds import OwnProblem
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)


def _unless_greedy_keeps_time(problem: Problem) -> str | None:
    if not sweep_is_optimal(problem.collimator):
        return "honours tongue_and_groove only together with collision"
    return None


def _unless_time_may_grow(problem: Problem) -> str | None:
    if problem.beam_on_time_first:
        return "does not keep the least beam-on time; pass keep_beam_on_time=False"
    return unless_table_fits(problem)


def _unless_both_sides_fit(problem: Problem) -> str | None:
    if has_two_directions(problem.collimator) and max(problem.a.shape) > MAX_TURNED_SIDE:
        return f"takes up to {MAX_TURNED_SIDE:,} bixels a side in two directions"
    return None


def _few_segments(problem: type[Problem]) -> list[Algorithm]:
    keeps_time: dict[str, Any] = {
        "problem": problem,
        "exact": problem is MinBeamOnTime,
        "anytime": True,
    }
    return [
        Algorithm(
            name="greedy",
            run=_function("greedy"),
            **keeps_time,
            rules={"collision", "tongue_and_groove"},
            declines=_unless_greedy_keeps_time,
            guarantee="least beam-on time",
            reference=references.OURS,
        ),
        Algorithm(
            name="engel",
            run=_function("greedy", "solve_engel"),
            **keeps_time,
            guarantee="least beam-on time",
            reference=references.ENGEL,
        ),
        Algorithm(
            name="xia-verhey",
            run=_function("xia_verhey"),
            problem=problem,
            rules={"collision"},
            declines=_unless_time_may_grow,
            exact=False,
            anytime=True,
            reference=references.XIA_VERHEY,
        ),
    ]


def _segment_search(problem: type[Problem]) -> Algorithm:
    return Algorithm(
        name="segment-search",
        run=_function("search", prepare=_function("long_search", "prepare")),
        problem=problem,
        rules=SWEEP_RULES | NEIGHBOUR_RULES if problem is OwnProblem else TUNED_RULES,
        declines=_unless_cost_is_linear if problem is OwnProblem else _unless_both_sides_fit,
        anytime=True,
        reference=references.OURS,
    )


_unless_cost_is_linear = first_of(unless_objective_has_rates, unless_delivery_is_exact)

DECLARED = [
    *_few_segments(MinBeamOnTime),
    *_few_segments(MinSegments),
    *_few_segments(MinTreatmentTime),
    *map(_segment_search, (MinSegments, MinTreatmentTime, OwnProblem)),
]
