"""Lower bounds on a row's change, for many boxes of weights at once.

A *box* gives each weight a range. We run the dynamic program of ``row_program``, but let the open
segments deliver any dose from the sum of their smallest weights to the sum of their largest, chosen
anew in each column. That gives a lower bound, which is exact if the box is a single point.

The costs of several boxes lie side by side as 16-bit integers, called *lanes*, so that one vector
instruction works on all of them.
"""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import (
    Matrix,
    RealMatrix,
    Reals,
    Shorts,
    Vector,
    WritableReals,
    frozen,
)
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_models.problems.closest import Closest

CEILING = 16_000  # costs are capped here, so that the sum of two fits in 16 bits


class Row(NamedTuple):
    """A row of the map, without its leading and trailing zeros.

    A run of bixels with the same target and bounds is one entry. ``repeats`` is the run's length.
    """

    target: Reals
    lower: Reals
    upper: Reals
    repeats: Reals
    norm: int

    @classmethod
    def all_of(cls, problem: Closest) -> list[Self]:
        rows = []
        for bixels in np.stack([problem.a, *problem.dose_bounds()], axis=2).astype(np.float64):
            if (dosed := np.flatnonzero(bixels[:, 0])).size:
                span = bixels[dosed[0] : dosed[-1] + 1]
                starts = np.flatnonzero(np.diff(span, axis=0, prepend=-1).any(axis=1))
                count = np.diff(starts, append=len(span)).astype(np.float64)
                target, lower, upper = (frozen(x.copy()) for x in span[starts].T)
                rows.append(cls(target, lower, upper, frozen(count), problem.norm))
        return rows


@inlined
def _subset_sums(weights: Matrix, first: int, lanes: int, sums: WritableReals) -> None:
    """Fill in ``sums[subset * lanes + lane]``, the subset's weight in box ``first + lane``."""
    for lane in range(lanes):
        sums[lane] = 0
    for k in range(weights.shape[1]):
        without, including = sums[: lanes << k], sums[lanes << k :]
        for lane in range(lanes):
            including[lane] = weights[min(first + lane, len(weights) - 1), k]
        for start in range(lanes, len(without), lanes):
            for lane in range(lanes):
                including[start + lane] = without[start + lane] + including[lane]


@inlined
def _column_costs(row: Row, j: int, sums: RealMatrix, scale: float, costs: Shorts) -> None:
    """Fill in the least cost of column ``j`` for each subset of open segments, in each lane."""
    target, lower, upper, rate = row.target[j], row.lower[j], row.upper[j], row.repeats[j] / scale
    least, most, is_squared = sums[0], sums[1], row.norm == 2
    for n in range(len(costs)):
        dose = min(max(target, least[n]), most[n])
        change = abs(dose - target)
        cost = min(rate * change * (change if is_squared else 1.0), CEILING)
        costs[n] = np.int16(np.int32(cost if (lower <= dose) & (dose <= upper) else CEILING))


@inlined
def _place_leaves(values: Shorts, lanes: int) -> None:
    """Let any segments open or finish between two columns.

    For each segment, the states form blocks of three equal parts: waiting, open and finished.
    """
    stride = lanes
    while stride < len(values):
        for first in range(0, len(values), 3 * stride):
            waiting, opened = values[first : first + stride], values[first + stride :]
            finished = values[first + 2 * stride :]
            for n in range(stride):
                opened[n] = least = min(opened[n], waiting[n])
                finished[n] = min(finished[n], least)
        stride *= 3


@inlined
def _add_costs(values: Shorts, costs: Shorts, subsets: Vector, lanes: int) -> None:
    for state, subset in enumerate(subsets):
        own, cost = values[state * lanes :], costs[subset * lanes :]
        for lane in range(lanes):
            own[lane] = min(np.int16(own[lane] + cost[lane]), np.int16(CEILING))


@kernel
def row_bounds(
    row: Row, least: Matrix, most: Matrix, subsets: Vector, scale: float, lanes: int
) -> Reals:
    """Return a lower bound on the row's change for each box.

    ``least`` and ``most`` hold the ends of the ranges, indexed ``[box, segment]``. Each column's
    cost is rounded down to a multiple of ``scale``, a power of two. The bound is infinite if the
    row cannot meet its dose bounds, or if its cost reaches ``CEILING`` × ``scale``.
    """
    bounds, sums = np.empty(len(least)), np.empty((2, lanes << least.shape[1]))
    values, costs = np.empty(lanes * len(subsets), np.int16), np.empty(sums.shape[1], np.int16)
    for first in range(0, len(least), lanes):
        _subset_sums(least, first, lanes, sums[0])
        _subset_sums(most, first, lanes, sums[1])
        for n in range(len(values)):
            values[n] = 0
        for j in range(len(row.target)):
            _column_costs(row, j, sums, scale, costs)
            _add_costs(values, costs, subsets, lanes)
            _place_leaves(values, lanes)
        for lane in range(min(lanes, len(least) - first)):
            value = values[len(values) - lanes + lane]
            bounds[first + lane] = value * scale if value < CEILING else np.inf
    return bounds
