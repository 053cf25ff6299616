"""The trade-off between the segment budget and the change to the map."""

import math
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from mlcseg_models.core.validation import whole_number
from mlcseg_models.core.waits import announced
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.closest_matrix import ClosestMatrix, with_budget
from mlcseg_solvers.engine.result import Result
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT, checked_time_limit, solve

if TYPE_CHECKING:
    import pandas as pd

_MOST_POINTS = 1_000


@announced("budget curve")
def budget_curve(
    a: ArrayLike,
    collimator: Collimator | None = None,
    *,
    max_segments: int = 10,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    **arguments: Any,
) -> "pd.DataFrame":
    """Solve ``ClosestMatrix`` for each segment budget from 1 to ``max_segments``.

    Each search starts from the plan of the previous budget, so the objective never grows.

    Args:
        a: the map.
        collimator: the rules that the segments must obey.
        max_segments: the largest budget.
        time_limit: seconds for the whole curve. Time that one budget does not need goes to the
            later ones.
        arguments: further arguments of ``ClosestMatrix``, such as ``cap`` or ``norm``.

    Returns:
        A table with a row for each budget, which ``mlcseg.plot`` can draw. Its columns are
            ``max_segments``, ``change`` (the total change), ``objective``, ``bound``, ``status``
            and ``plan``. After Ctrl-C, it ends with the budget that was being solved.
    """
    import pandas as pd

    largest = whole_number("max_segments", max_segments, 1, _MOST_POINTS)
    problem, limit = ClosestMatrix(a, collimator, **arguments), checked_time_limit(time_limit)
    left = math.inf if limit is None else limit
    results: list[Result] = []
    for budget in range(1, largest + 1):
        seconds = None if limit is None else max(left, 0) / (largest + 1 - budget)
        start = results[-1].plan if results else None
        results.append(last := solve(with_budget(problem, budget), time_limit=seconds, start=start))
        left -= last.build_time + last.solve_time
        if last.stopped == "interrupt":
            break
    return pd.DataFrame(
        [
            (budget, one.total_change, one.objective, one.bound, one.status, one.plan)
            for budget, one in enumerate(results, 1)
        ],
        columns=["max_segments", "change", "objective", "bound", "status", "plan"],
    )
