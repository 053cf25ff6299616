"""Xia and Verhey's reducing-level heuristic.

Each weight is the power of two nearest to half the greatest remaining entry. Its segment is the
largest that opens only entries of at least that weight. The beam-on time may exceed the least.
"""

import math

import numpy as np

from mlcseg_models.machine.networks.lattice import column_moves
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.algorithms.common.plan_parts import (
    joined,
    one_segment,
    row_complexities,
    subtract,
)
from mlcseg_solvers.algorithms.segments.bounds import simple_bound
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    rest, rules, parts = problem.a.copy(), problem.collimator, []
    positions = np.arange(rest.shape[1] + 1.0)
    costs = np.empty((len(rest), len(positions), len(positions)))
    while rest.any() and not run.should_stop():
        weight = 2 ** max(round(math.log2(rest.max())) - 1, 0)
        costs[:] = positions[:, np.newaxis] - positions
        reach, moves = open_reach(rest - (weight - 1)), column_moves(rest, False)
        _, left, right = lightest_segment(costs, reach, *moves, rules.collision)
        subtract(rest, weight, left, right)
        parts.append(one_segment(weight, left, right))
    bound = simple_bound(problem, int(row_complexities(problem.a).max()))
    plan = joined([*parts, greedy_plan(rest, rules, run)])
    return Outcome(plan, bound, stopped=run.should_stop())
