"""Algorithms for maps and vectors that are delivered only approximately."""

import numpy as np

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import TIMING_RULES, mix_is_defined
from mlcseg_models.methods import references
from mlcseg_models.methods.refusals import unless_bixels_fit, unless_timing_is_linear
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest import is_capped
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)
_MOST_STEPS = 2_000_000_000
_MOST_TABLE_CELLS = 50_000_000
_TABLE_TOO_LARGE = "would need too large a table, since the dose bounds are far apart"


def _flow_is_exact_for_tongue_and_groove(problem: Problem) -> bool:
    rules, (lower, upper) = problem.collimator, problem.dose_bounds()
    return rules.collision or (rules.one_way and bool(((lower > 0) | (upper == 0)).all()))


def _unless_flow_applies(problem: Problem) -> str | None:
    if reason := unless_bixels_fit(problem, 1_200_000):
        return reason
    largest = min(1_000, 1_000_000 // problem.a.size)
    if "norm=2" in problem.required_features and problem.a.max() > largest:
        return f"takes norm=2 on a map of this size only for entries up to {largest:,}"
    if problem.collimator.tongue_and_groove and not _flow_is_exact_for_tongue_and_groove(problem):
        return (
            "honours tongue_and_groove only together with collision, or together with one_way "
            "if the bounds let no bixel choose between some dose and none"
        )
    return unless_timing_is_linear(problem)


def _unless_dynamic_programs_fit(problem: WithinTolerance) -> str | None:
    columns, spread = problem.a.shape[1], int((problem.upper - problem.lower).max()) + 1
    cells = columns * spread * (columns * spread // 2)
    if problem.minimize_change and (
        cells > _MOST_TABLE_CELLS or cells * spread * len(problem.a) > _MOST_STEPS
    ):
        return _TABLE_TOO_LARGE
    return None


def _unless_labels_apply(problem: WithinTolerance) -> str | None:
    spread = int((problem.upper - problem.lower).max()) + 1
    if problem.a.size * spread > _MOST_TABLE_CELLS or problem.a.size * spread**2 > _MOST_STEPS:
        return _TABLE_TOO_LARGE
    return None if problem.collimator.collision else "is only for problems with collision"


def _unless_intervals(problem: ClosestVector) -> str | None:
    starts, places = problem.generators.indptr, problem.generators.indices
    used = np.flatnonzero(starts[1:] > starts[:-1])
    first, last = starts[used], starts[used + 1] - 1
    if (places[last] - places[first] != last - first).any():
        return "is only for generators whose ones are consecutive"
    return None


def _unless_rows_are_independent(problem: ClosestMatrix) -> str | None:
    rows, columns = problem.a.shape
    max_left, min_right = problem.collimator.overtravel or (0, 0)
    if rows > 1 and (problem.beam_on_weight or min_right > max_left):
        return (
            "solves each row on its own, so it takes no beam_on_weight, and no overtravel "
            "with min_right above max_left"
        )
    if rows * columns**2 > _MOST_TABLE_CELLS // 2:
        return "would need too many arcs for a map of this size"
    return None


def _unless_only_change_counts(problem: ClosestMatrix) -> str | None:
    max_left, min_right = problem.collimator.overtravel or (0, 0)
    if problem.beam_on_weight or is_capped(problem) or min_right > max_left:
        return "takes no cap, lower, upper or beam_on_weight, and no min_right above max_left"
    return None


def _only_time_counts(problem: WithinTolerance) -> bool:
    return not problem.minimize_change


def _potential_flow(problem: type[Problem], *arguments: str) -> Algorithm:
    return Algorithm(
        name="potential-flow",
        run=_function("potential_flow"),
        problem=problem,
        rules=TIMING_RULES | {"tongue_and_groove", *arguments},
        declines=_unless_flow_applies,
        anytime=True,
        reference=references.OURS,
    )


def _rounding(name: str, function: str, place: str, guarantee: str) -> Algorithm:
    return Algorithm(
        name=f"{name}-rounding",
        run=_function("rounding", f"solve_{function}"),
        problem=ClosestVector,
        exact=False,
        anytime=True,
        guarantee=guarantee,
        reference=f"{references.CLOSEST_VECTOR}, {place}",
    )


_INDEPENDENT = "each of the d entries within √(4d ln d) of the LP solution"
_KEEPS_SUM = (
    "each entry within (e − 1)√((d + 1) ln(d + 1)) of the LP solution, and beam-on time within 1"
)


DECLARED = [
    _potential_flow(MinBeamOnTime),
    _potential_flow(WithinTolerance),
    _potential_flow(ClosestMatrix, "norm=2"),
    Algorithm(
        name="kamath-sweep",
        run=_function("delivery"),
        problem=MinBeamOnTime,
        rules={"min_opening", "overtravel"},
        reference=f"Kamath's test, as cited by {references.CLOSEST_VECTOR}",
    ),
    Algorithm(
        name="kiesel-min-max",
        run=_function("min_max", "solve_time"),
        problem=WithinTolerance,
        exact=_only_time_counts,
        guarantee="least beam-on time",
        reference=f"{references.KIESEL}, Algorithm 9",
    ),
    Algorithm(
        name="kiesel-dynamic",
        run=_function("min_max", "solve_change"),
        problem=WithinTolerance,
        declines=_unless_dynamic_programs_fit,
        reference=f"{references.KIESEL}, section 5.1.2 and Algorithm 10",
    ),
    Algorithm(
        name="kiesel-collision",
        run=_function("collision_labels"),
        problem=WithinTolerance,
        rules={"collision"},
        declines=_unless_labels_apply,
        exact=_only_time_counts,
        anytime=True,
        guarantee="least beam-on time; a heuristic for the total change",
        reference=f"{references.KIESEL}, Algorithms 3 to 5",
    ),
    Algorithm(
        name="kiesel-overtravel",
        run=_function("overtravel"),
        problem=ClosestMatrix,
        rules={"overtravel"},
        declines=_unless_only_change_counts,
        reference=f"{references.KIESEL}, Algorithm 11",
    ),
    Algorithm(
        name="engelbeen-flow",
        run=_function("interval_flow", "solve_matrix"),
        problem=ClosestMatrix,
        rules={"min_opening", "overtravel"},
        declines=_unless_rows_are_independent,
        anytime=True,
        reference=f"{references.CLOSEST_VECTOR}, Corollary 11",
    ),
    Algorithm(
        name="engelbeen-flow",
        run=_function("interval_flow", "solve_vector"),
        problem=ClosestVector,
        declines=_unless_intervals,
        anytime=True,
        reference=f"{references.CLOSEST_VECTOR}, Proposition 2",
    ),
    _rounding(
        "engelbeen", "randomized", "Algorithm 1", f"{_INDEPENDENT}, with probability 1 − 1/d"
    ),
    _rounding("raghavan", "derandomized", "Corollary 8", _INDEPENDENT),
    _rounding("srinivasan", "sum_randomized", "section 4", f"with high probability, {_KEEPS_SUM}"),
    _rounding("doerr-wahlstrom", "sum_derandomized", "Theorem 13", _KEEPS_SUM),
]


def _undeliverable_row(problem: Problem) -> str | None:
    rules = problem.collimator
    if (
        (rules.min_opening or rules.overtravel)
        and mix_is_defined(rules)
        and delivers_exactly(problem)
    ):
        reason: str | None = _function("delivery", "undeliverable")(problem.a, rules)
        return reason
    return None


# Quick tests for infeasibility, by the name of their method. They hold under any further rules.
SCREENS = {"kamath-sweep": _undeliverable_row}
