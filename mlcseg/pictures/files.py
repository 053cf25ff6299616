"""Pictures and animations as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from PIL import Image

from mlcseg.core.disk import replacing
from mlcseg.core.fluence_map import notice
from mlcseg.pictures.drawing import draw_aperture, draw_map, new_figure
from mlcseg.pictures.plotting import plot
from mlcseg.pictures.windows import draw_moment
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.core.trajectories import Trajectories, delivered_until
from mlcseg_solvers.engine.result import Result

_MOST_FRAMES = 200
_WINDOW_FRAMES = 60


def write_pictures(
    files: Sequence[Path], results: Sequence[Result], names: Sequence[str], kind: str | None
) -> None:
    extension = files[0].suffix.lower()
    if extension == ".pdf":
        with replacing(files[0]) as draft, PdfPages(draft) as pages:
            for result, name in zip(results, names, strict=True):
                pages.savefig(plot(result, kind, title=name))
        return
    for file, result, name in zip(files, results, names, strict=True):
        if extension == ".gif" and not result.plan:
            notice(f"{name} has no segment to animate, so {file} shows only its target")
            with replacing(file) as draft:
                _frame(FigureCanvasAgg(plot(result, "map", title=name))).save(draft, "GIF")
            continue
        with replacing(file) as draft:
            if extension == ".gif":
                _animate(draft, result, name)
            else:
                plot(result, kind, title=name).savefig(draft, format=extension[1:], dpi=110)


def _animate(path: Path, result: Result, name: str) -> None:
    """Show the leaves beside the dose so far."""
    plan, a = result.plan, result.problem.a
    assert plan is not None
    assert result.delivered is not None
    figure = new_figure(8, 3.2, name)
    canvas, (aperture, so_far, target) = FigureCanvasAgg(figure), figure.subplots(1, 3)
    most = max(a.max(), result.delivered.max())
    image = draw_map(so_far, np.zeros(a.shape), most)
    for text in list(so_far.texts):
        text.remove()
    draw_map(target, a, most)
    so_far.set_title("delivered so far", fontsize=9)
    target.set_title("target", fontsize=9)
    frames, durations = [], []
    for dose, milliseconds in (
        _moments(aperture, plan, a.shape[1])
        if isinstance(plan, Trajectories)
        else _segments(aperture, plan, a.shape[1], name)
    ):
        image.set_data(dose)
        frames.append(_frame(canvas))
        durations.append(milliseconds)
        figure.set_layout_engine("none")
        aperture.clear()
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _segments(axes: Axes, plan: Plan, columns: int, name: str) -> Iterator[tuple[Any, int]]:
    """Draw each segment in turn, and yield the dose so far and the milliseconds to show it."""
    shown = np.unique(np.linspace(0, len(plan) - 1, _MOST_FRAMES).round().astype(int))
    if len(shown) < len(plan):
        notice(f"{name}: the animation shows {len(shown)} of the {len(plan)} segments")
    for k in shown.tolist():
        draw_aperture(axes, plan, k, columns)
        dose = some_segments(plan, np.s_[: k + 1]).delivered(columns)
        yield dose, int(300 + 700 * plan.weights[k] / plan.weights.max())


def _moments(axes: Axes, plan: Trajectories, columns: int) -> Iterator[tuple[Any, int]]:
    """Draw evenly spaced moments of a sliding window, and yield what ``_segments`` yields."""
    for moment in np.linspace(0, plan.duration, _WINDOW_FRAMES).tolist():
        draw_moment(axes, plan, moment, columns)
        yield delivered_until(plan, columns, moment), 100 if moment < plan.duration else 1000


def _frame(canvas: FigureCanvasAgg) -> Image.Image:
    canvas.draw()
    return Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB").quantize()
