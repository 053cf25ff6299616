"""What one call to ``solve`` is doing, in words for the progress display."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mlcseg_models.core.waits import solver_time
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import relative_gap


class Figures(NamedTuple):
    """The state of a search. An infinite value is not known yet."""

    value: float = math.inf
    bound: float = -math.inf
    name: str = "objective"


class Activity:
    """The engine fills this in as it goes. The display calls it, from another thread.

    Attributes:
        method: the solver, once it is chosen.
        deadline: the ``solver_time`` at which the time limit is reached.
        step: work that precedes the search, such as building the model.
        incumbent: the best plan and bound that an algorithm has offered.
        backend_figures: gives the state of a back end's search.
    """

    method = ""
    deadline = math.inf
    step = "loading the solver"
    incumbent: Incumbent | None = None
    backend_figures: Callable[[], Figures] = Figures

    def __call__(self) -> str:
        if self.step:
            return self.step
        value, bound, name = self.backend_figures()
        if self.incumbent and name == Figures().name:
            value, bound = min(value, self.incumbent.objective), max(bound, self.incumbent.bound)
        facts = [f"{name} {value:.6g}"] if math.isfinite(value) else []
        if math.isfinite(bound):
            facts = [*(facts or ["no plan yet"]), f"bound {bound:.6g}"]
        if math.isfinite(value) and math.isfinite(bound):
            facts.append(f"gap {relative_gap(value, bound):.1%}")
        left = max(self.deadline - solver_time(), 0)
        limit = [f"{left:.0f} s left"] if left < math.inf else []
        return ", ".join([*(facts or ["solving"]), *limit, f"by {self.method}"])
