"""The ``split-dose`` formulation as arrays, and plans from a split of the dose."""

import math

import highspy
import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Matrix, RealMatrix
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.algorithms.two_directions.first_order import nearly_optimal_split
from mlcseg_solvers.backends.highs import loaded_highs
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.outcome import StopReason
from mlcseg_solvers.engine.run import Run

MOST_BIXELS_FOR_SIMPLEX = 2_500


def split_time(a: Matrix, horizontal: Matrix, collision: bool) -> int:
    """Return the least beam-on time of a split; ``horizontal`` is the dose along the rows."""
    doses = (np.ascontiguousarray(dose) for dose in (horizontal, (a - horizontal).T))
    return sum(greatest_potential(dose, collision, False, dose.shape[1] + 1)[1] for dose in doses)


def split_plan(a: Matrix, horizontal: Matrix, collision: bool, run: Run) -> Plan:
    """Return a plan for that split, with its least beam-on time and few segments."""
    doses = (np.ascontiguousarray(dose) for dose in (horizontal, (a - horizontal).T))
    return in_two_directions(*(greedy_plan(b, Collimator(collision=collision), run) for b in doses))


def split_program(a: Matrix, collision: bool) -> Program:
    """Return the LP relaxation.

    The variables are, in order: each bixel's dose h along the rows, the time at which the row
    leaves cover it, the time at which the column leaves cover it, and the two directions' beam-on
    times.
    """
    size, flat = a.size, a.ravel()
    cell = np.arange(size).reshape(a.shape)
    longest = float(np.maximum(np.diff(a, prepend=0), 0).sum())
    rows, columns, limits = [], [], []
    entries: list[RealMatrix] = []
    count = 0

    def at_least(limit: Matrix | int, *terms: tuple[Matrix | int, int]) -> None:
        nonlocal count
        limit, *places = (x.ravel() for x in np.broadcast_arrays(limit, *(t[0] for t in terms)))
        rows.extend([np.arange(count, count + len(limit))] * len(terms))
        columns.extend(places)
        entries.extend(np.full(len(limit), float(sign)) for _, sign in terms)
        limits.append(limit)
        count += len(limit)

    for d, h in enumerate((cell, cell.T)):
        # The dose is base + sign·h. A bixel is covered at time y, and uncovered at y − dose.
        y, base, sign = h + (d + 1) * size, flat[h] * d, 1 - 2 * d
        at_least(base[:, 0], (y[:, 0], 1), (h[:, 0], -sign))
        at_least(0, (y[:, 1:], 1), (y[:, :-1], -1))
        steps = (h[:, 1:], -sign), (h[:, :-1], sign)
        at_least(np.diff(base), (y[:, 1:], 1), (y[:, :-1], -1), *steps)
        at_least(0, (3 * size + d, 1), (y[:, -1], -1))
        for own, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])) if collision else ():
            at_least(-base[own], (y[other], 1), (y[own], -1), (h[own], sign))
    places = np.concatenate(rows), np.concatenate(columns)
    matrix = scipy.sparse.csc_array((np.concatenate(entries), places), (count, 3 * size + 2))
    cost, upper = (
        np.repeat([0.0, 1.0], [3 * size, 2]),
        np.append(flat, np.full(2 * size + 2, longest)),
    )
    return Program.of(matrix, cost, (np.concatenate(limits), np.inf), (0, upper))


def relaxed_split(a: Matrix, run: Run) -> tuple[RealMatrix, float, StopReason | None]:
    """Solve the LP without collision.

    Return the dose along the rows, a lower bound, and the reason if the run stopped early.
    """
    if a.size <= MOST_BIXELS_FOR_SIMPLEX:
        program = split_program(a, collision=False)
        with run.stage("simplex method", 0.8), loaded_highs(program, run, inner=True) as highs:
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution = highs.getSolution()
                horizontal = np.reshape(solution.col_value[: a.size], a.shape).clip(0, a)
                bound = program.dual_bound(np.array(solution.row_dual))
                return horizontal, float(max(bound, a.max())), None
    with run.stage("first-order method", 0.8):
        return *nearly_optimal_split(a, run), run.should_stop()


def integer_bound(bound: float) -> int:
    """Round a lower bound up to an integer, allowing for floating-point errors."""
    return math.ceil(bound - 1e-6 - 1e-14 * bound)
