"""Charts of a plan's segments in order of delivery: a timeline, and their weights."""

import numpy as np
from matplotlib.axes import Axes

from mlcseg.pictures.drawing import COLUMN_LEAVES, OPEN, ROW_LEAVES, integer_ticks
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.delivery_time import MinDeliveryTime, longest_moves, seconds_between
from mlcseg_models.problems.problem import Problem


def draw_timeline(axes: Axes, problem: Problem, plan: Plan) -> None:
    """Show when the beam is on, when leaves move, and what is left of each pause."""
    assert isinstance(problem, MinDeliveryTime)
    on, off = plan.weights / problem.dose_rate, seconds_between(problem, plan)
    moving = longest_moves(plan) / problem.leaf_speed
    ends = on.cumsum() + np.append(0, off.cumsum())
    lanes = {
        "beam on": (ends - on, on, OPEN),
        "leaves moving": (ends[:-1], moving, ROW_LEAVES),
        "waiting": (ends[:-1] + moving, off - moving, COLUMN_LEAVES),
    }
    for lane, (starts, lengths, colour) in enumerate(lanes.values()):
        bars = [(x, length) for x, length in zip(starts, lengths, strict=True) if length > 0]
        axes.broken_barh(bars, (lane - 0.4, 0.8), facecolor=colour, edgecolor="k", linewidth=0.3)
    names = [f"{name}, {lengths.sum():.3g} s" for name, (_, lengths, _) in lanes.items()]
    axes.set_yticks(range(len(lanes)), names)
    axes.set(xlabel="seconds", xlim=(0, ends.max(initial=0) or 1), ylim=(len(lanes) - 0.5, -0.5))


def draw_weights(axes: Axes, plan: Plan, least: float | None) -> None:
    edges = np.arange(len(plan) + 1) + 0.5
    weights = plan.weights / plan.scale
    axes.stairs(weights, edges, fill=True, color=OPEN)
    axes.vlines(edges[1:-1], 0, np.minimum(weights[:-1], weights[1:]), color="w", linewidth=0.8)
    if least:
        axes.axhline(least, color="C3", linestyle="--", label=f"least weight, {least:.4g}")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0, frameon=False)
    axes.set(xlabel="segment", ylabel="weight", xlim=(0.5, max(len(plan), 1) + 0.5))
    integer_ticks(axes.xaxis)
