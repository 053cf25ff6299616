"""The HTML export: a self-contained page that plays the delivery, with a slider."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mlcseg_models.core.trajectories import Trajectories, paths_of
from mlcseg_solvers.engine.plan_tables import plan_record
from mlcseg_solvers.engine.result import Result


def delivery_page(results: Sequence[Result], names: Sequence[str]) -> str:
    plans = [
        {"name": name, "summary": repr(result), "target": result.problem.a.tolist()}
        | _delivery(result)
        for result, name in zip(results, names, strict=True)
    ]
    data = json.dumps(plans).replace("<", "\\u003c")  # so that no name can end the script
    return Path(__file__).with_suffix(".html").read_text(encoding="utf-8").replace("PLANS", data, 1)


def _delivery(result: Result) -> dict[str, Any]:
    """Return a plan's segments, or for a sliding window each leaf's times and positions."""
    if not isinstance(plan := result.plan, Trajectories):
        return plan_record(plan, result.problem)
    leaves = [[times.tolist(), path.tolist()] for times, path in paths_of(plan).each_leaf()]
    return {"leaves": leaves, "duration": plan.duration, "rate": plan.dose_rate}
