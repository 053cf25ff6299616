"""A solver's unchecked answer, and what its bound proves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.problem import Problem

StopReason = Literal["time limit", "interrupt", "gap"]
TIME_MAY_NOT_BE_LEAST = "the plan's beam-on time is not proved least, and may not be"


class _NoBound(int):
    """Stands for "no bound". It equals 0, but proves nothing: an objective may be negative."""


NO_BOUND = _NoBound()


@dataclass(slots=True)
class Outcome:
    """A solver's unchecked answer. ``solve`` verifies it and derives the status.

    Attributes:
        plan: the best plan found.
        bound: a proven lower bound on the objective. Leave it out if there is none.
        infeasible: the reason why no plan exists, if that is proved.
        stopped: why the solver ended early, if it did.
        notes: what the user should know, such as a setting without effect.
        critical_path: ``(row, position)`` pairs that prove the bound on beam-on time.
        change_bound: a lower bound on the secondary objective, among the plans that are optimal.
            For ``WithinTolerance`` that is the total change.
        details: further figures, as plain data.
    """

    plan: Plan | None = None
    bound: float = NO_BOUND
    infeasible: str | None = None
    stopped: StopReason | None = None
    notes: tuple[str, ...] = ()
    critical_path: Matrix | None = None
    change_bound: float = NO_BOUND
    details: Mapping[str, Any] | None = None


def relative_gap(objective: float, bound: float) -> float:
    if not (difference := abs(objective - bound)):
        return 0.0
    return difference / abs(objective) if objective else math.inf


def tightened(is_whole: bool, bound: float, least: float = 0) -> float:
    """Allow for floating-point noise in a bound, and round it up if objectives are integers."""
    bound = bound if bound > least and not isinstance(bound, _NoBound) else least
    if is_whole and not isinstance(bound, int) and math.isfinite(bound):
        return math.ceil(bound - min(1e-5 + 1e-9 * abs(bound), 0.5))
    return bound


def proven(problem: Problem, bound: float, objective: float | None) -> float:
    """Tighten a bound, and raise it to the objective if only rounding error separates them."""
    is_whole = problem.objective_is_whole
    bound = tightened(is_whole, bound, problem.least_objective)
    if objective is None or is_whole or bound == objective:
        return bound
    size = abs(objective)
    if step := problem.objective_step:
        slack = max(min(2e-7 * size + 1.5e-6, 0.4 * step), 1e-14 * size)
    else:
        slack = 2e-7 * size  # with no step to give a scale, a tiny difference may be real
    return objective if abs(bound - objective) <= slack else bound
