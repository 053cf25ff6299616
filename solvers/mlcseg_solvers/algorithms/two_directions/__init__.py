"""Algorithms for a head that turns, and for two crossed layers of leaves."""

from typing import Any

from mlcseg_models.core.deferred import Deferred, functions_in
from mlcseg_models.core.limits import MAX_TURNED_SIDE
from mlcseg_models.methods import references
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.engine.algorithm import Algorithm

MOST_BIXELS_IN_MODEL = 40  # up to this size, an exact formulation finishes a heuristic's work
_function = functions_in(__name__)


def _is_small(problem: Problem) -> bool:
    return problem.a.size <= MOST_BIXELS_IN_MODEL and problem.a.max() <= 10_000


def _declared(
    name: str, run: Deferred, heads: set[str], longest: int = MAX_TURNED_SIDE, **more: Any
) -> Algorithm:
    def declines(problem: Problem) -> str | None:
        if not problem.collimator.rules & heads:
            return "is only for " + " or ".join(sorted(heads))
        return f"takes up to {longest:,} bixels a side" if max(problem.a.shape) > longest else None

    defaults: dict[str, Any] = {
        "problem": MinBeamOnTime,
        "rules": heads | {"collision"},
        "reference": references.OURS,
    }
    return Algorithm(name=name, run=run, declines=declines, anytime=True, **defaults | more)


def _few_segments(problem: type[Problem]) -> Algorithm:
    heads = {"rotation", "dual_layer"}
    return _declared(
        "two-direction-greedy",
        _function("few_segments"),
        heads,
        problem=problem,
        exact=_is_small,
        preferred=True,
    )


DECLARED = [
    _declared(
        "split-search",
        _function("rotation"),
        {"rotation"},
    ),
    _declared(
        "layer-search",
        _function("dual_layer"),
        {"dual_layer"},
        exact=_is_small,
        preferred=True,
        guarantee="no longer than with a turning head",
    ),
    _declared(
        "ceiling-rounding",
        _function("rounding", "solve_ceiling"),
        {"rotation"},
        rules={"rotation"},
        exact=False,
        guarantee="less than LP + ⌈m/2⌉ + ⌈n/2⌉",
    ),
    _declared(
        "blin-rounding",
        _function("rounding", "solve_stacks"),
        {"rotation"},
        longest=200,
        rules={"rotation"},
        exact=False,
        reference=f"{references.BLIN}, section 3",
    ),
    _few_segments(MinSegments),
    _few_segments(MinTreatmentTime),
]
