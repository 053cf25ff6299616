"""A report's charts."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mlcseg.pictures.figures import new_figure
from mlcseg.studies.statistics import lp_gaps, performance_ratios, solved_times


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


def _by_method(values: pd.Series, runs: pd.DataFrame) -> Iterator[tuple[pd.Series, dict[str, Any]]]:
    for number, (name, own) in enumerate(values.groupby(runs["method"], sort=False)):
        dashes = ("-", "--", ":", "-.")[number // 10 % 4]
        # Without the space, Matplotlib would hide a name that starts with an underscore.
        yield own, {"label": f" {str(name)[:45]}", "color": f"C{number % 10}", "linestyle": dashes}


def _with_legend(figure: Figure, axes: Axes) -> Figure:
    figure.set_figheight(max(figure.get_figheight(), 0.2 * len(axes.lines) + 0.3))
    for text in figure.legend(loc="outside right upper", fontsize=9, frameon=False).get_texts():
        text.set_parse_math(False)
    return figure
