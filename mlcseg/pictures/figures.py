"""The figures of maps, results, curves and traces."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mlcseg.core.fluence_map import Geometry
from mlcseg.pictures import windows
from mlcseg.pictures.drawing import (
    COLUMN_LEAVES,
    MOST_PANELS,
    OPEN,
    ROW_LEAVES,
    draw_aperture,
    draw_map,
    grid_of_axes,
    integer_ticks,
    new_figure,
)
from mlcseg.pictures.segment_charts import draw_timeline, draw_weights
from mlcseg_models.core.layers import is_turned
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_solvers.engine.result import Result, qualified_status

_WIDTH = 10.0  # inches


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
    """Draw one kind of picture, or the several panels of an overview, below a summary."""
    plan, (rows, columns) = result.plan, result.problem.a.shape
    assert plan is not None
    count = windows.SNAPSHOTS if isinstance(plan, Trajectories) else len(plan)
    shape, across = min(max(rows / columns, 0.3), 1.6), 8 if count > 6 else max(count, 4)
    down = math.ceil(min(max(count, 1), MOST_PANELS) / across)
    lines = min(rows + columns * (plan.top is not None), MOST_PANELS)
    heights = {
        "comparison": 2.3 * shape + 0.9,
        "apertures": down * (_WIDTH / across * shape + 0.3) + 0.3,
        "trajectories": math.ceil(lines / 6) * 1.35 + 0.7,
        "timeline": 1.8,
        "weights": 2.0,
    }
    parts = _parts_of_overview(result) if kind == "overview" else [kind]
    sizes, summary = [heights[part] for part in parts], _summary(result, plan)
    figure = new_figure(_WIDTH, sum(sizes) + 0.4, f"{title}: {summary}" if title else summary)
    panels = figure.subfigures(len(parts), squeeze=False, height_ratios=sizes)
    for part, panel in zip(parts, panels.flat, strict=True):
        if part == "comparison":
            _comparison(panel, result)
        elif part == "timeline":
            draw_timeline(panel.subplots(), result.problem, plan)
        elif part == "weights":
            draw_weights(panel.subplots(), plan, result.problem.collimator.min_weight)
        elif isinstance(plan, Trajectories):
            draw = windows.draw_snapshots if part == "apertures" else windows.draw_paths
            draw(panel, plan, columns)
        elif part == "apertures":
            for k, axes in enumerate(grid_of_axes(panel, count, across, "segments")):
                draw_aperture(axes, plan, k, columns)
        else:
            _trajectories(panel, plan, columns, result.problem.collimator.rotation)
    return figure


def _parts_of_overview(result: Result) -> list[str]:
    if isinstance(result.plan, Trajectories):
        return ["comparison", "trajectories"]
    timeline = ["timeline"] if isinstance(result.problem, MinDeliveryTime) else []
    weights = ["weights"] if result.problem.collimator.min_weight else []
    return ["comparison", *timeline, *weights, "apertures"]


def _summary(result: Result, plan: Plan) -> str:
    """Name the problem beside the status, since "optimal" need not hold for every figure."""
    facts = f"beam-on time {plan.beam_on_time:g}, {len(plan)} segment{'s' * (len(plan) != 1)}"
    if isinstance(plan, Trajectories):
        facts = f"sliding window of {plan.duration:.4g} s"
    elif isinstance(result.problem, MinDeliveryTime):
        facts = f"{result.problem.objective(plan):.4g} s, {facts}"
    return f"{facts}; {type(result.problem).__name__}: {qualified_status(result)}"


def of_budget_curve(curve: Any, title: str | None) -> Figure:
    """Draw the change and the bound, and the objective too if it differs from the change."""
    figure = new_figure(5.5, 3.8, title)
    axes, curve = figure.subplots(), curve.sort_values("max_segments")
    values = curve.filter(["change", "objective", "bound"]).astype(float)
    if "objective" in values and values["objective"].equals(values["change"]):
        del values["objective"]
    styles = {"change": "o-", "objective": "s-", "bound": "x:"}
    for name, line in values.items():
        axes.plot(curve["max_segments"], line, styles[name], label=name)
    axes.set(xlabel="most segments allowed", ylabel="total change")
    axes.set_ylim(bottom=0)
    integer_ticks(axes.xaxis)
    axes.legend(frameon=False)
    return figure


def of_curve(curve: Any, title: str | None) -> Figure:
    """Draw the beam-on time against the tolerance or against the number of segments."""
    figure = new_figure(5.5, 3.8, title)
    axes, x = figure.subplots(), "tolerance" if "tolerance" in curve.columns else "segments"
    curve = curve.sort_values(x)
    axes.plot(curve[x], curve["beam_on_time"], "o-", drawstyle="steps-post")
    axes.set(xlabel=x, ylabel="beam-on time")
    integer_ticks(axes.xaxis, axes.yaxis)
    if "total_change" in curve.columns:
        other = axes.twinx()
        other.plot(curve[x], curve["total_change"], "s:", color="C1")
        other.set_ylabel("total change", color="C1")
        axes.yaxis.label.set_color("C0")
    return figure


def of_trace(result: Result, title: str | None) -> Figure:
    """Draw the objective and the bound as steps over time, up to the end of the run."""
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
        integer_ticks(axes.yaxis)
    if 0 < (last_change := trace["time"][_changes(trace)].max()) < end / 20:
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(last_change)))
    if trace[["objective", "bound"]].isna().all(axis=None):
        axes.text(0.5, 0.5, "no objective and no bound", ha="center", transform=axes.transAxes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _changes(trace: Any) -> Any:
    return (trace[["objective", "bound"]].fillna(0).diff() != 0).any(axis=1)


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
    """Draw the positions of each pair's two leaves over time, and the opening between them."""
    rows, times = plan.left.shape[1], np.append(0, plan.weights.cumsum()) / plan.scale
    pairs = [
        (f"row {i}", plan.left[:, i], plan.right[:, i], columns, ROW_LEAVES) for i in range(rows)
    ]
    if plan.top is not None and plan.bottom is not None and is_turned(plan).any():
        tips = enumerate(zip(plan.top.T, plan.bottom.T, strict=True))
        pairs += [(f"column {j}", top, bottom, rows, COLUMN_LEAVES) for j, (top, bottom) in tips]
    shown = grid_of_axes(panel, len(pairs) if len(plan) else 0, 6, "leaf pairs")
    for axes, (name, first, second, length, colour) in zip(shown, pairs, strict=False):
        axes.set_facecolor(colour)
        axes.stairs(second, times, baseline=first, fill=True, color=OPEN)
        axes.stairs(first, times, baseline=None, color="w", linewidth=0.5)
        if turns:  # blank out the time in which the collimator is turned the other way
            is_idle = is_turned(plan) == (colour == ROW_LEAVES)
            axes.stairs(length * is_idle, times, fill=True, color="w", zorder=2)
        axes.set(xlim=(0, times[-1]), ylim=(0, length), xticks=[0, times[-1]], yticks=[0, length])
        axes.set_title(name, fontsize=9)
        axes.tick_params(labelsize=7)
    panel.supxlabel("beam-on time", fontsize=10)
    panel.supylabel("leaf position", fontsize=10)
