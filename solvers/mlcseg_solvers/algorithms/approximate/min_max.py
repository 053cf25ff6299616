"""Kiesel's section 5.1: the least beam-on time within dose bounds, for a collimator without rules.

A row's beam-on time is the sum of its rises. To make that least, the row must have its peaks as low
and its valleys as high as the bounds allow. The *min-max sequence* lists where those lie. Dynamic
programs then find the least total change.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_UNREACHED = 2**60
_ONE_WAY = Collimator(one_way=True)  # asks for a sweep, which takes linear time to build


def solve_time(problem: WithinTolerance, run: Run) -> Outcome:
    least, times = _least_rows(problem.lower, problem.upper)
    swept = shortest_plan(least, _ONE_WAY)
    return Outcome(swept, int(times.max()))


def solve_change(problem: WithinTolerance, run: Run) -> Outcome:
    if not problem.minimize_change:
        return solve_time(problem, run)
    lower, upper = problem.lower, problem.upper
    time = int(_least_rows(lower, upper)[1].max())
    b = _nearest_rows(np.minimum(np.maximum(problem.a, lower), upper), lower, upper, time)
    plan = shortest_plan(b, problem.collimator)
    return Outcome(plan, time, change_bound=int(abs(b - problem.a).sum()))


@kernel
def optimal_rows(lower: Vector, upper: Vector) -> tuple[Vector, int, Vector, Vector]:
    """Apply Algorithm 9 and Theorem 9 to the bounds of one row.

    Return the min-max sequence, the least beam-on time, and the least and the greatest row that
    attain it. The sequence holds the first and last column of each valley and each peak in turn. As
    in the thesis, it counts columns from 1.
    """
    n = len(lower)
    sequence, j = [0, 0], 0
    while j < n:
        for sign in (1, -1):  # a maximum of the lower bounds, then a minimum of the upper ones
            tracked, other = (lower, upper) if sign > 0 else (upper, lower)
            first = last = j
            while j < n and sign * other[j] >= sign * tracked[first]:
                if sign * tracked[j] >= sign * tracked[first]:
                    first, last = (first if tracked[j] == tracked[first] else j), j
                j += 1
            if sign > 0 or j < n:
                sequence.extend([first + 1, last + 1])
    sequence.extend([n + 1, n + 1])

    least, greatest = np.zeros(n + 2, np.int64), np.zeros(n + 2, np.int64)
    time = 0
    for k in range(2, len(sequence), 2):
        end, first, last, rising = sequence[k - 1], sequence[k], sequence[k + 1], k % 4 == 2
        level = 0 if first > n else lower[first - 1] if rising else upper[first - 1]
        least[first : last + 1] = greatest[first : last + 1] = level
        time += level if rising else -level
        low, high, step = (end, first, 1) if rising else (first, end, -1)
        for j in range(low + step, high, step):
            least[j] = max(least[j - step], lower[j - 1])
        for j in range(high - step, low, -step):
            greatest[j] = min(greatest[j + step], upper[j - 1])
    return np.array(sequence), time, least[1:-1], greatest[1:-1]


@kernel
def _least_rows(lower: Matrix, upper: Matrix) -> tuple[Matrix, Vector]:
    """Return the least optimal row for each row of the bounds, and each row's beam-on time."""
    rows, times = np.empty(lower.shape, np.int64), np.empty(len(lower), np.int64)
    for i in range(len(lower)):
        _, times[i], least, _ = optimal_rows(lower[i], upper[i])
        for j, entry in enumerate(least):
            rows[i, j] = entry
    return rows, times


@subroutine
def _monotone_fit(a: Vector, sequence: Vector, least: Vector, greatest: Vector) -> Vector:
    """Return the row nearest to ``a`` among those of least beam-on time, in O(Δn).

    Those rows lie between ``least`` and ``greatest``, rise up to each peak of ``sequence`` and fall
    after it. ``change[j, k]`` is the least change of the columns up to j if entry j is ``least[j] +
    k``.
    """
    n, width = len(a), (greatest - least).max() + 1
    change, before = np.zeros((n, width), np.int64), np.zeros((n, width), np.int64)
    k = 1
    for j in range(n):
        while sequence[k] < j + 1:
            k += 2
        step = 1 if k % 4 == 3 else -1
        here = least[j] if step > 0 else greatest[j]
        earlier = 0 if not j else least[j - 1] if step > 0 else greatest[j - 1]
        best, choice = _UNREACHED if j else 0, 0
        while least[j] <= here <= greatest[j]:
            while j and least[j - 1] <= earlier <= greatest[j - 1] and step * (here - earlier) >= 0:
                if change[j - 1, earlier - least[j - 1]] < best:
                    best, choice = change[j - 1, earlier - least[j - 1]], earlier
                earlier += step
            change[j, here - least[j]], before[j, here - least[j]] = best + abs(here - a[j]), choice
            here += step
    b = np.empty(n, np.int64)
    here = least[-1] + change[-1, : greatest[-1] - least[-1] + 1].argmin()
    for j in range(n - 1, -1, -1):
        b[j], here = here, before[j, here - least[j]]
    return b


@subroutine
def _save_time(a: Vector, lower: Vector, upper: Vector, saving: int) -> Vector:
    """Algorithm 10: return the row nearest to ``a`` that needs at least ``saving`` less time.

    ``change[j + 1, q, k]`` is the least change of the columns up to j if entry j is ``lower[j] +
    q`` and k units of time are saved. Savings above ``saving`` count as ``saving``.
    """
    n, width = len(a), (upper - lower).max() + 1
    change = np.full((n + 1, width, saving + 1), _UNREACHED)
    came_from = np.empty((n + 1, width, saving + 1), np.int32)
    change[0, 0, 0] = 0
    for j in range(n):
        floor, rise = (lower[j - 1], max(a[j] - a[j - 1], 0)) if j else (0, a[0])
        for p in range(upper[j - 1] - floor + 1 if j else 1):
            for here in range(lower[j], min(upper[j], floor + p + rise) + 1):  # Lemma 12
                saved, q = rise - max(here - floor - p, 0), here - lower[j]
                for k in range(saving + 1):
                    total, after = change[j, p, k] + abs(here - a[j]), min(k + saved, saving)
                    if total < change[j + 1, q, after]:
                        change[j + 1, q, after], came_from[j + 1, q, after] = total, k * width + p
    b = np.empty(n, np.int64)
    k, q = saving, change[n, :, saving].argmin()
    for j in range(n - 1, -1, -1):
        b[j] = lower[j] + q
        k, q = divmod(np.int64(came_from[j + 1, q, k]), width)
    return b


@kernel
def _nearest_rows(a: Matrix, lower: Matrix, upper: Matrix, time: int) -> Matrix:
    """Return the map nearest to ``a`` whose rows each need at most ``time``.

    ``a`` must lie within the bounds.
    """
    b = a.copy()
    for i, row in enumerate(a):
        excess = row[0] - time
        for j in range(1, len(row)):
            excess += max(row[j] - row[j - 1], 0)
        if excess > 0:
            sequence, own_time, least, greatest = optimal_rows(lower[i], upper[i])
            if own_time == time:
                nearest = _monotone_fit(row, sequence, least, greatest)
            else:
                nearest = _save_time(row, lower[i], upper[i], excess)
            for j, entry in enumerate(nearest):
                b[i, j] = entry
    return b
