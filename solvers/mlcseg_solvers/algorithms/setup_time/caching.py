"""Theorem 8's factor 24/13: keep as many pairs of equal steps as fit under the row.

That is a general caching problem, for which the paper cites the local-ratio algorithm of Bar-Noy et
al. It drops at most 4 times as many pairs as necessary.
"""

from collections.abc import Sequence

import numpy as np

from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.partitions import Part, heights, steps_of
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.setup_time.simple import answer
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    steps = steps_of(problem.a)
    kept = cached(equal_pairs(steps), steps)
    return answer(problem, kept, "at most 24/13 times the fewest segments")


def equal_pairs(steps: Vector) -> list[Part]:
    """Lemma 7's set R₂: match each fall with the last unmatched rise of its size.

    The scan includes the last position, which the paper leaves out.
    """
    waiting: dict[int, list[int]] = {}
    pairs: list[Part] = []
    for j, step in enumerate(steps.tolist()):
        if step > 0:
            waiting.setdefault(step, []).append(j)
        elif waiting.get(-step):
            pairs.append((waiting[-step].pop(), j))
    return pairs


def cached(parts: Sequence[Part], steps: Vector) -> list[Part]:
    """Return a subset of the parts whose heights fit under the row, by the local-ratio method.

    Each part starts with a penalty of 1. At the position that is most overloaded, the penalties
    fall in proportion to the parts' heights until one is 0, and that part is dropped. Once the rest
    fits, the dropped parts are put back in reverse order wherever there is room.
    """
    needs = heights(parts, steps)
    overload = needs.sum(axis=0) - steps.cumsum()
    penalty, kept, dropped = np.ones(len(parts)), np.ones(len(parts), bool), []
    while overload.max() > 0:
        charge = np.minimum(needs[:, overload.argmax()], overload.max()) * kept
        charged = np.flatnonzero(charge)
        first = int(charged[(penalty[charged] / charge[charged]).argmin()])
        penalty -= charge * (penalty[first] / charge[first])
        kept[first] = False
        overload -= needs[first]
        dropped.append(first)
    for k in reversed(dropped):
        if (overload + needs[k]).max() <= 0:
            kept[k] = True
            overload += needs[k]
    return [parts[k] for k in np.flatnonzero(kept).tolist()]
