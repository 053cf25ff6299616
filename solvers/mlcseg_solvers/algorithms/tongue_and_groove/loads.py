"""The *load* of two neighbouring rows: the least time in which both show all their openings.

Two openings can be shown together if they obey tongue-and-groove. So the load is the sum of the two
rows' times, less a maximum flow between the openings that fit each other.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions, Vector
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.machine.networks.linking import maximum_flow


@subroutine
def _distinct(weights: Vector, left: Positions, right: Positions, positions: int) -> Matrix:
    """Return a row's distinct open intervals as three rows: left, right and total weight."""
    place, found = np.zeros((positions, positions), np.int32), 0
    table = np.zeros((3, len(weights)), np.int64)
    for k, weight in enumerate(weights):
        if left[k] < right[k]:
            if not place[left[k], right[k]]:
                table[0, found], table[1, found] = left[k], right[k]
                place[left[k], right[k]] = found = found + 1
            table[2, place[left[k], right[k]] - 1] += weight
    return table[:, :found].copy()


@kernel
def plan_loads(a: Matrix, weights: Vector, left: Positions, right: Positions) -> Vector:
    """Return the load of each pair of neighbouring rows of a plan."""
    loads, positions = np.zeros(len(a) - 1, np.int64), a.shape[1] + 1
    lower = _distinct(weights, left[:, 0], right[:, 0], positions)
    for i in range(len(loads)):
        upper, lower = lower, _distinct(weights, left[:, i + 1], right[:, i + 1], positions)
        fits = np.ones((upper.shape[1], lower.shape[1]), np.bool_)
        for u, v in np.ndindex(fits.shape):
            for j in range(min(upper[0, u], lower[0, v]), max(upper[1, u], lower[1, v])):
                alone = int(upper[0, u] <= j < upper[1, u]) - int(lower[0, v] <= j < lower[1, v])
                if alone and alone * (a[i, j] - a[i + 1, j]) <= 0:
                    fits[u, v] = False
                    break
        loads[i] = upper[2].sum() + lower[2].sum() - maximum_flow(fits, upper[2], lower[2]).sum()
    return loads
