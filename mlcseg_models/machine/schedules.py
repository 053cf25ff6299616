"""One-way plans as the times at which each bixel is uncovered and covered again."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions, Vector, frozen
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.limits import require_plan_fits
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator


def plan_from_times(uncovered: Matrix, covered: Matrix, rules: Collimator) -> Plan:
    """Return the one-way plan with these times, leaving out segments that open nothing."""
    ends = np.union1d(uncovered, covered)
    ends = ends[ends > 0]
    require_plan_fits(len(ends), len(covered))
    parking = (rules.overtravel or (0, 0))[1] if rules.min_opening else -1
    weights, left, right = _segments(uncovered, covered, ends, parking)
    return Plan(frozen(weights), frozen(left), frozen(right))


def times_from_plan(plan: Plan, columns: int, rules: Collimator) -> tuple[Matrix, Matrix]:
    """Return the times at which a one-way plan uncovers each bixel, and covers it again.

    The first is the total weight of the segments whose right leaf has not yet passed the bixel, and
    the second is the same for the left leaf. Under ``min_opening``, a closed row takes no time.
    """
    weights = plan.weights[:, np.newaxis] * ((plan.left < plan.right) | (not rules.min_opening))
    times = np.zeros((2, plan.left.shape[1], columns + 1), np.int64)
    for time, bank in zip(times, (plan.right, plan.left), strict=True):
        np.add.at(time, (np.arange(len(time)), bank), weights)
    uncovered, covered = times.cumsum(axis=2)[:, :, :columns]
    return uncovered, covered


@kernel
def _segments(
    uncovered: Matrix, covered: Matrix, ends: Vector, parking: int
) -> tuple[Vector, Positions, Positions]:
    """Return the weights and leaves of the segments that last until each time in ``ends``.

    ``p[i]`` and ``q[i]`` count the bixels of row i that are already covered and uncovered, so they
    are its leaf positions and only ever grow. Closed rows stand at ``parking``, unless it is −1.
    """
    rows, columns = covered.shape
    weights = np.empty(len(ends), np.int64)
    left, right = np.empty((len(ends), rows), np.int16), np.empty((len(ends), rows), np.int16)
    p, q = np.zeros(rows, np.int64), np.zeros(rows, np.int64)
    count = before = 0
    for end in ends:
        opens = False
        for i in range(rows):
            while p[i] < columns and covered[i, p[i]] < end:
                p[i] += 1
            while q[i] < columns and uncovered[i, q[i]] < end:
                q[i] += 1
            parked = p[i] == q[i] and parking >= 0
            left[count, i], right[count, i] = (parking, parking) if parked else (p[i], q[i])
            opens |= p[i] < q[i]
        weights[count], before = end - before, end
        count += opens
    return weights[:count].copy(), left[:count].copy(), right[:count].copy()
