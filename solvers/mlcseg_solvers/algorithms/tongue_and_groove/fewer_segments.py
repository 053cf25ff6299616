"""Reduce the number of segments of a tongue-and-groove plan without making it longer.

No quick test says whether a heavy segment can be taken without a loss of beam-on time. So we accept
one only if a greedy plan delivers the remaining dose in the remaining time. If no candidate passes,
we take the heaviest segment of the latest plan for the remaining dose, the ``tail``.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.plan_parts import joined, one_segment, subtract
from mlcseg_solvers.algorithms.segments.heavy_segment import SegmentFinder, weights_to_try
from mlcseg_solvers.algorithms.tongue_and_groove.greedy import greedy_plan_within
from mlcseg_solvers.engine.run import Run

_MOST_FAILURES_IN_A_ROW = 6


def with_fewer_segments(a: Matrix, plan: Plan, run: Run) -> Plan:
    finder = SegmentFinder(a.shape, Collimator(tongue_and_groove=True))
    rest, taken, tail, best = a.copy(), [], plan, [plan]
    failures = 0
    while len(tail) > 1 and failures < _MOST_FAILURES_IN_A_ROW:
        k, time = int(tail.weights.argmax()), tail.beam_on_time
        for weight in weights_to_try(rest, time, above=tail.weights[k]):
            if finder.is_spent() or run.should_stop():
                return joined(best)
            finder.aim(rest, time, weight)
            if leaves := finder.find():
                smaller = rest.copy()
                subtract(smaller, weight, *leaves)
                completion = greedy_plan_within(smaller, time - weight, run)
                finder.work += len(completion or tail) * a.size * a.shape[1] // 2
                if completion is not None:
                    taken.append(one_segment(weight, *leaves))
                    rest, tail, failures = smaller, completion, 0
                    if len(taken) + len(tail) <= sum(map(len, best)):
                        best = [*taken, tail]
                    break
                failures += 1
        else:
            leaves = tail.left[k].astype(np.int64), tail.right[k].astype(np.int64)
            taken.append(one_segment(tail.weights[k], *leaves))
            subtract(rest, tail.weights[k], *leaves)
            tail = some_segments(tail, np.arange(len(tail)) != k)
    return joined(best)
