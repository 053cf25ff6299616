"""Quick lower bounds on the number of segments and on the beam-on time."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions, sweep_is_optimal
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential, leaf_distance
from mlcseg_solvers.engine.incumbent import Incumbent


@kernel
def fewest_possible(a: Matrix) -> int:
    """Return the most rises, or falls, in any row. Each of them needs a segment of its own."""
    most = 0
    for row in a:
        rises, falls = int(row[0] > 0), int(row[-1] > 0)
        for j in range(1, len(row)):
            rises, falls = rises + (row[j] > row[j - 1]), falls + (row[j] < row[j - 1])
        most = max(most, rises, falls)
    return most


def fewest_segments(a: Matrix, rules: Collimator) -> int:
    """Return a lower bound on the number of segments under these rules.

    Besides ``fewest_possible``, it counts the distinct positive entries: K weights have fewer than
    2^K positive subset sums.
    """
    if rules.connected:  # no segment reaches two areas that are separated by zeros
        from scipy import ndimage

        labels = ndimage.label(a)[0]
        boxes = enumerate(ndimage.find_objects(labels), 1)
        return sum(fewest_segments(a[box] * (labels[box] == k), Collimator()) for k, box in boxes)
    entries = np.sort(a, axis=None)
    values = int(np.count_nonzero(entries[1:] != entries[:-1])) + bool(entries[0])
    return max(0 if has_two_directions(rules) else fewest_possible(a), values.bit_length())


def simple_bound(problem: Problem, least_time: int) -> float:
    """Return a lower bound on the objective, given one on the beam-on time."""
    bound: float = problem.linear_cost(least_time, fewest_segments(problem.a, problem.collimator))
    return bound


def earliest_sweep(a: Matrix, rules: Collimator) -> tuple[Matrix, int]:
    """Return the potential and the beam-on time of the shortest sweep.

    Tongue-and-groove is ignored where a sweep is not optimal for it, so that the time is a lower
    bound for every plan.
    """
    nested = rules.tongue_and_groove and sweep_is_optimal(rules)
    return greatest_potential(a, rules.collision, nested, leaf_distance(a, rules))[:2]


def shortest_time(a: Matrix, rules: Collimator) -> int:
    """Bound the beam-on time from below."""
    return int(a.max()) if has_two_directions(rules) else earliest_sweep(a, rules)[1]


def counts_only_segments(problem: Problem) -> bool:
    return bool(problem.linear_cost(1, 0) == problem.linear_cost(0, 0))


def slots_to_beat(problem: Problem, best: Incumbent) -> int | None:
    """Return the most segments that a better plan can have, or ``None`` if time counts too."""
    assert best.plan is not None
    return max(len(best.plan) - 1, 0) if counts_only_segments(problem) else None
