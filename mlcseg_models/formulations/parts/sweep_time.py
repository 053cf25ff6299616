"""The beam-on time of the quickest one-way plan, which some models need as a bound."""

from itertools import pairwise

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.machine.collimator import Collimator


def sweep_time(a: Matrix, rules: Collimator) -> int:
    return max(sweep_times(a, rules)[-1])


def sweep_times(a: Matrix, rules: Collimator) -> list[list[int]]:
    """Return the earliest time at which a sweep can uncover each position: ``[position][row]``.

    The sweep obeys ``collision``, ``tongue_and_groove`` and ``max_leaf_distance``.
    """
    times = []
    rows, distance = len(a), rules.max_leaf_distance
    neighbours = list(pairwise(range(rows)))
    neighbours += [pair[::-1] for pair in reversed(neighbours)]
    uncovered, before = [0] * rows, [0] * rows
    latest: list[tuple[int, int]] = []  # when each column is wholly uncovered, and covered again
    for j, column in enumerate([*a.T.tolist(), [0] * rows]):
        uncovered = [x + max(p - q, 0) for x, p, q in zip(uncovered, before, column, strict=True)]
        if distance and j >= distance:
            opened, closed = latest[j - distance]
            uncovered = [max(x, opened, closed - q) for x, q in zip(uncovered, column, strict=True)]
        for i, k in neighbours:
            if rules.tongue_and_groove and column[i] and column[k]:
                uncovered[k] = max(uncovered[k], uncovered[i] + min(column[i] - column[k], 0))
            elif rules.collision:
                uncovered[k] = max(uncovered[k], uncovered[i] - column[k])
        latest.append((max(uncovered), max(map(int.__add__, uncovered, column))))
        times.append(uncovered)
        before = column
    return times
