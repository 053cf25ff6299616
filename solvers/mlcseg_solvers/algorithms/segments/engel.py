"""Engel's heuristic: repeatedly take the heaviest segment that keeps the beam-on time least.

A row's *complexity* is the sum of its upward steps, which is the least time that it needs. Its
*gap* is the time to spare: the beam-on time less its complexity.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Positions, Vector, WritableMatrix, frozen
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan

_CELLS_PER_CALL = 1_000_000


def engel_steps(rest: WritableMatrix) -> Plan:
    """Subtract the next few segments from ``rest``, and return them.

    Their number is limited, so that the caller can check the time limit between calls.
    """
    weights, left, right = _peel(rest, min(max(_CELLS_PER_CALL // rest.size, 1), 64))
    return Plan(frozen(weights), frozen(left), frozen(right))


@subroutine
def _step(row: Vector, j: int) -> int:
    return int((row[j] if j < len(row) else 0) - (row[j - 1] if j else 0))


@subroutine
def _complexity(row: Vector) -> int:
    total = 0
    for j in range(len(row)):
        total += max(_step(row, j), 0)
    return total


@kernel
def heaviest_weight(a: Matrix, time: int) -> int:
    """Return the greatest weight u that leaves every row a complexity of at most ``time − u``.

    Each row may stay closed, or subtract u from one interval between a rise and a fall.
    """
    weight = time
    for row in a:
        gap = time - _complexity(row)
        best = gap  # the row stays closed
        for left in range(len(row)):
            rise, lowest = _step(row, left), row[left]
            for right in range(left + 1, len(row) + 1 if rise > 0 else 0):
                lowest = min(lowest, row[right - 1])
                if min(lowest, rise + gap) <= best or best >= weight:
                    break
                fall = -_step(row, right)
                if fall > 0:
                    best = max(best, min(lowest, min(rise, fall) + gap, (rise + fall + gap) // 2))
        weight = min(weight, best)
    return weight


@subroutine
def _best_interval(row: Vector, weight: int, gap: int) -> tuple[int, int]:
    """Return a row's left and right leaf for this weight, among those that its gap allows.

    The best interval turns the most steps and entries into zeros, and then is the longest.
    """
    best, choice = -1 if weight > gap else 0, (0, 0)
    for left in range(len(row)):
        rise = _step(row, left)
        potential = int(rise == weight and row[left] != weight)
        for right in range(left + 1, len(row) + 1 if rise > 0 and weight - rise <= gap else 0):
            if row[right - 1] < weight:
                break
            potential += row[right - 1] == weight
            fall = -_step(row, right)
            if fall > 0 and max(weight - rise, 0) + max(weight - fall, 0) <= gap:
                ends_flat = fall == weight and row[right - 1] != weight
                score = (potential + ends_flat) * (len(row) + 1) + right - left
                if score > best:
                    best, choice = score, (left, right)
    return choice


@kernel
def _peel(rest: WritableMatrix, most: int) -> tuple[Vector, Positions, Positions]:
    """Subtract up to ``most`` segments, and return their weights and left and right leaves."""
    weights = np.empty(most, np.int64)
    left, right = np.empty((most, len(rest)), np.int16), np.empty((most, len(rest)), np.int16)
    time = count = 0
    for row in rest:
        time = max(time, _complexity(row))
    while time and count < most:
        weight = weights[count] = heaviest_weight(rest, time)
        for i in range(len(rest)):
            p, q = _best_interval(rest[i], weight, time - _complexity(rest[i]))
            left[count, i], right[count, i] = p, q
            for j in range(p, q):
                rest[i, j] -= weight
        time, count = time - weight, count + 1
    return weights[:count], left[:count], right[:count]
