"""Linear programs on a band of neighbouring rows.

A band alone gives a lower bound. A band between two rows that keep their openings can be planned
anew without touching the rest of the plan.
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
    """Bound the beam-on time by the LP's prices, checked so that no tolerance of HiGHS counts.

    If no segment is worth more than w at these prices, a plan needs the map's worth divided by w.
    """
    network = lattice(a, allowed_openings(a, _RULES), _RULES)
    with loaded_highs(least_flow(a, network), run, inner=True) as highs:
        if len(network.arcs) > _MOST_ARCS_FOR_SIMPLEX:
            highs.setOptionValue("solver", "pdlp")  # far faster here, and rough prices will do
        highs.run()
        if not (solution := highs.getSolution()).dual_valid:
            return 0
        prices = np.zeros((len(a), a.shape[1] + 1))
        prices[:, :-1] = np.reshape(solution.row_dual[: a.size], a.shape)
    costs = prices[:, np.newaxis, :] - prices[:, :, np.newaxis]
    dearest = -lightest_segment(costs, open_reach(a), *column_moves(a, True), False)[0]
    terms = (prices[:, :-1] * np.diff(a, prepend=0)).ravel()
    worth = math.fsum(terms) - 1e-15 * abs(terms).sum()
    rounding = 1e-15 * len(a) * abs(prices).max(axis=1).sum()
    return math.ceil(worth / (dearest + rounding)) if dearest > 0 else 0


def dive(
    a: Matrix, old: list[RowUse], kept: Collection[int], enough: int, too_long: int, run: Run
) -> list[RowUse] | None:
    """Plan a band anew in less than ``too_long``; less than ``enough`` is of no use.

    Solve the LP, fix the whole part of each path's weight and one more unit of some path, and
    solve again. If that raises the time too far, try another path.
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
    """Look for a plan shorter than ``too_long`` with the integer program. Also give a bound."""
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

    Where just one time will do, the LP minimises new openings instead, which halves the pivots.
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
    times = np.rint(flow).astype(np.int64) * (network.arcs[:, LEFT] < network.arcs[:, RIGHT])
    return tabled_uses(network.arcs[:, ROW:], times, rows)
