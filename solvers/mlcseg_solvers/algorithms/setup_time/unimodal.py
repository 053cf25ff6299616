"""Theorem 6's factor 9/7 for a row with one peak: the best of three set packings.

The paper's ratio needs Hurkens and Schrijver's local search with swaps of unbounded size. Here
equal steps are paired first, which loses nothing, and then swaps of one part for two are enough
(docs/setup-time.md).
"""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.partitions import Part, parts_up_to, steps_of
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.setup_time.caching import equal_pairs
from mlcseg_solvers.algorithms.setup_time.simple import answer
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    steps = steps_of(problem.a)
    pairs = equal_pairs(steps)
    free = set(np.flatnonzero(steps).tolist()).difference(*pairs)
    larger = max((local_search(size, steps, free, run) for size in (3, 4)), key=len)
    stopped = run.should_stop()
    factor = "2" if stopped else "9/7"
    outcome = answer(problem, pairs + larger, f"at most {factor} times the fewest segments")
    outcome.stopped = stopped
    return outcome


def local_search(size: int, steps: Vector, places: Iterable[int], run: Run) -> list[Part]:
    """Choose disjoint parts of up to ``size`` steps, among the steps at ``places``.

    The search ends when no part can be added, and no part can be swapped for two.
    """
    free = set(places)
    packing: list[Part] = []
    settled = 0  # the number of parts tried since the last swap
    while settled <= len(packing) and not run.should_stop():
        while not (settled or run.should_stop()) and (
            part := next(parts_up_to(size, steps, list(free)), None)
        ):
            packing.append(part)
            free.difference_update(part)
        if not packing:
            break
        old = packing.pop(0)
        candidates = list(parts_up_to(size, steps, [*free, *old]))
        swaps = (two for two in combinations(candidates, 2) if set(two[0]).isdisjoint(two[1]))
        new = next(swaps, (old,))
        packing += new
        free = free.union(old).difference(*new)
        settled = 0 if len(new) == 2 else settled + 1
    return packing
