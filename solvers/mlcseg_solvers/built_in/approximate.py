"""The algorithms for problems whose plans may differ from the target."""

import numpy as np

from mlcseg_models.formulations.catalogue import exact_formulation
from mlcseg_models.machine.rule_sets import LARGE_RULES, NEIGHBOUR_RULES, TIMING_RULES
from mlcseg_models.methods import references
from mlcseg_models.methods.method import unless_timing_is_linear
from mlcseg_models.problems.closest import is_capped
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.built_in._entry import entry, unless_table_fits
from mlcseg_solvers.engine.algorithm import Algorithm

_MOST_STEPS = 2_000_000_000
_MOST_CELLS = 50_000_000


def _unless_flow_applies(problem: Problem) -> str | None:
    if problem.a.size > (limit := 1_200_000):
        return f"takes maps of up to {limit:,} bixels"
    return unless_timing_is_linear(problem)


def _unless_programs_fit(problem: WithinTolerance) -> str | None:
    columns, spread = problem.a.shape[1], int((problem.upper - problem.lower).max()) + 1
    cells = columns * spread * (columns * spread // 2)
    if problem.minimize_change and (
        cells > _MOST_CELLS or cells * spread * len(problem.a) > _MOST_STEPS
    ):
        return "would need too large a table for bounds this far apart"
    return None


def _unless_labels_apply(problem: WithinTolerance) -> str | None:
    spread = int((problem.upper - problem.lower).max()) + 1
    if problem.a.size * spread > _MOST_CELLS or problem.a.size * spread**2 > _MOST_STEPS:
        return "would need too large a table for bounds this far apart"
    return None if problem.collimator.collision else "is only for collision"


def _unless_intervals(problem: ClosestVector) -> str | None:
    starts, places = problem.generators.indptr, problem.generators.indices
    used = np.flatnonzero(starts[1:] > starts[:-1])
    first, last = starts[used], starts[used + 1] - 1
    if (places[last] - places[first] != last - first).any():
        return "is only for generators whose ones are consecutive"
    return None


def _unless_rows_are_apart(problem: ClosestMatrix) -> str | None:
    rows, columns = problem.a.shape
    max_left, min_right = problem.collimator.overtravel or (0, 0)
    if rows > 1 and (problem.beam_on_weight or min_right > max_left):
        return "solves rows one by one, but beam_on_weight, or rows that cannot close, tie them"
    return "would need too many arcs" if rows * columns**2 > _MOST_CELLS // 2 else None


def _unless_only_change_counts(problem: ClosestMatrix) -> str | None:
    max_left, min_right = problem.collimator.overtravel or (0, 0)
    if problem.beam_on_weight or is_capped(problem) or min_right > max_left:
        return "takes no cap or bounds, no beam_on_weight and no min_right above max_left"
    return None


def _unless_pricing_applies(problem: ClosestMatrix) -> str | None:
    rules = problem.collimator.rules
    if not (rules <= LARGE_RULES or rules <= NEIGHBOUR_RULES):
        return "takes min_field and connected only without collision and tongue_and_groove"
    if problem.a.size > (limit := 40_000):
        return f"takes maps of up to {limit:,} bixels"
    return unless_table_fits(problem)


def _unless_rows_can_close(problem: ClosestMatrix) -> str | None:
    max_left, min_right = problem.collimator.overtravel or (0, 0)
    if min_right > max_left:
        return "needs rows that can close, so min_right at most max_left"
    return _unless_pricing_applies(problem)


def _unless_clinical_applies(problem: ClosestMatrix) -> str | None:
    return "takes no cap or bounds" if is_capped(problem) else _unless_rows_can_close(problem)


def _only_time_counts(problem: WithinTolerance) -> bool:
    return not problem.minimize_change


def _potential_flow(problem: type[Problem]) -> Algorithm:
    return entry(
        "potential-flow",
        "approximate.potential_flow",
        problem=problem,
        rules=TIMING_RULES,
        declines=_unless_flow_applies,
        anytime=True,
        reference=references.OURS,
        priority=80,
    )


def _rounding(name: str, function: str, place: str, guarantee: str) -> Algorithm:
    return entry(
        f"{name}-rounding",
        f"approximate.rounding:solve_{function}",
        problem=ClosestVector,
        exact=False,
        anytime=True,
        guarantee=guarantee,
        reference=f"{references.CLOSEST_VECTOR}, {place}",
        priority=10 if function == "sum_derandomized" else 0,
    )


_INDEPENDENT = "each of the d entries within √(4d ln d) of the LP's"
_KEEPS_SUM = "each entry within (e − 1)√((d + 1) ln(d + 1)) of the LP's; beam-on time within 1"

ALGORITHMS = [
    _potential_flow(WithinTolerance),
    _potential_flow(ClosestMatrix),
    entry(
        "kiesel-min-max",
        "approximate.min_max:solve_time",
        problem=WithinTolerance,
        exact=_only_time_counts,
        guarantee="least beam-on time",
        reference=f"{references.KIESEL}, Algorithm 9",
        priority=90,
    ),
    entry(
        "kiesel-dynamic",
        "approximate.min_max:solve_change",
        problem=WithinTolerance,
        declines=_unless_programs_fit,
        reference=f"{references.KIESEL}, section 5.1.2 and Algorithm 10",
        priority=70,
    ),
    entry(
        "kiesel-collision",
        "approximate.collision_labels",
        problem=WithinTolerance,
        rules={"collision"},
        declines=_unless_labels_apply,
        exact=_only_time_counts,
        anytime=True,
        guarantee="least beam-on time; a heuristic for the total change",
        reference=f"{references.KIESEL}, Algorithms 3 to 5",
        priority=60,
    ),
    entry(
        "kiesel-overtravel",
        "approximate.overtravel",
        problem=ClosestMatrix,
        rules={"overtravel"},
        declines=_unless_only_change_counts,
        reference=f"{references.KIESEL}, Algorithm 11",
        priority=90,
    ),
    entry(
        "engelbeen-flow",
        "approximate.interval_flow:solve_matrix",
        problem=ClosestMatrix,
        rules={"min_opening", "overtravel"},
        declines=_unless_rows_are_apart,
        anytime=True,
        reference=f"{references.CLOSEST_VECTOR}, Corollary 11",
        priority=70,
    ),
    entry(
        "engelbeen-flow",
        "approximate.interval_flow:solve_vector",
        problem=ClosestVector,
        declines=_unless_intervals,
        anytime=True,
        reference=f"{references.CLOSEST_VECTOR}, Proposition 2",
        priority=90,
    ),
    entry(
        "anneal-and-price",
        "large_segments.search",
        problem=ClosestMatrix,
        rules=LARGE_RULES | NEIGHBOUR_RULES | {"norm=2"},
        declines=_unless_pricing_applies,
        exact=lambda problem: exact_formulation(problem) is not None,
        anytime=True,
        guarantee="a plan and a bound",
        reference=references.OURS,
        priority=50,
    ),
    entry(
        "kiesel-columns",
        "large_segments.kiesel_columns",
        problem=ClosestMatrix,
        rules=LARGE_RULES | NEIGHBOUR_RULES | {"norm=2"},
        declines=_unless_rows_can_close,
        options={"master", "pricing"},
        exact=False,
        anytime=True,
        reference=f"{references.KIESEL}, section 6.3",
        priority=20,
    ),
    entry(
        "kiesel-clinical",
        "large_segments.clinical",
        problem=ClosestMatrix,
        rules=LARGE_RULES,
        declines=_unless_clinical_applies,
        exact=False,
        anytime=True,
        reference=f"{references.KIESEL}, Algorithms 8 and 12",
        priority=10,
    ),
    _rounding(
        "engelbeen", "randomized", "Algorithm 1", f"{_INDEPENDENT}, with probability 1 − 1/d"
    ),
    _rounding("raghavan", "derandomized", "Corollary 8", _INDEPENDENT),
    _rounding("srinivasan", "sum_randomized", "section 4", f"with high probability, {_KEEPS_SUM}"),
    _rounding("doerr-wahlstrom", "sum_derandomized", "Theorem 13", _KEEPS_SUM),
]
