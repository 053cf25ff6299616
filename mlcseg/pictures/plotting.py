"""``plot``."""

from typing import TYPE_CHECKING, Any

from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.core.matrices import fluence_matrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_solvers.engine.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = "overview", "map", "comparison", "apertures", "trajectories", "convergence"


def plot(subject: Any, kind: str | None = None, *, title: str | None = None) -> "Figure":
    """Draw a map, a result, or a table from ``segment_curve`` or ``tolerance_curve``.

    Args:
        subject: what to draw.
        kind: for a result, ``overview`` (the default), ``map``, ``comparison`` (target, delivered
            and difference), ``apertures``, ``trajectories`` or ``convergence`` (its trace).
        title: shown as plain text.
    """
    require("matplotlib", "plot", "drawing")
    from mlcseg.pictures import figures

    if kind not in (None, *KINDS):
        raise unknown_name("picture", kind, KINDS)
    if isinstance(subject, Result):
        if kind == "convergence":
            return figures.of_trace(subject, title)
        if kind == "map" or subject.plan is None:
            return figures.of_map(subject.problem.a, title or f"target ({subject.status})")
        if isinstance(subject.problem, ClosestVector):
            if kind in ("apertures", "trajectories"):
                raise InputError("a ClosestVector has no leaves; draw its comparison")
            kind = "comparison"
        return figures.of_result(subject, kind or "overview", title)
    if kind not in (None, "map"):
        raise InputError(f"only a result can be drawn as {kind}; solve the map first")
    if "beam_on_time" in getattr(subject, "columns", ()):
        return figures.of_curve(subject, title)
    if isinstance(subject, FluenceMap):
        return figures.of_map(subject.values, title or subject.name, subject.geometry)
    return figures.of_map(fluence_matrix(subject), title)
