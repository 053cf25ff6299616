"""Two roundings of the LP for a turning head: Blin et al.'s stacks, and ceilings."""

from collections import Counter
from itertools import combinations

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.intervals import stack_rows
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.algorithms.two_directions.split_program import (
    relaxed_split,
    split_plan,
    whole_bound,
)
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_NOISE = 1e-6
_Intervals = dict[tuple[int, int], float]


def solve_ceiling(problem: Problem, run: Run) -> Outcome:
    horizontal, bound, stopped = relaxed_split(problem.a, run)
    plan = split_plan(problem.a, ceiling(horizontal), False, run)
    return Outcome(plan, whole_bound(bound), stopped=stopped, details={"lp_bound": bound})


def solve_stacks(problem: Problem, run: Run) -> Outcome:
    a = problem.a
    horizontal, bound, stopped = relaxed_split(a, run)
    table = [
        (i, left, right, weight)
        for i, row in enumerate(horizontal)
        for (left, right), weight in rounded_stacks(stacks(_sweep_intervals(row))).items()
    ]
    along: Plan = stack_rows(np.array(table, np.int64).reshape(-1, 4), *a.shape)
    down = greedy_plan(np.ascontiguousarray((a - along.delivered(a.shape[1])).T), Collimator(), run)
    details = {"lp_bound": bound}
    return Outcome(
        in_two_directions(along, down),
        whole_bound(bound),
        stopped=stopped,
        details=details,
    )


def ceiling(dose: RealMatrix) -> Matrix:
    return np.ceil(dose - _NOISE).astype(np.int64)


def stacks(intervals: _Intervals) -> _Intervals:
    """Cut intervals until any two are disjoint or nested, and none holds two disjoint ones.

    The paper's cut counts a bixel twice; here the two pieces share none.
    """
    while True:
        spans = sorted(intervals)
        # The end of one interval, inside another that starts later or holds a later one too.
        cuts = (
            cut
            for (p, q), (x, y) in combinations(spans, 2)
            for cut in ((x, q) if p < x < q < y else (q,) if q <= x else ())
            if any(
                left < cut < right and (q > x or (left <= p and y <= right))
                for left, right in spans
            )
        )
        if (cut := next(cuts, None)) is None:
            return intervals
        pieces: Counter[tuple[int, int]] = Counter()
        for (left, right), weight in intervals.items():
            for piece in [(left, cut), (cut, right)] if left < cut < right else [(left, right)]:
                pieces[piece] += weight  # type: ignore[assignment]
        intervals = dict(pieces)


def rounded_stacks(intervals: _Intervals) -> dict[tuple[int, int], int]:
    """From the widest interval of each stack up, keep the height at the ceiling of the LP's."""
    rounded = {}
    end, height, whole = 0, 0.0, 0
    for left, right in sorted(intervals, key=lambda span: (span[0], -span[1])):
        if left >= end:
            end, height, whole = right, 0.0, 0
        height += intervals[left, right]
        if (weight := int(ceiling(np.array(height))) - whole) > 0:
            rounded[left, right] = weight
            whole += weight
    return rounded


def _sweep_intervals(row: Reals) -> _Intervals:
    """Write a row as weighted intervals; these are a solution of the paper's LP."""
    steps = np.diff(row.round(8), prepend=0, append=0)
    rises, falls = steps.clip(0).cumsum().round(8), (-steps).clip(0).cumsum().round(8)
    ends = np.union1d(rises, falls)
    ends = ends[(ends > 0) & (ends <= min(rises[-1], falls[-1]))]
    spans = zip(
        np.searchsorted(rises, ends).tolist(), np.searchsorted(falls, ends).tolist(), strict=True
    )
    weights = np.diff(ends, prepend=0).tolist()
    return {span: weight for span, weight in zip(spans, weights, strict=True) if span[0] < span[1]}
