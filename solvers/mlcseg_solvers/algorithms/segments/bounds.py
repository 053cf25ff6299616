"""Lower bounds on the number of segments that hold under any rules."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.problems.problem import Problem


@kernel
def fewest_possible(a: Matrix) -> int:
    """Each rise of a row needs a segment that opens there, and each fall one that closes."""
    most = 0
    for row in a:
        rises, falls = int(row[0] > 0), int(row[-1] > 0)
        for j in range(1, len(row)):
            rises, falls = rises + (row[j] > row[j - 1]), falls + (row[j] < row[j - 1])
        most = max(most, rises, falls)
    return most


def simple_bound(problem: Problem, least_time: int) -> float:
    """Bound the objective. K weights have fewer than 2^K sums, so many values need many weights."""
    entries = np.sort(problem.a, axis=None)
    values = int(np.count_nonzero(entries[1:] != entries[:-1])) + bool(entries[0])
    bound: float = problem.linear_cost(
        least_time, max(fewest_possible(problem.a), values.bit_length())
    )
    return bound
