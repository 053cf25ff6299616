"""A generated map with its problem."""

from dataclasses import dataclass
from typing import Any

from mlcseg.core.fluence_map import FluenceMap
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import PLAIN_FORMAT


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(FluenceMap):
    """A map that ``generate`` made.

    Attributes:
        problem: what a reduction asks about it; for any other map, ``MinBeamOnTime``.
        threshold: for a reduction, the least objective that its instances can have.
        answer: whether this one reaches the threshold. It is known without solving.
    """

    problem: Problem
    threshold: int | None = None
    answer: bool | None = None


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
