"""Algorithms for tongue-and-groove alone, where leaves may move both ways."""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.methods import references
from mlcseg_models.methods.refusals import unless_table_fits
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.algorithm import Algorithm

_function = functions_in(__name__)


def _unless_tongue_and_groove(problem: Problem) -> str | None:
    return None if problem.collimator.tongue_and_groove else "is only for tongue_and_groove"


def _unless_binary(problem: Problem) -> str | None:
    return _unless_tongue_and_groove(problem) or (
        "is only for maps of zeros and ones" if problem.a.max() > 1 else None
    )


def _unless_unit_steps_fit(problem: Problem) -> str | None:
    if problem.a.max() > (limit := 10_000):
        return f"takes entries only up to {limit:,}, since it finds one unit of weight at a time"
    return unless_table_fits(problem) or _unless_tongue_and_groove(problem)


DECLARED = [
    Algorithm(
        name="kiesel-binary",
        run=_function("binary"),
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        declines=_unless_binary,
        reference=f"{references.KIESEL}, section 4.3.1",
    ),
    Algorithm(
        name="lattice-search",
        run=_function("search"),
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        declines=_unless_tongue_and_groove,
        anytime=True,
        reference=references.OURS,
    ),
    Algorithm(
        name="kiesel-heuristic",
        run=_function("kiesel_heuristic"),
        problem=MinBeamOnTime,
        rules={"tongue_and_groove"},
        declines=_unless_unit_steps_fit,
        exact=False,
        anytime=True,
        reference=f"{references.KIESEL}, Algorithm 1",
    ),
]
