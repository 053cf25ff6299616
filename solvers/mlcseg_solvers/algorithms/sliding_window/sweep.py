"""The fastest sliding window, in linear time: every bixel opens as early as it may."""

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.trajectories import Paths, along_paths
from mlcseg_models.machine.window_paths import breakpoints, travelled_spans
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: SlidingWindow, run: Run) -> Outcome:
    a, rules, rate, speed = problem.a, problem.collimator, problem.dose_rate, problem.leaf_speed
    spans = travelled_spans(a, rules.collision)
    delays = _least_delays(a, spans, rate / speed, rules.collision, rules.tongue_and_groove)
    plan = along_paths(Paths(*breakpoints(a, spans, delays, rate, speed, 0.0)), rate)
    return Outcome(plan, bound=plan.duration)


@kernel
def _least_delays(
    a: Matrix, spans: Matrix, crossing: float, collision: bool, groove: bool
) -> RealMatrix:
    """Return the earliest solution of the LP ``opening-times``, as the delays of ``window_paths``.

    Each constraint is a lower bound on a bixel's delay, in terms of the delay of its left or
    vertical neighbour. Following the constraints to a vertical neighbour and back never raises a
    delay. So one pass down a column and one pass up it give the final values.

    ``crossing`` is the dose that the beam gives while a leaf crosses a bixel.
    """
    rows, columns = a.shape
    delays = np.zeros((rows, columns))
    for j in range(columns):
        for i in range(rows):
            if j <= spans[i, 0]:
                delays[i, j] = -j * crossing  # time 0
            else:
                delays[i, j] = delays[i, j - 1] + max(a[i, j - 1] - a[i, j], 0)
        for step in range(2 * rows - 2 if collision or groove else 0):
            i = step + 1 if step < rows - 1 else 2 * rows - 3 - step
            k = i - 1 if step < rows - 1 else i + 1
            if groove and a[i, j] and a[k, j]:  # the shorter exposure lies inside the longer
                delays[i, j] = max(delays[i, j], delays[k, j] - max(a[i, j] - a[k, j], 0))
            elif collision:  # row i closes only once row k has opened
                delays[i, j] = max(delays[i, j], delays[k, j] - a[i, j])
    return delays
