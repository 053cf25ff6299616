"""A report's charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from mlcseg.pictures.drawing import new_figure
from mlcseg.studies.findings import Findings
from mlcseg.studies.statistics import lp_gaps, performance_ratios, solved_times
from mlcseg.studies.traces import gaps
from mlcseg_models.core.arrays import Reals

_MOST_PANELS, _MOMENTS = 6, 300
_EARLIEST = 1e-5  # seconds


def performance_profile(runs: pd.DataFrame) -> Figure:
    figure, axes = _chart("time, as a multiple of the fastest", "share of runs solved")
    ratios = performance_ratios(runs)
    end = 2 * max(ratios[ratios < np.inf], default=1)
    for values, style in _by_method(ratios, runs):
        steps = np.sort(values[values < np.inf])
        shares = np.append(np.arange(len(steps) + 1), len(steps)) / len(values)
        axes.step([1, *steps, end], shares, where="post", **style)
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.02, 1.02))
    return _with_legend(figure, axes)


def cactus(runs: pd.DataFrame) -> Figure:
    figure, axes = _chart("runs solved", "seconds for one run")
    for values, style in _by_method(solved_times(runs), runs):
        seconds = np.sort(values[values < np.inf])
        marker = "." if len(seconds) <= 100 else ""
        axes.plot(np.arange(len(seconds)) + 1, seconds, marker=marker, **style)
    axes.set(yscale="log" if (solved_times(runs) < np.inf).any() else "linear")
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return _with_legend(figure, axes)


def mean_convergence(findings: Findings) -> Figure:
    """Draw the mean gap of the plans above the axis, and that of the bounds below it."""
    figure, axes = _chart("seconds", "gap of bounds (−) and plans (+), %")
    runs = findings.runs[findings.runs["status"] != "skipped"]
    rows = gaps(findings.runs, findings.traces)
    changes = rows[["primal", "dual"]] - rows.groupby("run")[["primal", "dual"]].shift(fill_value=1)
    times = _time_axis(axes, rows["time"], findings.settings.time_limit)
    steps = np.searchsorted(times, rows["time"])
    for numbers, style in _by_method(findings.runs["run"], findings.runs):
        is_own, count = rows["run"].isin(numbers), max(numbers.isin(runs["run"]).sum(), 1)
        for name, sign in (("primal", 100), ("dual", -100)):
            falls = np.bincount(steps[is_own], changes[name][is_own], len(times) + 1)[:-1]
            axes.step(times, sign * (1 + falls.cumsum() / count), where="post", **style)
            style = style | {"label": None}
    axes.set(ylim=(-104, 104))
    return _with_legend(figure, axes)


def convergence(findings: Findings) -> Figure | None:
    """Draw each method's first run on the slowest instances whose traces have several rows."""
    runs = findings.runs.drop_duplicates(["instance", "method"])
    traces = findings.traces.join(runs.set_index("run")[["instance"]], on="run", how="inner")
    stepped = traces[traces["run"].duplicated()]
    names = stepped.groupby("instance")["time"].max().nlargest(_MOST_PANELS).index
    if names.empty:
        return None
    figure = new_figure(9, 0.6 + 2.4 * (lines := (len(names) + 1) // 2), None)
    panels = figure.subplots(lines, min(len(names), 2), squeeze=False).ravel()
    styles = list(_by_method(runs["run"], runs))
    for axes, name in zip(panels, names, strict=False):
        own = traces[traces["instance"] == name]
        times = _time_axis(axes, own["time"], 2 * own["time"].max())
        for numbers, style in styles:
            rows = own[own["run"].isin(numbers)]
            latest = np.searchsorted(rows["time"].cummax(), times, "right")
            for column, width in (("objective", 2), ("bound", 0.8)):
                values = np.append(np.nan, rows[column])[latest]
                axes.step(times, values, where="post", linewidth=width, **style)
                style = style | {"label": None}
        axes.set_title(str(name)[:45], fontsize=10, parse_math=False)
        axes.grid(alpha=0.3)
    for spare in panels[len(names) :]:
        spare.remove()
    figure.supxlabel("seconds", fontsize=10)
    figure.supylabel("objective (thick) and bound (thin)", fontsize=10)
    return _with_legend(figure, panels[0])


def lp_gap_against_size(runs: pd.DataFrame) -> Figure | None:
    points = runs.assign(gap=lp_gaps(runs)).dropna(subset=["gap", "nonzeros"])
    if points.empty:
        return None
    figure, axes = _chart("non-zeros of the model", "LP gap to the best plan, %")
    points = points.drop_duplicates(["hash", "formulation", "nonzeros"])
    for number, (name, own) in enumerate(points.groupby("formulation", sort=False)):
        marker, sizes = "osv^D<>P"[number % 8], own["nonzeros"].clip(lower=1)
        axes.plot(
            sizes, own["gap"], marker, fillstyle="none", label=f" {name}", rasterized=len(own) > 500
        )
    axes.set(xscale="log")
    return _with_legend(figure, axes)


def _chart(x: str, y: str) -> tuple[Figure, Axes]:
    figure = new_figure(9, 4.2, None)
    axes = figure.subplots()
    axes.set(xlabel=x, ylabel=y)
    axes.grid(alpha=0.3)
    return figure, axes


def _time_axis(axes: Axes, times: pd.Series, end: float) -> Reals:
    """Set up the axis, and return a fixed number of times to draw, to keep the page small."""
    end = max(end, 10 * _EARLIEST)
    start = np.clip(times.min() / 2 if len(times) else end, _EARLIEST, end / 10)
    axes.set(xscale="log", xlim=(start, end))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    return np.geomspace(start, end, _MOMENTS)


def _by_method(values: pd.Series, runs: pd.DataFrame) -> Iterator[tuple[pd.Series, dict[str, Any]]]:
    for number, (name, own) in enumerate(values.groupby(runs["method"], sort=False)):
        dashes = ("-", "--", ":", "-.")[number // 10 % 4]
        # Without the space, Matplotlib would hide a name that starts with an underscore.
        yield own, {"label": f" {str(name)[:45]}", "color": f"C{number % 10}", "linestyle": dashes}


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    lines, labels = axes.get_legend_handles_labels()
    figure.set_figheight(max(figure.get_figheight(), 0.2 * len(lines) + 0.3))
    legend = figure.legend(lines, labels, loc="outside right upper", fontsize=9, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
