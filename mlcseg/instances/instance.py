"""A map with its problem."""

from dataclasses import dataclass
from typing import Any

from mlcseg.core.fluence_map import FluenceMap
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import PLAIN_FORMAT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(FluenceMap):
    """A map that ``generate`` made, or that a ``suite`` holds.

    Attributes:
        problem: what is asked about it; for a generated map, ``MinBeamOnTime``.
        threshold: for a reduction, the least objective that its instances can have.
        answer: whether this one reaches the threshold. It is known without solving.
        best_objective: in a suite, the value of the best verified plan that is known.
        best_bound: the best known lower bound. If it is less, the instance is open.
        best_objective_by: the method that found that plan.
        best_bound_by: the method that proved that bound.

    A study compares its runs with the best values. Solvers get only the problem.
    """

    problem: Problem
    threshold: int | None = None
    answer: bool | None = None
    best_objective: float | None = None
    best_bound: float | None = None
    best_objective_by: str | None = None
    best_bound_by: str | None = None


def instance_record(instance: Instance) -> dict[str, Any]:
    return {
        "format": PLAIN_FORMAT,
        "name": instance.name,
        "threshold": instance.threshold,
        "answer": instance.answer,
        "problem": type(instance.problem).__name__,
        "arguments": instance.problem.to_record(),
        "collimator": instance.problem.collimator.to_dict(),
        "target": instance.problem.a.tolist(),
    }
