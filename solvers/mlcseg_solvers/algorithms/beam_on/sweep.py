"""Engelbeen and Fiorini's Algorithms 2 to 4: the greatest potential, a column at a time.

In a sweep, all leaves move from left to right. The rules can make a row's leaves wait for other
rows. The *potential* of a row and position is minus the time that the row has waited up to there,
so the greatest potential that obeys the rules gives the shortest sweep. Each rule bounds the
difference of two potentials, and we call such a bound an *arc*.

Arrays are indexed ``[position, row]``, and their names follow the paper. ``up`` and ``down`` (σ+
and σ−) are the running sums of a row's upward and downward steps. ``pi`` is the potential, and
``ceiling`` (o) is the upper bound that earlier columns put on it. Tongue-and-groove shortens the
arcs between rows, which gives the method of Kamath et al.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector, frozen
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import sweep_is_optimal
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition, unequal_rows
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_NO_ARC = 2**62
_NO_SOURCE = -1


def solve(problem: Problem, run: Run) -> Outcome:
    a, rules = problem.a, problem.collimator
    if rules.max_leaf_distance == 0 and (reason := unequal_rows(a)):
        return Outcome(infeasible=reason)
    distance = leaf_distance(a, rules)
    potential, bound, path = greatest_potential(
        a, rules.collision, rules.tongue_and_groove, distance
    )
    if not sweep_is_optimal(rules):  # that bound holds only for one-way plans
        _, bound, path = greatest_potential(a, False, False, distance)
    return Outcome(standard_decomposition(a, potential), bound, critical_path=frozen(path))


def leaf_distance(a: Matrix, rules: Collimator) -> int:
    """Return the ``distance`` for ``greatest_potential``; one beyond the map's width never binds.

    Distance 0 needs no arcs either. It allows only maps of equal rows, and a sweep moves equal rows
    alike anyway.
    """
    return rules.max_leaf_distance or a.shape[1] + 1


@subroutine
def _greatest_chain(least: Vector, most: Vector, x: Vector, level: Vector, peak: Vector) -> None:
    """Algorithm 3: set ``x`` to the greatest ``x <= 0`` with ``least <= x[i] − x[i−1] <= most``.

    ``level`` holds the running sums of ``most``, and ``peak[i]`` the index of the highest level up
    to i. Both are scratch space. The paper keeps a sorted array, but only ever removes its last
    keys, so ``peak`` can replace it and the time is linear.
    """
    level[0] = peak[0] = 0
    for i in range(1, len(x)):
        level[i] = level[i - 1] + most[i]
        peak[i] = i if level[i] >= level[peak[i - 1]] else peak[i - 1]
    p = peak[len(x) - 1]
    shift = level[p]
    for i in range(p, len(x)):
        x[i] = level[i] - shift
    while p > 0:
        q = peak[p - 1]
        room_to_zero = shift - level[q]
        room_to_least = x[p] - least[p] - (level[p - 1] - shift)
        first = q if room_to_zero <= room_to_least else p - 1
        shift -= min(room_to_zero, room_to_least)
        for i in range(first, p):
            x[i] = level[i] - shift
        p = first


@subroutine
def _vertical_arc(
    up: Matrix, down: Matrix, j: int, i: int, k: int, collision: bool, tongue_and_groove: bool
) -> int:
    """Return the length of the arc from row ``i`` to its neighbour ``k``, or ``_NO_ARC``."""
    if tongue_and_groove and up[j, i] > down[j, i] and up[j, k] > down[j, k]:
        return int(max(up[j, k] - up[j, i], down[j, k] - down[j, i]))
    return int(up[j, k] - down[j, i]) if collision else _NO_ARC


@subroutine
def _critical_path(
    up: Matrix,
    down: Matrix,
    pi: Matrix,
    source: Matrix,
    last_row: int,
    collision: bool,
    tongue_and_groove: bool,
    distance: int,
) -> Matrix:
    """Return the ``(row, position)`` pairs of a path whose arcs are tight, from left to right.

    The walk goes backwards from the row that finishes last. In each column it follows tight arcs up
    or down to an ``anchor``, a row whose potential was set by an earlier column.
    """
    nodes = []
    i, j = last_row, len(pi) - 1
    while j >= 0:
        anchor = i
        for step in (-1, 1):
            if source[j, anchor] == _NO_SOURCE:
                anchor = i
                while source[j, anchor] == _NO_SOURCE and 0 <= anchor + step < pi.shape[1]:
                    k = anchor + step
                    arc = _vertical_arc(up, down, j, k, anchor, collision, tongue_and_groove)
                    if pi[j, k] + arc != pi[j, anchor]:
                        break
                    anchor = k
        nodes.append((i, j))
        while i != anchor:
            i += 1 if anchor > i else -1
            nodes.append((i, j))
        i, j = source[j, i], j - (1 if source[j, i] == i else distance)
    path = np.empty((len(nodes), 2), np.int64)
    for place, (i, j) in enumerate(nodes):
        path[-1 - place, 0], path[-1 - place, 1] = i, j
    return path


@kernel
def greatest_potential(
    a: Matrix, collision: bool, tongue_and_groove: bool, distance: int
) -> tuple[Matrix, int, Matrix]:
    """Return the potential of the shortest sweep, its beam-on time and a critical path.

    ``distance`` is the greatest leaf distance, and must be at least 1. A column's potential is
    final before the next column begins, because no arc leads to the left.
    """
    rows, columns = a.shape
    up, down = np.empty((columns + 1, rows), np.int64), np.empty((columns + 1, rows), np.int64)
    for i in range(rows):
        rise = before = 0
        for j in range(columns + 1):
            here = a[i, j] if j < columns else 0
            rise, before = rise + max(here - before, 0), here
            up[j, i], down[j, i] = rise, rise - here

    pi = np.zeros((columns + 1, rows), np.int64)
    source = np.empty((columns + 1, rows), np.int64)  # the row of the arc that sets the ceiling
    scratch = np.empty((5, rows), np.int64)
    least, most, x, level, peak = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    for j in range(columns + 1):
        ceiling = pi[j]
        for i in range(rows):
            ceiling[i], source[j, i] = pi[j - 1, i] if j else 0, i
        if j >= distance:  # Algorithm 2
            for sums in (up, down):
                slowest, mu = 0, _NO_ARC
                for i in range(rows):
                    if pi[j - distance, i] - sums[j - distance, i] < mu:
                        slowest, mu = i, pi[j - distance, i] - sums[j - distance, i]
                for i in range(rows):
                    if mu + sums[j, i] < ceiling[i]:
                        ceiling[i], source[j, i] = mu + sums[j, i], slowest
        if (collision or tongue_and_groove) and j < columns:  # Algorithm 4
            top = 0
            for i in range(1, rows + 1):
                arc = _NO_ARC
                if i < rows:
                    arc = _vertical_arc(up, down, j, i - 1, i, collision, tongue_and_groove)
                if arc == _NO_ARC:  # no arc joins rows top to i − 1 to the rows below
                    _greatest_chain(least[top:i], most[top:i], x[top:i], level, peak)
                    top = i
                    continue
                back = _vertical_arc(up, down, j, i, i - 1, collision, tongue_and_groove)
                offset = ceiling[i] - ceiling[i - 1]  # the paper adds this; it must be subtracted
                least[i], most[i] = -back - offset, arc - offset
            for i in range(rows):
                if x[i] < 0:
                    pi[j, i], source[j, i] = ceiling[i] + x[i], _NO_SOURCE

    last_row = beam_on_time = int(np.int64(0))  # for a literal, Numba would compile twice
    for i in range(rows):
        if up[columns, i] - pi[columns, i] > beam_on_time:
            last_row, beam_on_time = i, up[columns, i] - pi[columns, i]
    path = _critical_path(up, down, pi, source, last_row, collision, tongue_and_groove, distance)
    for i in range(rows):
        pi[columns, i] = up[columns, i] - beam_on_time
    return pi, beam_on_time, path
