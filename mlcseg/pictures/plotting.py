"""``plot``: choosing the figure for a subject. Matplotlib is imported only when it is called."""

from typing import TYPE_CHECKING, Any

from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.matrices import fluence_matrix
from mlcseg_models.core.waits import announced
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_solvers.engine.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = (
    *("overview", "map", "comparison", "apertures", "trajectories", "convergence"),
    *("timeline", "weights"),
)


@announced("drawing")
def plot(subject: Any, kind: str | None = None, *, title: str | None = None) -> "Figure":
    """Draw a map, a result or a trade-off curve.

    This needs Matplotlib, which the extra ``plot`` installs. A result can be drawn in these ways:

    - ``"overview"`` (the default): the comparison, and the apertures or a sliding window's
      trajectories. It adds the timeline and the weights where they matter.
    - ``"comparison"``: the target map, the delivered map and their difference.
    - ``"apertures"``: the opening of each segment, with its weight.
    - ``"trajectories"``: the positions of each leaf pair over time.
    - ``"weights"``: the weight of each segment, in order of delivery.
    - ``"timeline"``: for ``MinDeliveryTime``, when the beam is on and when the leaves move.
    - ``"convergence"``: the objective and the lower bound during the solve.
    - ``"map"``: the target map alone.

    Args:
        subject: A matrix, a ``FluenceMap``, a ``Result``, or the table that ``segment_curve``,
            ``tolerance_curve`` or ``budget_curve`` returns.
        kind: For a result, one of the names above.
        title: A title for the figure. It is shown as plain text, never as mathematics.

    Returns:
        A Matplotlib figure. A notebook displays it, and its ``savefig`` writes it to a file.

    Raises:
        InputError: If the kind is unknown, or has no meaning for the subject.
    """
    require("matplotlib", "plot", "drawing")
    from mlcseg.pictures import figures

    if kind not in (None, *KINDS):
        raise unknown_name("picture", kind, KINDS)
    if isinstance(subject, Result):
        require_drawable(kind, subject.problem)
        if kind == "convergence":
            return figures.of_trace(subject, title)
        if kind == "map" or subject.plan is None:
            return figures.of_map(subject.problem.a, title or f"target ({subject.status})")
        if isinstance(subject.problem, ClosestVector):
            if kind in ("apertures", "trajectories", "weights"):
                raise InputError("a ClosestVector has no leaves; draw its comparison")
            kind = "comparison"
        return figures.of_result(subject, kind or "overview", title)
    if kind not in (None, "map"):
        raise InputError(f"only a result can be drawn as {kind}; solve the map first")
    if {"max_segments", "change"} <= set(getattr(subject, "columns", ())):
        return figures.of_budget_curve(subject, title)
    if "beam_on_time" in getattr(subject, "columns", ()):
        return figures.of_curve(subject, title)
    if isinstance(subject, FluenceMap):
        return figures.of_map(subject.values, title or subject.name, subject.geometry)
    return figures.of_map(fluence_matrix(subject), title)


def require_drawable(kind: str | None, problem: Problem) -> None:
    """Refuse a picture that has no meaning for the problem."""
    if kind == "timeline" and not isinstance(problem, MinDeliveryTime):
        raise InputError(
            "a timeline shows the segments of a MinDeliveryTime (--problem delivery-time); "
            f"for a {type(problem).__name__}, choose another picture"
        )
    if kind == "weights" and isinstance(problem, SlidingWindow):
        raise InputError(
            "a sliding window has no segments, and so no weights; draw its trajectories"
        )
