"""Bansal, Coppersmith and Schieber's linear-time method for rows that move freely.

A row's Cartesian tree has its least entry at the root, and the trees of the entries on either
side as children. Each node gives one interval: the span of its subtree, weighted by how far its
entry exceeds its parent's.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.intervals import LEFT, RIGHT, ROW, WEIGHT, stack_rows
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    a = problem.a
    rises = np.maximum(np.diff(a, prepend=0), 0).sum(axis=1)
    critical_path = np.column_stack(np.broadcast_arrays(rises.argmax(), np.arange(a.shape[1] + 1)))
    plan = stack_rows(_tree_intervals(a), a.shape[0], a.shape[1])
    return Outcome(plan, int(rises.max()), critical_path=critical_path)


@kernel
def _tree_intervals(a: Matrix) -> Matrix:
    """Return the table of intervals, with the columns of ``common.intervals``.

    Each tree is built from left to right. ``spine`` is the path from the root to the newest node,
    so its entries never decrease. A smaller entry pops nodes off the spine, and their spans are
    then final.
    """
    rows, columns = a.shape
    intervals = np.empty((a.size, 4), np.int64)
    spine = np.empty(columns, np.int64)
    count = 0
    for i in range(rows):
        depth = 0
        for j in range(columns + 1):
            here = a[i, j] if j < columns else -1
            while depth and a[i, spine[depth - 1]] > here:
                depth -= 1
                parent = max(here, a[i, spine[depth - 1]] if depth else 0)
                weight = a[i, spine[depth]] - parent
                if weight > 0:
                    intervals[count, ROW], intervals[count, WEIGHT] = i, weight
                    intervals[count, LEFT] = spine[depth - 1] + 1 if depth else 0
                    intervals[count, RIGHT] = j
                    count += 1
            if j < columns:
                spine[depth] = j
                depth += 1
    return intervals[:count]
