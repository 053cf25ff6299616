"""Quick bounds on the number of segments and on the beam-on time."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions, sweep_is_optimal
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential
from mlcseg_solvers.engine.incumbent import Incumbent

TIME_NOT_PROVED = "the least beam-on time is not proved, so the segments have no bound"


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


def fewest_segments(a: Matrix, rules: Collimator) -> int:
    """K weights have fewer than 2^K sums, so many values need many weights."""
    if rules.connected:  # no segment serves two areas that zeros part
        from scipy import ndimage

        labels = ndimage.label(a)[0]
        boxes = enumerate(ndimage.find_objects(labels), 1)
        return sum(fewest_segments(a[box] * (labels[box] == k), Collimator()) for k, box in boxes)
    entries = np.sort(a, axis=None)
    values = int(np.count_nonzero(entries[1:] != entries[:-1])) + bool(entries[0])
    return max(0 if has_two_directions(rules) else fewest_possible(a), values.bit_length())


def simple_bound(problem: Problem, least_time: int) -> float:
    bound: float = problem.linear_cost(least_time, fewest_segments(problem.a, problem.collimator))
    return bound


def leaf_distance(a: Matrix, rules: Collimator) -> int:
    """Distance 0 allows only maps of equal rows, which a sweep moves alike without being told."""
    return rules.max_leaf_distance or a.shape[1] + 1


def earliest_sweep(a: Matrix, rules: Collimator) -> tuple[Matrix, int]:
    """Return the potential and the time of a sweep under those rules for which it is the best."""
    nested = rules.tongue_and_groove and sweep_is_optimal(rules)
    return greatest_potential(a, rules.collision, nested, leaf_distance(a, rules))[:2]


def shortest_time(a: Matrix, rules: Collimator) -> int:
    """Bound the beam-on time from below."""
    return int(a.max()) if has_two_directions(rules) else earliest_sweep(a, rules)[1]


def counts_only_segments(problem: Problem) -> bool:
    return bool(problem.linear_cost(1, 0) == problem.linear_cost(0, 0))


def slots_to_beat(problem: Problem, best: Incumbent) -> int | None:
    """Where only segments count, a better plan has one fewer."""
    assert best.plan is not None
    return max(len(best.plan) - 1, 0) if counts_only_segments(problem) else None
