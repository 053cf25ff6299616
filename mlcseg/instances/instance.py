"""A map with its problem."""

from dataclasses import dataclass
from typing import Any

from mlcseg.core.fluence_map import FluenceMap
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import PLAIN_FORMAT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(FluenceMap):
    """A fluence map with a problem posed on it, as ``generate`` and ``suite`` return it.

    Pass ``instance.problem`` to ``solve``. A study compares its runs with the best known values,
    but the solvers never see them. An attribute that does not apply to an instance is ``None``.

    Attributes:
        problem: The problem to solve. For a generated random map it is a ``MinBeamOnTime``.
        threshold: For a reduction, a lower bound on the objective, which the optimum reaches
            exactly if ``answer`` is true.
        answer: For a reduction, whether the optimum equals ``threshold``. This is known from the
            construction, without solving.
        best_objective: In a suite, the objective of the best known verified plan.
        best_bound: In a suite, the best known lower bound. The instance is *open* if this is less
            than ``best_objective``.
        best_objective_by: The method that found the best plan.
        best_bound_by: The method that proved the best bound.
    """

    problem: Problem
    threshold: int | None = None
    answer: bool | None = None
    best_objective: float | None = None
    best_bound: float | None = None
    best_objective_by: str | None = None
    best_bound_by: str | None = None


def instance_record(instance: Instance) -> dict[str, Any]:
    """Return an instance as the JSON object that ``stored_instance`` reads."""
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
