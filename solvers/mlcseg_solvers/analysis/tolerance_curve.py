"""The min-max sequence of a row, and the trade-off between tolerance and beam-on time."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import intensity_matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.waits import announced
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.engine.run import Run
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT, checked_time_limit, solve

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class MinMaxSequence:
    """Describes the rows of least beam-on time that lie between a lower and an upper bound.

    Attributes:
        sequence: the first and the last column of each local minimum and maximum of those rows,
            from left to right. Columns are counted from 1 here, as in Kiesel's thesis.
        beam_on_time: the least beam-on time of any row between the bounds.
        least: the entrywise smallest row with that beam-on time.
        greatest: the entrywise largest row with that beam-on time.
    """

    sequence: tuple[int, ...]
    beam_on_time: int
    least: tuple[int, ...]
    greatest: tuple[int, ...]


@announced("finding the sequence")
def min_max_sequence(lower: ArrayLike, upper: ArrayLike) -> MinMaxSequence:
    """Find the rows of least beam-on time between ``lower`` and ``upper``, each a single row.

    This applies Algorithm 9 and Theorem 9 of Kiesel's thesis.
    """
    from mlcseg_solvers.algorithms.approximate.min_max import optimal_rows

    problem = WithinTolerance(intensity_matrix(lower, "lower"), lower=lower, upper=upper)
    if len(problem.a) != 1:
        raise InputError(f"the bounds have {len(problem.a)} rows; give one row")
    sequence, time, *rows = optimal_rows(problem.lower[0], problem.upper[0])
    return MinMaxSequence(tuple(sequence.tolist()), time, *(tuple(row.tolist()) for row in rows))


@announced("tolerance curve")
def tolerance_curve(
    a: ArrayLike,
    collimator: Collimator | None = None,
    tolerances: Iterable[int] | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
) -> "pd.DataFrame":
    """Solve ``WithinTolerance`` for several tolerances.

    Args:
        a: the map.
        collimator: the rules that the segments must obey.
        tolerances: by default, up to 21 evenly spaced integers from 0 to the map's largest entry.
        time_limit: seconds for the whole curve.

    Returns:
        A table with a row for each tolerance, which ``mlcseg.plot`` can draw. Its columns are
            ``tolerance``, ``beam_on_time``, ``total_change``, ``status`` and ``plan``. After
            Ctrl-C, it ends with the tolerance that was being solved.
    """
    import pandas as pd

    matrix, run = intensity_matrix(a), Run(checked_time_limit(time_limit))
    if tolerances is None:
        tolerances = np.unique(np.linspace(0, matrix.max(), 21).round().astype(int)).tolist()
    if not isinstance(tolerances, Iterable):
        raise InputError(f"tolerances is {tolerances!r}; give a list such as [0, 1, 2]")
    points: list[tuple[int, float | None, float | None, str, Plan | None]] = []
    for number, tolerance in enumerate(listed := list(tolerances)):
        problem = WithinTolerance(matrix, collimator, tolerance)
        closer = [plan for t, *_, plan in points if plan is not None and np.all(t <= tolerance)]
        if problem.collimator.min_weight:  # its search would use up all the time
            seconds = run.remaining() / (len(listed) - number)
            result = solve(problem, time_limit=seconds, start=closer[-1] if closer else None)
        else:
            result = solve(problem, time_limit=run.remaining())
        if result.status == "unknown" and result.stopped != "interrupt":
            result = solve(problem, time_limit=0, start=closer[-1]) if closer else result
        points.append(
            (tolerance, result.beam_on_time, result.total_change, result.status, result.plan)
        )
        if result.stopped == "interrupt":
            break
    return pd.DataFrame(
        points, columns=["tolerance", "beam_on_time", "total_change", "status", "plan"]
    )
