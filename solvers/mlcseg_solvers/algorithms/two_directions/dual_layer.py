"""``layer-search``: a lower bound and a local search for two crossed layers of leaves.

A closed bixel is *enclosed* if it lies between open ones both in its row and in its column. Two
layers can form a set of open bixels exactly when it encloses none. The search keeps one such set, a
*shape*, for each unit of beam-on time.
"""

import math
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Matrix, WritableTables
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.layers import hull_plan
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.two_directions import MOST_BIXELS_IN_MODEL, rotation
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.nested import model_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True)
class Tuning:
    share_for_turning: float = 0.5
    most_cells: int = 20_000_000  # bixels × units of time
    moves_per_cell: int = 3_000
    moves_per_slice: int = 50_000  # between two checks of the time limit
    temperatures: tuple[float, ...] = (0.15, 0.15, 0.15, 0.3)  # of the slices, in turn


TUNING = Tuning()


def solve(problem: Problem, run: Run) -> Outcome:
    a, collision, best = problem.a, problem.collimator.collision, run.incumbent(problem)
    with run.stage("a turning head", TUNING.share_for_turning):
        turning = MinBeamOnTime(a, Collimator(rotation=True, collision=collision))
        best.offer(rotation.solve(turning, run).plan)
    best.raise_bound(_enclosure_bound(a))
    if not (best.is_over() or collision) and best.objective * a.size <= TUNING.most_cells:
        with run.stage("local search"):
            _shorten(a, best, run)
    for name in ("enumerated", "layers-indexed") if a.size <= MOST_BIXELS_IN_MODEL else ():
        if not best.is_over() and (exact := model_outcome(problem, run, name)):
            best.absorb(exact)
            break
    return best.outcome()


def _enclosure_bound(a: Matrix) -> int:
    """Return a lower bound on the beam-on time.

    A segment that opens a bixel on each of the four sides of a fifth opens the fifth too. So in
    each unit of time, the dose of the four less that of the fifth is at most 3.
    """
    around = sum(
        np.flip(np.maximum.accumulate(np.flip(a, axis), axis), axis)
        + np.maximum.accumulate(a, axis)
        for axis in (0, 1)
    )
    return int(max(a.max(), -(-(around - a).max() // 3)))


def _shorten(a: Matrix, best: Incumbent, run: Run) -> None:
    """Remove units of time from the incumbent, until the remaining shapes cannot be repaired.

    The dose of the removed shapes is added to the others, and annealing then moves it about until
    no bixel is enclosed.
    """
    assert best.plan is not None
    shapes = best.plan.shapes(a.shape[1]).repeat(best.plan.weights, axis=0)
    for turn in (np.asarray, np.transpose):  # equal rows, or equal columns, can share segments
        lines, which = np.unique(turn(a), axis=0, return_inverse=True)
        if lines.max(axis=1).sum() < len(shapes):
            levels = ((k, line > t) for k, line in enumerate(lines) for t in range(line.max()))
            shapes = np.array([turn(np.outer(which == k, opened)) for k, opened in levels])
    seed = 10**6 * (run.seed or 0)
    while True:
        best.offer_unbuilt(len(shapes), partial(_plan_of, shapes))
        if best.is_over():
            return
        drop = max((len(shapes) - int(best.bound)) // 8, 1)
        trial = np.delete(shapes, shapes.sum(axis=(1, 2)).argsort()[:drop], axis=0)
        missing = a - trial.sum(axis=0)
        trial = (trial | ((~trial).cumsum(axis=0) <= missing)).astype(np.int64)
        slices = math.ceil(TUNING.moves_per_cell * trial.size / TUNING.moves_per_slice)
        for temperature in islice(cycle(TUNING.temperatures), slices):
            seed += 1
            if run.should_stop() or not _anneal(trial, temperature, TUNING.moves_per_slice, seed):
                break
        if _anneal(trial, 0.0, 0, 0):
            return
        shapes = trial[trial.any(axis=(1, 2))] > 0


def _plan_of(shapes: NDArray[np.bool_]) -> Plan:
    distinct, weights = np.unique(shapes, axis=0, return_counts=True)
    return hull_plan(weights, distinct)


@subroutine
def _find_ends(line: Matrix, ends: Matrix, k: int) -> None:
    """Store the first and last open bixel of line ``k``. In a closed line, first exceeds last."""
    first, last = 0, line.shape[1] - 1
    while first <= last and not line[k, first]:
        first += 1
    while last > first and not line[k, last]:
        last -= 1
    ends[k, 0], ends[k, 1] = first, last


@subroutine
def _enclosed(lines: Matrix, ends: Matrix, crossing_ends: Matrix, k: int) -> int:
    """Count the enclosed bixels of line ``k``."""
    count = 0
    for j in range(ends[k, 0] + 1, ends[k, 1]):
        count += (lines[k, j] == 0) & (crossing_ends[j, 0] < k) & (k < crossing_ends[j, 1])
    return count


@subroutine
def _flip(shape: Matrix, row_ends: Matrix, column_ends: Matrix, i: int, j: int) -> int:
    """Open or close a bixel, and return the change in enclosed bixels."""
    change = 0
    for sign in (-1, 1):
        change += sign * _enclosed(shape, row_ends, column_ends, i)
        change += sign * _enclosed(shape.T, column_ends, row_ends, j)
        inside = row_ends[i, 0] < j < row_ends[i, 1] and column_ends[j, 0] < i < column_ends[j, 1]
        change -= sign * (inside and not shape[i, j])  # counted twice
        if sign < 0:
            shape[i, j] ^= 1
            _find_ends(shape, row_ends, i)
            _find_ends(shape.T, column_ends, j)
    return change


@kernel
def _anneal(shapes: WritableTables, temperature: float, moves: int, seed: int) -> int:
    """Move units of dose between shapes, and return how many bixels are still enclosed.

    A move takes one bixel out of one shape and puts it into another, so the total dose never
    changes. Moves are accepted by the Metropolis rule, and the search ends once no bixel is
    enclosed.
    """
    count, rows, columns = shapes.shape
    row_ends, column_ends = (
        np.empty((count, rows, 2), np.int64),
        np.empty((count, columns, 2), np.int64),
    )
    enclosed = np.zeros(count, np.int64)
    for s in range(count):
        for j in range(columns):
            _find_ends(shapes[s].T, column_ends[s], j)
        for i in range(rows):
            _find_ends(shapes[s], row_ends[s], i)
            enclosed[s] += _enclosed(shapes[s], row_ends[s], column_ends[s], i)
    total = enclosed.sum()
    np.random.seed(seed % 2**32)  # noqa: NPY002  (Numba's own generator)
    for _ in range(moves):
        if not total:
            break
        draw = np.random.random() * count * count * rows * columns  # noqa: NPY002
        pair, cell = divmod(int(draw), rows * columns)
        (s, t), (i, j) = divmod(pair, count), divmod(cell, columns)
        if shapes[s, i, j] == shapes[t, i, j]:
            continue
        first = _flip(shapes[s], row_ends[s], column_ends[s], i, j)
        second = _flip(shapes[t], row_ends[t], column_ends[t], i, j)
        if first + second <= -temperature * math.log(1 - draw % 1):
            total += first + second
        else:
            _flip(shapes[s], row_ends[s], column_ends[s], i, j)
            _flip(shapes[t], row_ends[t], column_ends[t], i, j)
    return int(total)
