"""Engelbeen and Fiorini's view of a plan: how long each leaf stands at each position.

Let Δ+[i, j] be the rise of row i at position j, and Δ−[i, j] its fall. The left leaf must stand
there for Δ+[i, j] units of time, and the right leaf for Δ−[i, j]. Any extra time at the position is
the same for both leaves, and is called W[i, j].
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import require_plan_fits
from mlcseg_models.core.plan import Plan


def unavoidable_positions(a: Matrix) -> tuple[Matrix, Matrix]:
    """Return Δ+ and Δ−, with one column per leaf position."""
    steps = np.diff(a, prepend=0, append=0)
    return np.maximum(steps, 0), np.maximum(-steps, 0)


def extra_positions(a: Matrix, plan: Plan) -> Matrix:
    """Return a plan's W."""
    extra = -unavoidable_positions(a)[0]
    np.add.at(extra, (np.arange(len(a)), plan.left), plan.weights[:, np.newaxis])
    return extra


def induced_plan(a: Matrix, extra: Matrix) -> Plan:
    """Return the left-to-right plan that W induces."""
    rises, falls = unavoidable_positions(a)
    left_passes, right_passes = (rises + extra).cumsum(axis=1), (falls + extra).cumsum(axis=1)
    times = np.union1d(left_passes, right_passes)
    times = times[times > 0]
    require_plan_fits(len(times), len(a))
    left, right = (
        np.stack([np.searchsorted(row, times).astype(np.int16) for row in passes], axis=1)
        for passes in (left_passes, right_passes)
    )
    return Plan(np.diff(times, prepend=0), left, right)
