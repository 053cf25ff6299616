"""Build a plan by *peeling*: subtract the cheapest segment from the map, again and again.

The remaining dose is again a tongue-and-groove problem. Neighbours that have become equal must open
together from then on, or the one with the larger entry could no longer cover the other.
"""

from collections.abc import Callable

import numpy as np

from mlcseg_models.core.arrays import Matrix, OpeningCosts, Tables, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment
from mlcseg_solvers.engine.run import Run

# ``take(rest, costs)`` subtracts some segments, with ``costs`` as its scratch table. For each it
# returns three rows: the left leaves, the right leaves, and the weight repeated.
Take = Callable[[WritableMatrix, OpeningCosts], Tables]


def one_way_plan(a: Matrix) -> Plan:
    """Return the shortest sweep that obeys tongue-and-groove."""
    return standard_decomposition(a, greatest_potential(a, False, True, a.shape[1] + 1)[0])


def peeled_segments(a: Matrix, run: Run, take: Take) -> tuple[Plan, Matrix]:
    """Peel until ``take`` finds nothing or the run stops. Return the plan and the dose left."""
    rows, columns = a.shape
    rest = a.copy()
    costs = np.empty((rows, columns + 1, columns + 1))
    weights: dict[bytes, int] = {}
    while rest.any() and not run.should_stop() and len(taken := take(rest, costs)):
        keys = map(np.ndarray.tobytes, taken[:, :2].astype(np.int16))
        for key, weight in zip(keys, taken[:, 2, 0].tolist(), strict=True):
            weights[key] = weights.get(key, 0) + weight
    leaves = np.frombuffer(b"".join(weights), np.int16).reshape(-1, 2, rows)
    return Plan(np.fromiter(weights.values(), np.int64), leaves[:, 0], leaves[:, 1]), rest


def peel(a: Matrix, run: Run, take: Take) -> Plan:
    """Return the peeled plan. If the run stops, a sweep delivers the rest."""
    plan, rest = peeled_segments(a, run, take)
    if not rest.any():
        return plan
    swept = one_way_plan(rest)
    return Plan(
        np.append(plan.weights, swept.weights),
        np.vstack([plan.left, swept.left]),
        np.vstack([plan.right, swept.right]),
    )


@kernel
def cheapest_segment(
    rest: Matrix, reach: Matrix, costs: OpeningCosts, must_open: int
) -> tuple[Vector, Vector]:
    """Return the left and right leaves of the cheapest segment that obeys tongue-and-groove.

    That segment may be fully closed. The caller then fills ``costs`` again, and passes a row as
    ``must_open`` instead of −1.
    """
    for j in range(costs.shape[1] if must_open >= 0 else 0):
        costs[must_open, j, j] = np.inf
    may_close = np.empty((len(rest) - 1, rest.shape[1]), np.bool_)
    may_open = np.empty_like(may_close)
    for i, j in np.ndindex(may_close.shape):
        may_close[i, j], may_open[i, j] = rest[i, j] > rest[i + 1, j], rest[i, j] < rest[i + 1, j]
    return lightest_segment(costs, reach, may_close, may_open, False)[1:]
