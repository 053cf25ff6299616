"""Kiesel's clinical heuristic, Algorithm 8, for each of its 27 pairs of parameters."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import ndimage

from mlcseg_models.core.arrays import FlagMatrix, Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.common.plan_parts import joined, one_segment
from mlcseg_solvers.algorithms.large_segments.rectangle_unions import take_segment
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: ClosestMatrix, run: Run) -> Outcome:
    plan = min(clinical_plans(problem, run), key=problem.objective)
    return Outcome(plan, stopped=run.should_stop())


def clinical_plans(problem: ClosestMatrix, run: Run) -> Iterator[Plan]:
    """Yield a plan for each pair of parameters, and at least one even if the run is stopped.

    A segment is taken only if the change that it saves outweighs the cost of its beam-on time.
    """
    a = problem.a
    field = FieldSize.of(problem.collimator, a.shape[1])
    forced = forced_zeros(a, field.width, field.height)
    least_gain = (
        problem.beam_on_weight / problem.change_weight if problem.change_weight else math.inf
    )
    for least_share, weight in product((0.5, 0.6, 0.7), range(5, 14)):
        rest, parts = a.copy(), [Plan.empty(len(a))]
        settings = forced, np.array(field), least_share, float(weight), least_gain
        while not run.should_stop() and len(leaves := take_segment(rest, *settings)):
            parts.append(one_segment(1, *leaves))
        yield joined(parts)
        if run.should_stop():
            return


def forced_zeros(a: Matrix, width: int, height: int) -> FlagMatrix:
    """Mark the zeros that no segment may open.

    A zero may be opened only if it is near a positive entry that lies in no block of positive
    entries, because such an entry can get dose in no other way.
    """
    unsupplied = (a > 0) & ~ndimage.binary_opening(a > 0, np.ones((height, width), bool))
    near = ndimage.maximum_filter(unsupplied, (2 * height - 1, 2 * width - 1), mode="constant")
    forced: FlagMatrix = (a == 0) & ~near
    return forced
