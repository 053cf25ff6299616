"""``sweep``: the quickest sliding window (docs/sliding-window.md)."""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.methods import references
from mlcseg_models.problems.sliding_window import WINDOW_RULES, SlidingWindow
from mlcseg_solvers.engine.algorithm import Algorithm

DECLARED = [
    Algorithm(
        name="sweep",
        run=functions_in(__name__)("sweep"),
        problem=SlidingWindow,
        rules=WINDOW_RULES,
        reference=references.OURS,
    )
]
