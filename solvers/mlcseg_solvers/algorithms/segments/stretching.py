"""A heuristic for few segments at the beam-on time of a sweep, for entries of any size.

Any segment of a shortest sweep can be subtracted from the map without losing time. Often it can be
subtracted with a far greater weight. *Stretching* finds that weight by bisection, with a sweep of
the remaining dose as the test, and repeats this until no dose is left. In the kernels, ``nested``
says that tongue-and-groove holds.
"""

from collections.abc import Iterator

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Vector, WritableMatrix
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import SWEEP_RULES
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential, leaf_distance
from mlcseg_solvers.algorithms.common.plan_parts import joined, subtract
from mlcseg_solvers.engine.run import Run

_MOST_CANDIDATES = 100
_CELLS_PER_STEP = 2_000_000  # bixels × candidates
_CELLS_PER_CALL = 300_000
_MOST_CELLS = 300_000_000  # for a first plan; this takes a second or two


def can_stretch(rules: Collimator) -> bool:
    """Say whether stretching suits these rules. For free leaves, Engel's heuristic is better."""
    return frozenset() < rules.rules <= SWEEP_RULES - {"one_way"} and rules.max_leaf_distance != 0


def stretched_plan(a: Matrix, rules: Collimator, run: Run) -> Plan:
    """Return a plan by stretching. At the time or work limit, a sweep delivers the rest."""
    rest, parts, cells = a.copy(), [], 0
    for part, work in stretched_parts(rest, rules, np.random.default_rng(run.seed or 0)):
        parts.append(part)
        if (cells := cells + work) > _MOST_CELLS or run.should_stop():
            break
    potential = greatest_potential(rest, *_sweep_rules(a, rules))[0]
    return joined([*parts, standard_decomposition(rest, potential)])


def stretched_parts(
    rest: WritableMatrix, rules: Collimator, random: np.random.Generator
) -> Iterator[tuple[Plan, int]]:
    """Subtract a few segments at a time, and yield them with the number of bixels swept."""
    candidates = min(max(_CELLS_PER_STEP // rest.size, 2), _MOST_CANDIDATES)
    steps = min(max(_CELLS_PER_CALL // (rest.size * candidates), 1), 8)
    while rest.any():
        draws = random.random((steps, 2 * candidates))
        weights, left, right, sweeps = _stretch(rest, *_sweep_rules(rest, rules), draws)
        yield Plan(weights, left, right), sweeps * rest.size


def _sweep_rules(a: Matrix, rules: Collimator) -> tuple[bool, bool, int]:
    return rules.collision, rules.tongue_and_groove, leaf_distance(a, rules)


@subroutine
def _extreme_sweeps(
    a: Matrix, collision: bool, nested: bool, distance: int
) -> tuple[Matrix, Matrix, int]:
    """Return the earliest and latest time at which a shortest sweep covers each bixel.

    The third value is the beam-on time. The latest times come from sweeping the mirrored map.
    """
    mirrored = a[:, ::-1].copy()
    forward, time, _ = greatest_potential(a, collision, nested, distance)
    backward = greatest_potential(mirrored, collision, nested, distance)[0]
    earliest, latest = np.empty_like(mirrored), np.empty_like(mirrored)
    for i in range(len(a)):
        rises = falls = 0
        for j in range(a.shape[1]):
            rises += max(a[i, j] - (a[i, j - 1] if j else 0), 0)
            falls += max(mirrored[i, j] - (mirrored[i, j - 1] if j else 0), 0)
            earliest[i, j] = rises - forward[j, i]
            latest[i, -1 - j] = time - falls + backward[j, i] + mirrored[i, j]
    return earliest, latest, time


@subroutine
def _heaviest(a: Matrix, left: Vector, right: Vector, nested: bool, time: int) -> int:
    """Return an upper bound on a segment's weight.

    No open entry may become negative or, if ``nested``, fall below a closed vertical neighbour.
    """
    most = time
    for i in range(len(a)):
        for j in range(left[i], right[i]):
            most = min(most, a[i, j])
            for k in (i - 1, i + 1):
                if nested and 0 <= k < len(a) and not left[k] <= j < right[k]:
                    most = min(most, a[i, j] - a[k, j])
    return most


@kernel
def _stretch(
    rest: WritableMatrix, collision: bool, nested: bool, distance: int, draws: RealMatrix
) -> tuple[Vector, Matrix, Matrix, int]:
    """Subtract one stretched segment from ``rest`` for each row of the random ``draws``.

    Each pair of numbers in a row chooses a candidate: a sweep between the earliest and the latest,
    and the segment that it shows at some moment. The candidate that stretches furthest is taken.
    Return the weights, the left and right leaves, and the work done, counted in sweeps.
    """
    rows, columns = rest.shape
    weights, sweeps = np.zeros(len(draws), np.int64), 0
    lefts, rights = np.zeros((len(draws), rows), np.int64), np.zeros((len(draws), rows), np.int64)
    left, right = np.empty(rows, np.int64), np.empty(rows, np.int64)
    for step in range(len(draws)):
        earliest, latest, time = _extreme_sweeps(rest, collision, nested, distance)
        if time == 0:
            return weights[:step], lefts[:step], rights[:step], sweeps
        for k in range(0, draws.shape[1], 2):
            lateness, moment = int(draws[step, k] * 9), int(draws[step, k + 1] * time)
            for i in range(rows):
                left[i] = right[i] = 0
                for j in range(columns):
                    covered = earliest[i, j] + (latest[i, j] - earliest[i, j]) * lateness // 8
                    left[i] += covered <= moment
                    right[i] += covered - rest[i, j] <= moment
            weight, most = weights[step] + 1, _heaviest(rest, left, right, nested, time)
            while weight <= most:
                subtract(rest, weight, left, right)
                time_left = greatest_potential(rest, collision, nested, distance)[1]
                subtract(rest, -weight, left, right)
                sweeps += 1
                if weight + time_left > time:
                    most = weight - 1
                else:
                    weights[step] = weight
                    for i in range(rows):
                        lefts[step, i], rights[step, i] = left[i], right[i]
                weight = (weights[step] + most) // 2 + 1
        sweeps += 2 + draws.shape[1] // 8
        subtract(rest, weights[step], lefts[step], rights[step])
    return weights, lefts, rights, sweeps
