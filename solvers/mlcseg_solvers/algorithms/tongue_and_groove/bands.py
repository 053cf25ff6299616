"""Linear programs on a band of neighbouring rows.

The LP of a band alone gives a lower bound for the whole map. If the rows just above and below a
band keep their openings, the band can also be planned again without changing the rest of the plan.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import highspy
import numpy as np

from mlcseg_models.core.arrays import Matrix, Reals
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.lattice import (
    LEFT,
    MOVE,
    RIGHT,
    ROW,
    SOURCE,
    TAIL,
    Lattice,
    column_moves,
    lattice,
)
from mlcseg_models.machine.networks.linking import RowUse, tabled_uses
from mlcseg_models.machine.networks.openings import allowed_openings
from mlcseg_solvers.algorithms.common.lattice_program import TOLERANCE, heavy_paths, least_flow
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.backends.highs import loaded_highs, solve_program
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.run import Run

_RULES = Collimator(tongue_and_groove=True)
_TRIES_PER_STEP = 4
_MOST_ARCS_FOR_SIMPLEX = 20_000


def band_bound(a: Matrix, run: Run) -> int:
    """Return a lower bound on the beam-on time, from the LP's dual values.

    The dual values give a value to the map and to every segment. A plan needs at least the map's
    value divided by the greatest value of a segment. That holds for any dual values, so the bound
    does not depend on the tolerances of HiGHS.
    """
    network = lattice(a, allowed_openings(a, _RULES), _RULES)
    with loaded_highs(least_flow(a, network), run, inner=True) as highs:
        if len(network.arcs) > _MOST_ARCS_FOR_SIMPLEX:
            highs.setOptionValue("solver", "pdlp")  # far faster here, and rough dual values will do
        highs.run()
        if not (solution := highs.getSolution()).dual_valid:
            return 0
        duals = np.zeros((len(a), a.shape[1] + 1))
        duals[:, :-1] = np.reshape(solution.row_dual[: a.size], a.shape)
    costs = duals[:, np.newaxis, :] - duals[:, :, np.newaxis]
    best_segment_value = -lightest_segment(costs, open_reach(a), *column_moves(a, True), False)[0]
    terms = (duals[:, :-1] * np.diff(a, prepend=0)).ravel()
    map_value = math.fsum(terms) - 1e-15 * abs(terms).sum()
    rounding = 1e-15 * len(a) * abs(duals).max(axis=1).sum()
    return math.ceil(map_value / (best_segment_value + rounding)) if best_segment_value > 0 else 0


def dive(
    a: Matrix, old: list[RowUse], kept: Collection[int], enough: int, too_long: int, run: Run
) -> list[RowUse] | None:
    """Plan a band again, and return each row's openings, or ``None`` if the dive fails.

    The rows in ``kept`` keep their ``old`` openings. The new beam-on time must be below
    ``too_long``, and need not be below ``enough``.

    Each round solves the LP, splits its flow into paths, and fixes the integer part of each path's
    weight and one more unit of some path. If that raises the time too far, it tries another path.
    """
    network, program = _replanning(a, old, kept, enough, too_long)
    lower, starts_path = program.lower, network.arcs[:, TAIL] == SOURCE
    fixed = np.zeros(len(lower))
    with loaded_highs(program, run, inner=True) as highs:

        def solved_time() -> float:
            highs.run()
            if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                return math.inf
            total = float(np.array(highs.getSolution().col_value) @ starts_path)
            return math.ceil(total - 10 * TOLERANCE)

        def solve_with(path: Matrix, units: float) -> float:
            bounds = np.maximum(fixed[path] + units, lower[path])
            highs.changeColsBounds(len(path), path.astype(np.int32), bounds, program.upper[path])
            return solved_time()

        if len(network.arcs) > _MOST_ARCS_FOR_SIMPLEX:
            highs.setOptionValue("solver", "ipm")
        else:
            highs.setOptionValue("presolve", "off")
        time = solved_time()
        highs.setOptionValue("solver", "simplex")
        aim = max(enough, time)
        while time < too_long and not run.should_stop():
            flow = np.array(highs.getSolution().col_value)
            if (abs(flow - np.rint(flow))[network.arcs[:, ROW] != MOVE] < TOLERANCE).all():
                return _uses(network, flow, len(a))
            paths = sorted(heavy_paths(network, flow - fixed), key=lambda p: -((p[0] + 1e-6) % 1))
            for weight, path in paths:
                fixed[path] += math.floor(weight + TOLERANCE)
            if not paths:
                return None
            solve_with(np.flatnonzero(fixed), 0)
            trials: list[tuple[float, int]] = []
            for _, path in paths[:_TRIES_PER_STEP]:
                trials.append((solve_with(path, 1), len(trials)))
                if trials[-1][0] <= aim:
                    break
                solve_with(path, 0)
            path = paths[min(trials)[1]][1]
            time = solve_with(path, 1)
            fixed[path] += 1
            aim = max(aim, time)
    return None


def branch_and_bound(a: Matrix, bound: int, too_long: int, run: Run) -> tuple[list[RowUse], float]:
    """Solve the integer program for a plan shorter than ``too_long``.

    Return each row's openings, or an empty list if no plan was found, and a lower bound.
    """
    network = lattice(a, allowed_openings(a, _RULES), _RULES)
    program = least_flow(a, network, integer=True)
    program = program.with_row(program.cost, bound, too_long - 1)
    solution = solve_program(program, run)
    if solution.values is None or not program.is_satisfied_by(solution.values):
        proved = too_long if solution.infeasible else bound if solution.finished else solution.bound
        return [], min(proved, too_long)
    return _uses(network, solution.values, len(a)), solution.bound


def _replanning(
    a: Matrix, old: list[RowUse], kept: Collection[int], enough: int, too_long: int
) -> tuple[Lattice, Program]:
    """Return the network and the LP in which the ``kept`` rows stay as they are.

    If only one beam-on time is of interest, the LP minimises the use of new openings instead of the
    time, which halves the number of simplex pivots.
    """
    allowed = allowed_openings(a, _RULES)
    times = np.zeros(allowed.shape)
    for i, use in enumerate(old):
        times[i, *use.openings] = use.times
    for i in kept:
        allowed[i] = times[i] > 0
        allowed[i, 0, 0] = True
    network = lattice(a, allowed, _RULES)
    row, left, right = network.arcs[:, ROW:].T
    is_open, old_times = (row != MOVE) & (left < right), times[row, left, right]
    program = least_flow(a, network)
    program = program.with_row(program.cost, 0, too_long - 1)
    cost = 1.0 * (is_open & (old_times == 0)) if enough == too_long - 1 else program.cost
    return network, replace(program, cost=cost, lower=old_times * (is_open & np.isin(row, [*kept])))


def _uses(network: Lattice, flow: Reals, rows: int) -> list[RowUse]:
    """Round a flow to the open intervals of each row and their times."""
    times = np.rint(flow).astype(np.int64) * (network.arcs[:, LEFT] < network.arcs[:, RIGHT])
    return tabled_uses(network.arcs[:, ROW:], times, rows)
