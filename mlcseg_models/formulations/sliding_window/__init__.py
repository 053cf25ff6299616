"""A formulation for the quickest sliding window (docs/sliding-window.md)."""

from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.problems.sliding_window import WINDOW_RULES, SlidingWindow


def _unless_steps_are_long(problem: SlidingWindow) -> str | None:
    """Refuse rates at which a unit of dose or a column takes too short a time.

    Back ends may violate a constraint by about 10⁻⁷, which must be negligible beside those times.
    """
    if max(problem.dose_rate, problem.leaf_speed) > (limit := 100_000):
        return f"loses too much precision for a dose_rate or leaf_speed above {limit:,}"
    return None


DECLARED = [
    Formulation(
        name="opening-times",
        problem=SlidingWindow,
        rules=WINDOW_RULES,
        declines=_unless_steps_are_long,
        reference=references.OURS,
        **parts_in(f"{__name__}.opening_times"),
    )
]
