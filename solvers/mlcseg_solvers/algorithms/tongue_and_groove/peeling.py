"""Peel cheapest segments off a map, one at a time.

What is left is again a tongue-and-groove problem: neighbours that have become equal must open
together from then on, or the larger could no longer cover the smaller.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from mlcseg_models.core.arrays import Matrix, OpeningCosts, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.lattice import column_moves
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities, subtract
from mlcseg_solvers.engine.run import Run


def one_way_plan(a: Matrix) -> Plan:
    return standard_decomposition(a, greatest_potential(a, False, True, a.shape[1] + 1)[0])


def peel(
    a: Matrix,
    run: Run,
    price: Callable[[Matrix, Matrix, OpeningCosts], object],
    weigh: Callable[[Matrix, Vector, Vector], int],
) -> Plan:
    """Return the peeled plan. If the run stops, a sweep delivers the rest.

    ``price(rest, reach, costs)`` fills in the costs, and ``weigh(rest, left, right)`` gives the
    weight of the chosen segment.
    """
    rows, columns = a.shape
    rest = a.copy()
    costs = np.empty((rows, columns + 1, columns + 1))
    weights: Counter[bytes] = Counter()
    while rest.any() and not run.should_stop():
        reach, moves = open_reach(rest), column_moves(rest, True)
        price(rest, reach, costs)
        _, left, right = lightest_segment(costs, reach, *moves, False)
        if not (left < right).any():  # doing nothing can be cheapest
            price(rest, reach, costs)
            np.fill_diagonal(costs[row_complexities(rest).argmax()], np.inf)
            _, left, right = lightest_segment(costs, reach, *moves, False)
        weight = weigh(rest, left, right)
        subtract(rest, weight, left, right)
        weights[left.tobytes() + right.tobytes()] += weight
    leaves = np.frombuffer(b"".join(weights), np.int64).reshape(-1, 2, rows)
    swept = one_way_plan(rest)
    return Plan(
        [*weights.values(), *swept.weights],
        np.vstack([leaves[:, 0].astype(np.int16), swept.left]),
        np.vstack([leaves[:, 1].astype(np.int16), swept.right]),
    )
