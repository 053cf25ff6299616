"""Branch and bound on boxes of weights. With free leaves, it proves the optimum."""

import heapq
import math
from itertools import count as counter

import numpy as np

from mlcseg_solvers.algorithms.budget.free_leaves import Boxes, FreeLeaves
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.engine.outcome import Outcome

_TOO_FEW = (
    "no map within the dose bounds can be delivered with so few segments; widen the bounds or "
    "raise max_segments"
)


class _OpenBoxes:
    """The boxes that remain to be searched, in groups.

    The group with the least bound is taken first. Once memory is short, new groups go on a stack
    instead, and are searched depth first.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Boxes]] = []
        self._stack: list[tuple[float, int, Boxes]] = []
        self._numbers, self._bytes = counter(), 0

    def __bool__(self) -> bool:
        return bool(self._heap or self._stack)

    def bound(self) -> float:
        return min((group[0] for group in self._heap[:1] + self._stack), default=math.inf)

    def add(self, bound: float, boxes: Boxes) -> None:
        self._bytes += _size(boxes)
        if self._bytes > TUNING.most_bytes_best_first:
            self._stack.append((bound, 0, boxes))
        else:
            heapq.heappush(self._heap, (bound, next(self._numbers), boxes))

    def take(self, wanted: int) -> Boxes:
        """Remove and return about ``wanted`` boxes, all with the same number of segments."""
        source, groups = self._stack or self._heap, []
        place = -1 if self._stack else 0
        segments = source[place][2].least.shape[1]
        while source and wanted > 0 and source[place][2].least.shape[1] == segments:
            groups.append(boxes := (source.pop() if place else heapq.heappop(source))[2])
            wanted, self._bytes = wanted - len(boxes.least), self._bytes - _size(boxes)
        return Boxes(*map(np.concatenate, zip(*groups, strict=True)))


def _size(boxes: Boxes) -> int:
    """Estimate a group's bytes, with the overhead of its arrays."""
    return 600 + sum(part.nbytes for part in boxes)


class BranchAndBound:
    """A search over the weights that can be paused and resumed.

    A segment may stay closed, but its weight still counts as beam-on time. So if beam-on time has a
    cost, each number of segments up to the budget gets a root box of its own.
    """

    def __init__(self, free: FreeLeaves) -> None:
        self.free, self._pool, plans = free, _OpenBoxes(), free.plans
        for count in range(1 if free.problem.beam_on_weight else plans.count, plans.count + 1):
            ends = (np.full((1, count), weight) for weight in (plans.lightest, plans.heaviest))
            self._pool.add(0, free.boxes(*ends))

    def search(self) -> None:
        """Search until the optimum is proved or the current stage of the run ends."""
        free, pool, best = self.free, self._pool, self.free.best
        batch = free.batch_size(free.plans.count)
        while pool:
            best.raise_bound(min(bound := pool.bound(), best.objective))
            if best.is_over():
                return
            parents = pool.take(batch // 2 + 1)
            if (boxes := free.survivors(_halves(parents), best.objective)) is None:
                pool.add(bound, parents)
                return
            bounds = free.bounds(boxes)
            is_open = (boxes.least < boxes.most).any(axis=1) & (bounds < best.objective)
            order = np.flatnonzero(is_open)[np.argsort(bounds[is_open])]
            for start in reversed(range(0, len(order), size := batch // 4 + 1)):
                pool.add(bounds.item(order[start]), boxes.some(order[start : start + size]))
        if best.objective < math.inf:
            best.raise_bound(best.objective)
        else:
            best.absorb(Outcome(infeasible=_TOO_FEW))


def _halves(boxes: Boxes) -> Boxes:
    """Split each box at the middle of its widest range, and keep the weights ascending.

    A box that is a single point is returned as it is.
    """
    least, most, changes = boxes
    widest = np.arange(len(least)), (most - least).argmax(axis=1)
    below, above = most.copy(), least.copy()
    below[widest] = (least[widest] + most[widest]) // 2
    above[widest] = below[widest] + 1
    both = Boxes(
        np.concatenate([least, np.maximum.accumulate(above, axis=1)]),
        np.concatenate([np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1], most]),
        np.concatenate([changes, changes]),
    )
    return both.some((both.least <= both.most).all(axis=1))
