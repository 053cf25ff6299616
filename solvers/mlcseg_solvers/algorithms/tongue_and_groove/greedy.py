"""A greedy plan that lowers the complexity of all rows, the most urgent ones most."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, OpeningCosts, RealMatrix, Reals, Vector
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.tongue_and_groove.peeling import peel
from mlcseg_solvers.engine.run import Run

_STEPS_PER_SCALE = 100  # a step takes at most this fraction of the time left, or one unit


def greedy_plan(a: Matrix, run: Run, random: np.random.Generator | None = None) -> Plan:
    """Peel segments. With a generator, draw the parameters and add noise to the costs."""
    steepness, width_bonus, noise = 1.0, 0.03, 0.0
    head_start = np.zeros(len(a))
    if random:
        steepness, width_bonus, noise = random.uniform([0.1, 0, 0], [1.5, 0.05, 0.2])
        head_start = random.uniform(0, 2, len(a))
    shape = 2 * len(a), a.shape[1] + 1
    no_noise = np.zeros(shape)
    unit = 1

    def price(rest: Matrix, reach: Matrix, costs: OpeningCosts) -> None:
        nonlocal unit
        complexities = row_complexities(rest)
        unit = max(int(complexities.max()) // _STEPS_PER_SCALE, 1)
        behind = complexities / unit + head_start
        urgency = np.exp(steepness * (behind - behind.max())) + 1e-9
        jitter = random.uniform(0, noise, shape) if random else no_noise
        _costs(rest, urgency, width_bonus, jitter, reach, costs)

    return peel(a, run, price, lambda rest, left, right: _safe_weight(rest, left, right, unit))


@kernel
def _costs(
    a: Matrix,
    urgency: Reals,
    width_bonus: float,
    jitter: RealMatrix,
    reach: Matrix,
    costs: OpeningCosts,
) -> None:
    """An opening costs the change in its row's complexity, less a little for its width."""
    rows, columns = a.shape
    at_right = np.empty(columns + 1)
    for i in range(rows):
        for j in range(1, columns + 1):
            falls = j == columns or a[i, j - 1] > a[i, j]
            at_right[j] = urgency[i] * (jitter[2 * i, j] - falls - width_bonus * j)
        for j in range(columns + 1):
            costs[i, j, j] = 0
            rises = j < columns and (j == 0 or a[i, j] > a[i, j - 1])
            at_left = urgency[i] * (jitter[2 * i + 1, j] + 1 - rises + width_bonus * j)
            for right in range(j + 1, reach[i, j] + 1):
                costs[i, j, right] = at_left + at_right[right]


@kernel
def _safe_weight(a: Matrix, left: Vector, right: Vector, most: int) -> int:
    """The greatest weight up to ``most`` that turns no difference of neighbours round."""
    rows, columns = a.shape
    for i in range(rows):
        for j in range(left[i], right[i]):
            most = min(most, a[i, j])
            for k, p in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
                covered = 0 <= k < rows and 0 <= p < columns and not left[k] <= p < right[k]
                if covered and a[i, j] > a[k, p]:
                    most = min(most, a[i, j] - a[k, p])
    return most
