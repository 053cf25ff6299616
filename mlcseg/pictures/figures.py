"""The figures. Row 0 is at the top, and bixel (i, j) spans i to i + 1 and j to j + 1."""

import io
import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mlcseg.core.fluence_map import Geometry
from mlcseg_models.core.layers import is_turned
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.engine.result import Result, qualified_status

MOST_PANELS = 48
_WIDTH = 10.0  # inches
_OPEN, _ROW_LEAVES, _COLUMN_LEAVES = "#ffd95a", "#5f6b7a", "#3f7fbf"


class Picture(Figure):
    """A figure that Jupyter shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(stream := io.BytesIO(), format="png", dpi=80)
        return stream.getvalue()


def new_figure(width: float, height: float, title: str | None) -> Picture:
    figure = Picture((width, height), layout="constrained")
    if title:
        figure.suptitle(title, parse_math=False, wrap=False)
    return figure


def of_map(values: Any, title: str | None, geometry: Geometry | None = None) -> Figure:
    figure = new_figure(5.5, 4.5, title)
    axes = figure.subplots()
    if geometry is None:
        draw_map(axes, values, values.max())
    else:
        mesh = axes.pcolormesh(geometry.column_edges, geometry.row_edges, values, vmin=0)
        axes.set(aspect="equal", xlabel="along the leaves, mm", ylabel="across the leaves, mm")
        figure.colorbar(mesh, label=geometry.unit)
    return figure


def of_result(result: Result, kind: str, title: str | None) -> Figure:
    plan, (rows, columns) = result.plan, result.problem.a.shape
    assert plan is not None
    summary = (
        f"beam-on time {plan.beam_on_time:g}, {len(plan)} segments, {qualified_status(result)}"
    )
    shape, across = min(max(rows / columns, 0.3), 1.6), 8 if len(plan) > 6 else max(len(plan), 4)
    down = math.ceil(min(max(len(plan), 1), MOST_PANELS) / across)
    lines = min(rows + columns * (plan.top is not None), MOST_PANELS)
    heights = {
        "comparison": 2.3 * shape + 0.9,
        "apertures": down * (_WIDTH / across * shape + 0.3) + 0.3,
        "trajectories": math.ceil(lines / 6) * 1.35 + 0.7,
    }
    parts = ["comparison", "apertures"] if kind == "overview" else [kind]
    sizes = [heights[part] for part in parts]
    figure = new_figure(_WIDTH, sum(sizes) + 0.4, f"{title}: {summary}" if title else summary)
    panels = figure.subfigures(len(parts), squeeze=False, height_ratios=sizes)
    for part, panel in zip(parts, panels.flat, strict=True):
        if part == "comparison":
            _comparison(panel, result)
        elif part == "apertures":
            for k, axes in enumerate(_panels(panel, len(plan), across, "segments")):
                draw_aperture(axes, plan, k, columns)
        else:
            _trajectories(panel, plan, columns, result.problem.collimator.rotation)
    return figure


def of_curve(curve: Any, title: str | None) -> Figure:
    figure = new_figure(5.5, 3.8, title)
    axes, x = figure.subplots(), "tolerance" if "tolerance" in curve.columns else "segments"
    curve = curve.sort_values(x)
    axes.plot(curve[x], curve["beam_on_time"], "o-", drawstyle="steps-post")
    axes.set(xlabel=x, ylabel="beam-on time")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if "total_change" in curve.columns:
        other = axes.twinx()
        other.plot(curve[x], curve["total_change"], "s:", color="C1")
        other.set_ylabel("total change", color="C1")
        axes.yaxis.label.set_color("C0")
    return figure


def of_trace(result: Result, title: str | None) -> Figure:
    """Hold each value until the next improvement, and the last until the end of the run."""
    status = qualified_status(result)
    figure = new_figure(5.5, 3.8, f"{title}: {status}" if title else status)
    axes, trace = figure.subplots(), result.trace.replace([np.inf, -np.inf], np.nan)
    end = max(result.build_time + result.solve_time, trace["time"].iloc[-1])
    for name, marker in (("objective", "o"), ("bound", "x")):
        values = trace[name].to_numpy()
        changes = np.flatnonzero(np.diff(values, prepend=np.nan) != 0).tolist()
        points = np.append(trace["time"], end), np.append(values, values[-1])
        axes.plot(*points, marker=marker, markevery=changes, drawstyle="steps-post", label=name)
    axes.set(xlabel="seconds", ylabel="objective", xlim=(0, 1.03 * end or 1))
    if result.problem.objective_is_whole and not (result.relaxed or result.edited):
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if 0 < (last_change := trace["time"][_changes(trace)].max()) < end / 20:
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(last_change)))
    if trace[["objective", "bound"]].isna().all(axis=None):
        axes.text(0.5, 0.5, "no objective and no bound", ha="center", transform=axes.transAxes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _changes(trace: Any) -> Any:
    return (trace[["objective", "bound"]].fillna(0).diff() != 0).any(axis=1)


def draw_map(axes: Axes, values: Any, most: float, *, signed: bool = False) -> Any:
    rows, columns = values.shape
    image = axes.imshow(
        values,
        cmap="RdBu_r" if signed else "viridis",
        vmin=-(most or 1) * signed,
        vmax=most or 1,
        extent=(0, columns, rows, 0),
        aspect="equal" if 0.15 < rows / columns < 6 else "auto",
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
    rows, segment = plan.left.shape[1], plan[k]
    layers = [(segment.left, segment.right, columns, _ROW_LEAVES, 1)]
    if segment.top is not None and segment.bottom is not None:
        layers.append((segment.top, segment.bottom, rows, _COLUMN_LEAVES, -1))
    axes.set_facecolor(_OPEN)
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
    axes.set_aspect("equal" if 0.15 < rows / columns < 6 else "auto")
    axes.set_title(f"{k + 1}: weight {segment.weight:g}", fontsize=9)


def _panels(panel: Any, count: int, across: int, what: str) -> list[Axes]:
    shown = min(count, MOST_PANELS)
    if shown < count:
        panel.suptitle(f"the first {shown} of {count} {what}", fontsize=10)
    return [panel.add_subplot(math.ceil(shown / across), across, k + 1) for k in range(shown)]


def _comparison(panel: Any, result: Result) -> None:
    target, delivered = result.problem.a, result.delivered
    assert delivered is not None
    most, difference = max(target.max(), delivered.max()), delivered - target
    first, second, third = panel.subplots(1, 3)
    draw_map(first, target, most)
    draw_map(second, delivered, most)
    draw_map(third, difference, abs(difference).max(), signed=True)
    for axes, name in ((first, "target"), (second, "delivered"), (third, "delivered − target")):
        axes.set_title(name, fontsize=10)


def _trajectories(panel: Any, plan: Plan, columns: int, turns: bool) -> None:
    """Show each pair's two leaves over time, with what is open between them."""
    rows, times = plan.left.shape[1], np.append(0, plan.weights.cumsum()) / plan.scale
    pairs = [
        (f"row {i}", plan.left[:, i], plan.right[:, i], columns, _ROW_LEAVES) for i in range(rows)
    ]
    if plan.top is not None and plan.bottom is not None and is_turned(plan).any():
        tips = enumerate(zip(plan.top.T, plan.bottom.T, strict=True))
        pairs += [(f"column {j}", top, bottom, rows, _COLUMN_LEAVES) for j, (top, bottom) in tips]
    shown = _panels(panel, len(pairs) if len(plan) else 0, 6, "leaf pairs")
    for axes, (name, first, second, length, colour) in zip(shown, pairs, strict=False):
        axes.set_facecolor(colour)
        axes.stairs(second, times, baseline=first, fill=True, color=_OPEN)
        axes.stairs(first, times, baseline=None, color="w", linewidth=0.5)
        if turns:  # blank out the time in which the head points the other way
            is_idle = is_turned(plan) == (colour == _ROW_LEAVES)
            axes.stairs(length * is_idle, times, fill=True, color="w", zorder=2)
        axes.set(xlim=(0, times[-1]), ylim=(0, length), xticks=[0, times[-1]], yticks=[0, length])
        axes.set_title(name, fontsize=9)
        axes.tick_params(labelsize=7)
    panel.supxlabel("beam-on time", fontsize=10)
    panel.supylabel("leaf position", fontsize=10)
