"""The parts of a figure that show a sliding window."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mlcseg.pictures.drawing import OPEN, ROW_LEAVES, draw_leaves, grid_of_axes
from mlcseg_models.core.trajectories import Trajectories, leaves_at, paths_of

SNAPSHOTS = 16


def draw_moment(axes: Axes, plan: Trajectories, moment: float, columns: int) -> None:
    left, right = leaves_at(plan, np.array([moment]))
    draw_leaves(axes, columns, left[0], right[0])
    axes.set_title(f"{moment:.3g} s", fontsize=9)


def draw_snapshots(panel: Any, plan: Trajectories, columns: int) -> None:
    """Show the leaves at evenly spaced moments."""
    for k, axes in enumerate(grid_of_axes(panel, SNAPSHOTS, 8, "moments")):
        draw_moment(axes, plan, (k + 0.5) / SNAPSHOTS * plan.duration, columns)


def draw_paths(panel: Any, plan: Trajectories, columns: int) -> None:
    """Draw the positions of each pair's two leaves over time, and the opening between them."""
    paths, end = paths_of(plan), plan.duration
    for i, axes in enumerate(grid_of_axes(panel, paths.rows if plan else 0, 6, "leaf pairs")):
        left, right = np.array(paths.of_leaf(2 * i)), np.array(paths.of_leaf(2 * i + 1))
        axes.set_facecolor(ROW_LEAVES)
        axes.fill(*np.hstack([left, right[:, ::-1]]), color=OPEN, linewidth=0)
        for leaf in (left, right):
            axes.plot(*leaf, color="w", linewidth=0.5)
        axes.set(xlim=(0, end), ylim=(0, columns), yticks=[0, columns])
        axes.set_xticks([0, end], ["0", f"{end:.3g}"])
        axes.set_title(f"row {i}", fontsize=9)
        axes.tick_params(labelsize=7)
    panel.supxlabel("seconds", fontsize=10)
    panel.supylabel("leaf position", fontsize=10)
