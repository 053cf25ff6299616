"""The description of a combinatorial solver, and what it returns."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.method import Method
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.run import Run, StopReason


@dataclass(slots=True)
class Outcome:
    """A solver's unchecked answer. ``solve`` verifies it and derives the status.

    Attributes:
        plan: the best plan found.
        bound: a proven lower bound on the objective.
        infeasible: the reason why no plan exists, if that is proved.
        stopped: why the solver ended early, if it did.
        notes: what the user should know, such as a setting without effect.
        critical_path: ``(row, position)`` pairs that prove the bound on beam-on time.
        change_bound: for ``WithinTolerance``, a lower bound on the change at least beam-on time.
        details: further figures, as plain data.
    """

    plan: Plan | None = None
    bound: float = 0
    infeasible: str | None = None
    stopped: StopReason | None = None
    notes: tuple[str, ...] = ()
    critical_path: Matrix | None = None
    change_bound: float = 0
    details: Mapping[str, Any] | None = None


@dataclass(frozen=True, kw_only=True)
class Algorithm(Method):
    """A solver that takes the problem itself and builds no model.

    Attributes:
        run: ``run(problem, run)`` returns an ``Outcome``.
        options: the names that it reads from ``run.options``. Any other is refused.
        anytime: it polls ``run.should_stop()``, so Ctrl-C may wait for its best answer.
        guarantee: what it promises where it is not exact.
        preferred: ``auto`` takes it before any formulation, even where it is not exact.
    """

    run: Callable[[Any, Run], Outcome]
    options: Collection[str] = ()
    anytime: bool = False
    guarantee: str = ""
    preferred: bool = False


def tightened(is_whole: bool, bound: float) -> float:
    """Allow for floating-point noise in a bound, and round it up where objectives are whole."""
    bound = max(bound, 0)
    if is_whole and bound < math.inf:
        return bound if isinstance(bound, int) else math.ceil(bound - min(1e-5 + 1e-9 * bound, 0.5))
    return bound


def proven(problem: Problem, bound: float, objective: float | None) -> float:
    """Tighten a bound. It meets the objective if only noise, and no other value, is between."""
    bound = tightened(problem.objective_is_whole, bound)
    if objective is None or problem.objective_is_whole:
        return bound
    noise = 2e-7 * objective + 1.5e-7
    slack = max(min(noise, 0.4 * problem.objective_step), 1e-14 * objective)
    return objective if abs(bound - objective) <= slack else bound
