"""Two roundings of the LP for a turning head: ``ceiling-rounding`` and ``blin-rounding``."""

from itertools import pairwise

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.partitions import local_minima
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.intervals import stack_rows
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.algorithms.two_directions.split_program import (
    integer_bound,
    relaxed_split,
    split_plan,
)
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_NOISE = 1e-6
_Intervals = dict[tuple[int, int], float]


def solve_ceiling(problem: Problem, run: Run) -> Outcome:
    horizontal, bound, stopped = relaxed_split(problem.a, run)
    plan = split_plan(problem.a, ceiling(horizontal), False, run)
    return Outcome(plan, integer_bound(bound), stopped=stopped, details={"lp_bound": bound})


def solve_stacks(problem: Problem, run: Run) -> Outcome:
    a = problem.a
    horizontal, bound, stopped = relaxed_split(a, run)
    table = [
        (i, left, right, weight)
        for i, row in enumerate(horizontal)
        for (left, right), weight in rounded_stacks(stacks(row)).items()
    ]
    along: Plan = stack_rows(np.array(table, np.int64).reshape(-1, 4), *a.shape)
    down = greedy_plan(np.ascontiguousarray((a - along.delivered(a.shape[1])).T), Collimator(), run)
    details = {"lp_bound": bound}
    return Outcome(
        in_two_directions(along, down),
        integer_bound(bound),
        stopped=stopped,
        details=details,
    )


def ceiling(dose: RealMatrix) -> Matrix:
    """Round up, ignoring the LP solver's rounding errors."""
    return np.ceil(dose - _NOISE).astype(np.int64)


def stacks(row: Reals) -> _Intervals:
    """Write a row's dose as stacks: chains of nested intervals, with no bixel in two stacks.

    The LP does not say which intervals give this dose. We choose nested ones, which never cross, so
    the paper's cuts fall only at the row's local minima. The row then takes the sum of its peaks.
    No other stacks take less, since each stack has one peak.
    """
    row = row.round(8)
    minima = local_minima(np.sign(np.diff(row, prepend=0, append=0)).astype(np.int64))
    intervals = {}
    for left, right in pairwise([0, *minima.tolist(), len(row)]):
        height = 0.0
        while left < right:
            if (lowest := float(min(row[left], row[right - 1]))) > height:
                intervals[left, right], height = lowest - height, lowest
            left, right = (left + 1, right) if row[left] == lowest else (left, right - 1)
    return intervals


def rounded_stacks(intervals: _Intervals) -> dict[tuple[int, int], int]:
    """Round each stack from its widest interval up, so that every height is rounded up."""
    rounded = {}
    end, height, rounded_height = 0, 0.0, 0
    for left, right in sorted(intervals, key=lambda span: (span[0], -span[1])):
        if left >= end:
            end, height, rounded_height = right, 0.0, 0
        height += intervals[left, right]
        if (weight := int(ceiling(np.array(height))) - rounded_height) > 0:
            rounded[left, right] = weight
            rounded_height += weight
    return rounded
