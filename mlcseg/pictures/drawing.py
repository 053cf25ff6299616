"""Drawing maps and leaves, for all figures.

Row 0 is at the top. Bixel (i, j) spans y from i to i + 1, and x from j to j + 1.
"""

import io
import math
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mlcseg_models.core.plan import Plan

MOST_PANELS = 48
OPEN, ROW_LEAVES, COLUMN_LEAVES = "#ffd95a", "#5f6b7a", "#3f7fbf"


class _Picture(Figure):
    """A figure that Jupyter shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=80)
        return stream.getvalue()


def new_figure(width: float, height: float, title: str | None) -> Figure:
    figure = _Picture((width, height), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False, wrap=False)
    return figure


def integer_ticks(*axes: Axis) -> None:
    for axis in axes:
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _aspect(rows: int, columns: int) -> Literal["equal", "auto"]:
    """Keep the bixels square, unless the map would then be a thin strip."""
    return "equal" if 0.15 < rows / columns < 6 else "auto"


def draw_map(axes: Axes, values: Any, most: float, *, signed: bool = False) -> Any:
    """Draw a heat map whose scale ends at ``most``. A small map also shows its numbers."""
    rows, columns = values.shape
    image = axes.imshow(
        values,
        cmap="RdBu_r" if signed else "viridis",
        vmin=-(most or 1) * signed,
        vmax=most or 1,
        extent=(0, columns, rows, 0),
        aspect=_aspect(rows, columns),
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))
    axes.figure.colorbar(image, ax=axes, shrink=0.85, ticks=MaxNLocator(5, integer=True))
    for (i, j), value in np.ndenumerate(values) if max(rows, columns) <= 8 else ():
        is_dark = abs(value) > 0.6 * most if signed else value < 0.6 * (most or 1)
        axes.text(
            j + 0.5, i + 0.5, f"{value:.3g}", ha="center", va="center", c="w" if is_dark else "k"
        )
    return image


def draw_aperture(axes: Axes, plan: Plan, k: int, columns: int) -> None:
    segment = plan[k]
    draw_leaves(axes, columns, segment.left, segment.right, segment.top, segment.bottom)
    axes.set_title(f"{k + 1}: weight {segment.weight:g}", fontsize=9)


def draw_leaves(
    axes: Axes, columns: int, left: Any, right: Any, top: Any = None, bottom: Any = None
) -> None:
    rows, layers = len(left), [(left, right, columns, ROW_LEAVES, 1)]
    if top is not None:
        layers.append((top, bottom, rows, COLUMN_LEAVES, -1))
    axes.set_facecolor(OPEN)
    for first, second, length, colour, order in layers:
        leaves = [
            [corner[::order] for corner in ((p, i), (q, i), (q, i + 1), (p, i + 1))]
            for i, tips in enumerate(zip(first, second, strict=True))
            for p, q in ((0, tips[0]), (tips[1], length))
            if p < q
        ]
        width = min(8 / len(first), 0.6)
        axes.add_collection(
            PolyCollection(leaves, facecolors=colour, edgecolors="w", linewidths=width)
        )
    axes.set(xlim=(0, columns), ylim=(rows, 0), xticks=[], yticks=[])
    axes.set_aspect(_aspect(rows, columns))


def grid_of_axes(panel: Any, count: int, across: int, what: str) -> list[Axes]:
    """Return axes for ``count`` things, ``across`` to a row, and say so if some do not fit."""
    shown = min(count, MOST_PANELS)
    if shown < count:
        panel.suptitle(f"the first {shown} of {count} {what}", fontsize=10)
    return [panel.add_subplot(math.ceil(shown / across), across, k + 1) for k in range(shown)]
