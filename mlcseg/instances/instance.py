"""A generated map with its problem."""

from dataclasses import dataclass
from typing import Any

from mlcseg.core.fluence_map import FluenceMap
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.result import FORMAT_VERSION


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

    def _record(self) -> dict[str, Any]:
        return {
            "format": FORMAT_VERSION,
            "name": self.name,
            "threshold": self.threshold,
            "answer": self.answer,
            "problem": type(self.problem).__name__,
            "arguments": self.problem.to_record(),
            "collimator": self.problem.collimator.to_dict(),
            "target": self.problem.a.tolist(),
        }
