"""The algorithms for a turning head and for two layers."""

from typing import Any

from mlcseg_models.methods import references
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.treatment_time import MinTreatmentTime
from mlcseg_solvers.built_in._entry import entry
from mlcseg_solvers.engine.algorithm import Algorithm


def _is_small(problem: Problem) -> bool:
    return problem.a.size <= 40 and problem.a.max() <= 10_000


def _entry(name: str, where: str, heads: set[str], longest: int = 1024, **more: Any) -> Algorithm:
    def declines(problem: Problem) -> str | None:
        if not problem.collimator.rules & heads:
            return "is only for " + " or ".join(sorted(heads))
        return f"takes up to {longest:,} bixels a side" if max(problem.a.shape) > longest else None

    defaults = {
        "problem": MinBeamOnTime,
        "rules": heads | {"collision"},
        "reference": references.OURS,
    }
    return entry(
        name, f"two_directions.{where}", declines=declines, anytime=True, **defaults | more
    )


def _few_segments(problem: type[Problem]) -> Algorithm:
    heads = {"rotation", "dual_layer"}
    return _entry(
        "two-direction-greedy",
        "few_segments",
        heads,
        problem=problem,
        exact=_is_small,
        preferred=True,
    )


ALGORITHMS = [
    _entry("split-search", "rotation", {"rotation"}, priority=70),
    _entry(
        "layer-search",
        "dual_layer",
        {"dual_layer"},
        exact=_is_small,
        preferred=True,
        guarantee="no longer than with a turning head",
        priority=70,
    ),
    _entry(
        "ceiling-rounding",
        "rounding:solve_ceiling",
        {"rotation"},
        rules={"rotation"},
        exact=False,
        guarantee="less than LP + ⌈m/2⌉ + ⌈n/2⌉",
        priority=20,
    ),
    _entry(
        "blin-rounding",
        "rounding:solve_stacks",
        {"rotation"},
        longest=200,
        rules={"rotation"},
        exact=False,
        reference=f"{references.BLIN}, section 3",
        priority=10,
    ),
    _few_segments(MinSegments),
    _few_segments(MinTreatmentTime),
]
