"""The formulation of the sliding window."""

from mlcseg_models.methods import references
from mlcseg_models.methods.formulation import Formulation, parts_in
from mlcseg_models.problems.sliding_window import WINDOW_RULES, SlidingWindow


def _unless_steps_are_long(problem: SlidingWindow) -> str | None:
    """Back ends let a constraint miss by 10⁻⁷ or so, which must be small beside every step."""
    if max(problem.dose_rate, problem.leaf_speed) > (limit := 100_000):
        return f"is not safe in floating point for a dose_rate or leaf_speed above {limit:,}"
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
