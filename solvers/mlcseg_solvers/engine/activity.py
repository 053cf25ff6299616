"""What one call to ``solve`` is doing, in words for the progress display."""

import math
from collections.abc import Callable

from mlcseg_models.core.waits import solver_time
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import relative_gap


class Activity:
    """The engine fills this in as it goes. The display calls it, from another thread.

    Attributes:
        method: the solver, once it is chosen.
        deadline: the ``solver_time`` at which the time limit is reached.
        step: work that precedes the search, such as building the model.
        incumbent: the best plan and bound that an algorithm has offered.
        backend_figures: gives the objective and bound of a back end's search in progress. An
            infinite one is not known yet.
    """

    method = ""
    deadline = math.inf
    step = "loading the solver"
    incumbent: Incumbent | None = None
    backend_figures: Callable[[], tuple[float, float]] | None = None

    def __call__(self) -> str:
        if self.step:
            return self.step
        objective, bound = self.backend_figures() if self.backend_figures else (math.inf, -math.inf)
        if self.incumbent:
            objective = min(objective, self.incumbent.objective)
            bound = max(bound, self.incumbent.bound)
        facts = [f"objective {objective:.6g}"] if math.isfinite(objective) else []
        if math.isfinite(bound):
            facts = [*(facts or ["no plan yet"]), f"bound {bound:.6g}"]
        if math.isfinite(objective) and math.isfinite(bound):
            facts.append(f"gap {relative_gap(objective, bound):.1%}")
        left = max(self.deadline - solver_time(), 0)
        limit = f", {left:.0f} s left" if left < math.inf else ""
        return f"{', '.join(facts) or 'solving'} ({self.method}{limit})"
