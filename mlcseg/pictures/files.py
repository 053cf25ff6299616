"""Pictures and animations as files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from PIL import Image

from mlcseg.core.disk import replacing
from mlcseg.core.fluence_map import notice
from mlcseg.pictures import figures
from mlcseg.pictures.plotting import plot
from mlcseg_models.core.plan import some_segments
from mlcseg_solvers.engine.result import Result

_MOST_FRAMES = 200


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
    """Show each aperture beside the dose so far, for longer the heavier it is."""
    plan, a = result.plan, result.problem.a
    assert plan is not None
    assert result.delivered is not None
    shown = np.unique(np.linspace(0, len(plan) - 1, _MOST_FRAMES).round().astype(int))
    if len(shown) < len(plan):
        notice(f"{name}: the animation shows {len(shown)} of the {len(plan)} segments")
    figure = figures.new_figure(8, 3.2, name)
    canvas, (aperture, so_far, target) = FigureCanvasAgg(figure), figure.subplots(1, 3)
    most = max(a.max(), result.delivered.max())
    image = figures.draw_map(so_far, np.zeros(a.shape), most)
    for text in list(so_far.texts):
        text.remove()
    figures.draw_map(target, a, most)
    so_far.set_title("delivered so far", fontsize=9)
    target.set_title("target", fontsize=9)
    frames = []
    for k in shown.tolist():
        aperture.clear()
        figures.draw_aperture(aperture, plan, k, a.shape[1])
        image.set_data(some_segments(plan, np.s_[: k + 1]).delivered(a.shape[1]))
        frames.append(_frame(canvas))
        figure.set_layout_engine("none")
    durations = (300 + 700 * plan.weights[shown] / plan.weights.max()).astype(int).tolist()
    frames[0].save(path, "GIF", save_all=True, append_images=frames[1:], duration=durations, loop=0)


def _frame(canvas: FigureCanvasAgg) -> Image.Image:
    canvas.draw()
    return Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB").quantize()
