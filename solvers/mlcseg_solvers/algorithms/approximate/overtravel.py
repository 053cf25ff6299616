"""Kiesel's Algorithm 11: the closest matrix under ``overtravel``.

A row can be delivered exactly if it does not rise beyond ``max_left`` and does not fall before
``min_right``. So each end of each row is replaced by the nearest monotone vector.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    b = problem.a.copy()
    max_left, min_right = problem.collimator.overtravel or (b.shape[1], 0)
    for tail in (b[:, max_left:], b[:, :min_right][:, ::-1]):
        if tail.size:
            tail[:] = _nearest_non_increasing(np.ascontiguousarray(tail))
    plan = shortest_plan(b, problem.collimator)
    return Outcome(plan, problem.objective(plan))


@kernel
def _nearest_non_increasing(v: Matrix) -> Matrix:
    """Return, for each row of ``v``, the non-increasing row of least total change.

    Some optimum uses only values that occur in the row, so the dynamic program tries no others.
    After column j, ``change[k]`` is the least change so far if entry j becomes ``levels[k]``.
    """
    rows, columns = v.shape
    w, before = np.empty((rows, columns), np.int64), np.empty((columns, columns), np.int32)
    for i in range(rows):
        levels, change = np.sort(v[i]), np.zeros(columns, np.int64)
        for j in range(columns):
            least, best = change[-1], columns - 1
            for k in range(columns - 1, -1, -1):
                if change[k] < least:
                    least, best = change[k], k
                change[k], before[j, k] = least + abs(v[i, j] - levels[k]), best
        k = int(change.argmin())
        for j in range(columns - 1, -1, -1):
            w[i, j], k = levels[k], before[j, k]
    return w
