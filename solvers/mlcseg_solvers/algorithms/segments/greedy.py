"""Few segments at the least beam-on time: repeatedly take a heavy segment that loses no time.

For free leaves, Engel's rule picks the segment. Under collision, a sweep of the remaining dose
tests each candidate. If the test fails, that sweep's critical path guides the search for the next
candidate.
"""

import math

import numpy as np

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.limits import opening_table_fits
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential
from mlcseg_solvers.algorithms.common.plan_parts import joined, one_segment, subtract
from mlcseg_solvers.algorithms.segments.bounds import simple_bound
from mlcseg_solvers.algorithms.segments.engel import engel_steps
from mlcseg_solvers.algorithms.segments.heavy_segment import SegmentFinder, weights_to_try
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_TRIES_PER_WEIGHT = 8
_MOST_CELLS = 100_000_000  # bixels × segments; this takes a second or two


def solve_engel(problem: Problem, run: Run) -> Outcome:
    return solve(problem, run, most_cells=math.inf)


def solve(problem: Problem, run: Run, most_cells: float = _MOST_CELLS) -> Outcome:
    plan = greedy_plan(problem.a, problem.collimator, run, most_cells)
    _, time, path = _sweep(problem.a, problem.collimator)
    if isinstance(problem, MinBeamOnTime):
        return Outcome(plan, time, critical_path=frozen(path))
    return Outcome(plan, simple_bound(problem, time), stopped=run.should_stop())


def greedy_plan(a: Matrix, rules: Collimator, run: Run, most_cells: float = _MOST_CELLS) -> Plan:
    """Return a plan of least beam-on time. At the time or work limit, a sweep delivers the rest."""
    rest, parts = a.copy(), []
    if not rules.collision:
        while most_cells > 0 and not run.should_stop():
            parts.append(engel_steps(rest))
            most_cells -= len(parts[-1]) * a.size
            if not rest.any():
                return joined(parts)
    elif opening_table_fits(a.shape):
        finder = SegmentFinder(a.shape, rules)
        while rest.any() and not (finder.is_spent() or run.should_stop()):
            parts.append(_heavy_segment(rest, finder, run))
            left, right = parts[-1].left[0].astype(np.int64), parts[-1].right[0].astype(np.int64)
            subtract(rest, parts[-1].beam_on_time, left, right)
    greedy = joined([*parts, standard_decomposition(rest, _sweep(rest, rules)[0])])
    if not parts:
        return greedy
    return min(greedy, standard_decomposition(a, _sweep(a, rules)[0]), key=len)


def _sweep(a: Matrix, rules: Collimator) -> tuple[Matrix, int, Matrix]:
    return greatest_potential(a, rules.collision, rules.tongue_and_groove, a.shape[1] + 1)


def _heavy_segment(rest: Matrix, finder: SegmentFinder, run: Run) -> Plan:
    """Return a heavy segment that loses no time; if none is found, the heaviest of a sweep."""
    potential, time, critical_path = _sweep(rest, finder.rules)
    for weight in weights_to_try(rest, time, above=0):
        finder.aim(rest, time, weight)
        path = critical_path
        for _ in range(_TRIES_PER_WEIGHT):
            finder.avoid(path)
            if finder.is_spent() or run.should_stop() or not (leaves := finder.find()):
                break
            smaller = rest.copy()
            subtract(smaller, weight, *leaves)
            _, time_left, path = _sweep(smaller, finder.rules)
            if time_left == time - weight:
                return one_segment(weight, *leaves)
    swept = standard_decomposition(rest, potential)
    k = int(swept.weights.argmax())
    return Plan(swept.weights[k : k + 1], swept.left[k : k + 1], swept.right[k : k + 1])
