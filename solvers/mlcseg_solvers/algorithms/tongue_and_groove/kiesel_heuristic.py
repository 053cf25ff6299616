"""Kiesel's Algorithm 1: take the segment that leaves the fewest rows at the greatest complexity.

A row's complexity is the sum of its upward steps. The lattice finds the same shortest path as the
thesis's network, in O(mn²) time instead of O(mn⁴). We leave out the openings that contain a zero;
as printed, the algorithm can make entries negative.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, OpeningCosts, Tables, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.lightest_segment import open_reach
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities, subtract
from mlcseg_solvers.algorithms.tongue_and_groove.peeling import cheapest_segment, peel
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    plan = peel(problem.a, run, _take_one)
    return Outcome(plan, int(row_complexities(problem.a).max()), stopped=run.should_stop())


def _take_one(rest: WritableMatrix, costs: OpeningCosts) -> Tables:
    reach, complexities = open_reach(rest), row_complexities(rest)
    for must_open in (-1, int(complexities.argmax())):
        _arc_weights(rest, complexities, reach, costs)
        left, right = cheapest_segment(rest, reach, costs, must_open)
        if (left < right).any():
            break
    subtract(rest, 1, left, right)
    return np.array([[left, right, np.ones_like(left)]])


@kernel
def _arc_weights(a: Matrix, complexities: Vector, reach: Matrix, costs: OpeningCosts) -> None:
    """Fill ``costs``. An opening is penalised if its row stays at the greatest complexity.

    The thesis's penalty of 1 is scaled up, so that subtracting the width only breaks ties.
    """
    rows, columns = a.shape
    greatest = complexities.max()
    for i in range(rows):
        for left in range(columns + 1):
            costs[i, left, left] = (complexities[i] >= greatest) * (a.size + 1)
            for right in range(left + 1, reach[i, left] + 1):
                rises = left == 0 or a[i, left] > a[i, left - 1]
                falls = right == columns or a[i, right - 1] > a[i, right]
                after = complexities[i] + 1 - int(rises) - int(falls)
                costs[i, left, right] = (after >= greatest) * (a.size + 1) - (right - left)
