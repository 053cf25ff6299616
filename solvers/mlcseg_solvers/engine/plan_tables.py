"""A plan as plain data and as a table."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mlcseg_models.core.layers import is_turned
from mlcseg_models.core.limits import MAX_LISTED_PLAN_SIZE, require_plan_fits
from mlcseg_models.core.plan import BANKS, Combination, Plan
from mlcseg_models.core.trajectories import Trajectories, merged_times, paths_of, row_at
from mlcseg_models.problems.problem import Problem

if TYPE_CHECKING:
    import pandas as pd


def plan_record(plan: Plan | None, problem: Problem) -> dict[str, list[dict[str, Any]]]:
    """Return the ``segments`` of a saved result, and a sliding window's ``control_points``."""
    if isinstance(plan, Trajectories):
        points = zip(plan.left.tolist(), plan.right.tolist(), plan.times.tolist(), strict=True)
        listed = [{"time": time, "left": left, "right": right} for left, right, time in points]
        return {"segments": [], "control_points": listed}
    segments = []
    if isinstance(plan, Combination):
        used = zip(plan.weights.tolist(), plan.coefficients.nonzero()[0].tolist(), strict=True)
        segments = [{"weight": weight, "generator": number} for weight, number in used]
    elif plan is not None:
        require_plan_fits(len(plan), len(problem.a), MAX_LISTED_PLAN_SIZE)
        segments = [segment.to_dict() for segment in plan]
        if problem.collimator.rotation:  # leave out the layer that stands open
            for segment, turned in zip(segments, is_turned(plan), strict=True):
                for bank in BANKS[:2] if turned else BANKS[2:]:
                    segment.pop(bank, None)
    return {"segments": segments}


def plan_frame(plan: Plan, problem: Problem) -> "pd.DataFrame":
    import pandas as pd

    if isinstance(plan, Combination):
        return pd.DataFrame({"generator": plan.coefficients.nonzero()[0], "weight": plan.weights})
    if isinstance(plan, Trajectories):
        lines = np.hstack([_own_points(plan, i) for i in range(len(problem.a))]).T
        return pd.DataFrame(lines, columns=["row", "time", "left", "right"]).astype({"row": int})
    require_plan_fits(len(plan), len(problem.a), MAX_LISTED_PLAN_SIZE)
    layers, turned = [], is_turned(plan)
    for line, banks, is_used in (("row", BANKS[:2], ~turned), ("column", BANKS[2:], turned)):
        if getattr(plan, banks[0]) is not None:
            is_used = is_used | (not problem.collimator.rotation)
            k, i = np.nonzero(
                np.broadcast_to(is_used[:, np.newaxis], getattr(plan, banks[0]).shape)
            )
            leaves = {line: i} | {bank: getattr(plan, bank)[k, i] for bank in banks}
            weights = plan.weights[k] if plan.scale == 1 else plan.weights[k] / plan.scale
            layers.append(pd.DataFrame({"segment": k, "weight": weights} | leaves))
    frame = pd.concat(layers).sort_values("segment", kind="stable", ignore_index=True)
    return frame if len(layers) == 1 else frame.convert_dtypes()


def _own_points(plan: Trajectories, row: int) -> Any:
    """Give the row, the time and both leaves, at each breakpoint of this row alone."""
    paths = paths_of(plan)
    own = paths.times[paths.starts[2 * row] : paths.starts[2 * row + 2]]
    times = merged_times(own, plan.duration)
    return np.stack([np.full(len(times), row), times, *row_at(paths, row, times)])
