"""Kiesel's Algorithms 3 to 5: the least beam-on time within dose bounds, under ``collision``.

The beam-on time of a map is the length of a longest path through its bixels. Algorithm 3 chooses
the entries that make this path shortest, so the time is optimal. Algorithm 5 is a heuristic that
then reduces the total change, one unit at a time.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Tables, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: WithinTolerance, run: Run) -> Outcome:
    a, lower, upper = problem.a, problem.lower, problem.upper
    b, time = _approximation(a, lower, upper, labels(lower, upper))
    while problem.minimize_change and not run.should_stop():
        if not _reduce_change(a, lower, upper, time, b):
            break
    return Outcome(shortest_plan(b, problem.collimator), time, stopped=run.should_stop())


@kernel
def labels(lower: Matrix, upper: Matrix) -> Tables:
    """Algorithm 3: return a label for each bixel and each value that its entry may take.

    ``w[i, j, k − lower[i, j]]`` is a lower bound on the longest path to bixel (i, j) in any map
    whose entry there is k. The columns are labelled from left to right. Within a column, one pass
    down and one pass up carry the labels along the arcs between rows.
    """
    rows, columns = lower.shape
    spread = upper - lower + 1
    w = np.zeros((rows, columns, spread.max()), np.int64)
    for j in range(columns):
        for i in range(rows):
            for k in range(spread[i, j]):
                w[i, j, k] = lower[i, j] + k + (w[i, j - 1, 0] if j else 0)
                for p in range(spread[i, j - 1] if j else 0):
                    rise = max(lower[i, j] + k - lower[i, j - 1] - p, 0)
                    w[i, j, k] = min(w[i, j, k], w[i, j - 1, p] + rise)
        for step in range(2 * rows - 2):
            p, i = (
                (step, step + 1) if step < rows - 1 else (2 * rows - 2 - step, 2 * rows - 3 - step)
            )
            floor = w[p, j, spread[p, j] - 1] - upper[p, j]  # the least, by Lemma 13
            for k in range(spread[i, j]):
                w[i, j, k] = max(w[i, j, k], floor)
    return w


@kernel
def _approximation(a: Matrix, lower: Matrix, upper: Matrix, w: Tables) -> tuple[Matrix, int]:
    """Return a map of least beam-on time, and that time (section 5.2.2).

    The entries are chosen from right to left, each as large as its label in ``w`` allows. An entry
    of the last column keeps its target if it can.
    """
    time, b = w[:, -1, 0].max(), upper.copy()
    for i in range(len(a)):
        if lower[i, -1] <= a[i, -1] <= upper[i, -1] and w[i, -1, a[i, -1] - lower[i, -1]] <= time:
            b[i, -1] = a[i, -1]
        while w[i, -1, b[i, -1] - lower[i, -1]] > time:
            b[i, -1] -= 1
        for j in range(a.shape[1] - 2, -1, -1):
            limit = w[i, j + 1, b[i, j + 1] - lower[i, j + 1]]
            while w[i, j, b[i, j] - lower[i, j]] + max(b[i, j + 1] - b[i, j], 0) > limit:
                b[i, j] -= 1
    return b, time


@subroutine
def _longest_to(b: Matrix, j: int, before: Vector, alpha: Vector) -> None:
    """Algorithm 4: fill ``alpha`` with the lengths of the longest paths to column j of ``b``.

    ``before`` holds those to column j − 1.
    """
    rows = len(b)
    for i in range(rows):
        alpha[i] = before[i] + max(b[i, j] - (b[i, j - 1] if j else 0), 0)
    for i in range(1, rows):
        alpha[i] = max(alpha[i], alpha[i - 1] - b[i - 1, j])
    for i in range(rows - 2, -1, -1):
        alpha[i] = max(alpha[i], alpha[i + 1] - b[i + 1, j])


@kernel
def _reduce_change(a: Matrix, lower: Matrix, upper: Matrix, time: int, b: WritableMatrix) -> bool:
    """Make one pass of Algorithm 5 over ``b``, and return whether an entry changed.

    Each entry moves one unit towards its target, unless the longest path through its column would
    then exceed ``time``.
    """
    rows, columns = a.shape
    onward = np.zeros((columns + 1, rows), np.int64)  # α₂: longest paths to the right edge
    for j in range(columns - 1, 0, -1):
        for i in range(rows):
            onward[j, i] = onward[j + 1, i] + (
                max(b[i, j + 1] - b[i, j], 0) if j + 1 < columns else 0
            )
        for i in range(1, rows):
            onward[j, i] = max(onward[j, i], onward[j, i - 1] - b[i, j])
        for i in range(rows - 2, -1, -1):
            onward[j, i] = max(onward[j, i], onward[j, i + 1] - b[i, j])
    before, alpha, changed = np.zeros(rows, np.int64), np.empty(rows, np.int64), False
    for j in range(columns):
        for i in range(rows):
            step = np.sign(a[i, j] - b[i, j])
            if step and lower[i, j] <= b[i, j] + step <= upper[i, j]:
                b[i, j] += step
                _longest_to(b, j, before, alpha)
                longest = 0
                for k in range(rows):
                    rise = max(b[k, j + 1] - b[k, j], 0) if j + 1 < columns else 0
                    longest = max(longest, alpha[k] + rise + onward[j + 1, k])
                b[i, j] -= step * (longest > time)
                changed |= longest <= time
        _longest_to(b, j, before, alpha)
        before, alpha = alpha, before
    return changed
