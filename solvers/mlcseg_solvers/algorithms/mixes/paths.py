"""Pricing: the segment of greatest worth, as a longest path with one opening in each row.

The worth of a segment is the sum of the prices (dual values) of its open bixels. The table that
says which openings may follow each other is the one that the flow formulations use. The path also
counts open rows, for ``connected`` and for the total height of ``min_field``. Under
``max_leaf_distance`` each bank of leaves must lie in a *window* of positions, and the path is run
for each pair of windows. It ignores ``one_way``, and the height of the blocks of ``min_field``.
"""

from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from mlcseg_models.core.arrays import (
    FlagMatrix,
    OpeningFlags,
    RealMatrix,
    Vector,
    frozen,
)
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.machine.networks.openings import Openings, allowed_openings, fit_together
from mlcseg_models.problems.problem import Problem, with_collimator
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.nested import loaded_off_the_clock
from mlcseg_solvers.engine.run import Run

_blocks = Deferred(f"{__package__}.blocks", "Blocks")


class _Graph(NamedTuple):
    left: Vector  # of each opening
    right: Vector
    fits: OpeningFlags  # [upper row, lower opening, upper opening]; one table if all rows are alike
    total_height: int
    connected: bool
    distance: int


class Pricing(Protocol):
    """A way to find the segment of greatest worth.

    Attributes:
        is_exact: the segments that it finds obey all the rules on single segments.
    """

    is_exact: bool

    def best_segment(
        self, prices: RealMatrix, may_open: FlagMatrix
    ) -> tuple[float, Segment | None]:
        """Return the greatest worth of a segment, which is −∞ if there is none, and the segment."""


def pricings_for(problem: Problem, run: Run) -> list[Pricing]:
    """Return the pricings that apply, which are none if the map is too large.

    If no pricing keeps all the rules there may be two, and each gives a valid lower bound.
    """
    (rows, columns), rules = problem.a.shape, problem.collimator
    if rows * ((columns + 1) * (columns + 2) // 2) ** 2 > TUNING.most_pairs_of_openings:
        return []
    if FieldSize.of(rules, columns).height == 1:
        return [_Paths(problem)]
    binds_rows = rules.tongue_and_groove or rules.max_leaf_distance is not None
    return [loaded_off_the_clock(_blocks, run)(problem), *([_Paths(problem)] if binds_rows else [])]


class _Paths:
    def __init__(self, problem: Problem) -> None:
        rules, (rows, columns) = replace(problem.collimator, one_way=False), problem.a.shape
        openings = Openings(*np.nonzero(allowed_openings(np.ones((1, columns), int), rules)[0]))
        posed, self._field = with_collimator(problem, rules), FieldSize.of(rules, columns)
        gaps = range(rows - 1 if rules.tongue_and_groove else min(rows - 1, 1))
        fits = np.empty((len(gaps), len(openings.left), len(openings.left)), bool)
        for i in gaps:
            fits[i] = fit_together(posed, i, openings, openings).T
        left, right = (frozen(bank.copy()) for bank in openings)
        distance = columns if rules.max_leaf_distance is None else rules.max_leaf_distance
        self._graph = _Graph(
            left,
            right,
            frozen(fits),
            self._field.total_height,
            rules.connected,
            min(distance, columns),
        )
        self.is_exact = self._field.height == 1

    def best_segment(
        self, prices: RealMatrix, may_open: FlagMatrix
    ) -> tuple[float, Segment | None]:
        worth, path = _best_path(np.ascontiguousarray(prices), may_open, self._graph)
        if worth == -np.inf:
            return worth, None
        left, right = (tuple(bank[path].tolist()) for bank in self._graph[:2])
        return worth, Segment(1, left, right)


@subroutine
def _phase_after(phase: int, is_open: bool, graph: _Graph) -> int:
    """Return the phase of a path after one more row, or −1 if that row is forbidden.

    The phase counts consecutive open rows, up to the total height f. Phase f + 1 means that this
    height has been reached and the last row is closed.
    """
    f = graph.total_height
    if is_open:
        return -1 if phase > f and graph.connected else min(phase + 1, f)
    return f + 1 if phase >= f else -1 if phase and graph.connected else 0


@subroutine
def _longest_path(worths: RealMatrix, nodes: Vector, graph: _Graph) -> tuple[float, Vector]:
    """Return the greatest worth of a path over the openings ``nodes``, and each row's opening.

    ``best[i, phase, v]`` is the greatest worth of the rows up to i if row i has opening
    ``nodes[v]``. The worth is −∞ if there is no path.
    """
    rows, count, phases = len(worths), len(nodes), graph.total_height + 2
    best = np.full((rows, phases, count), -np.inf)
    before = np.empty((rows, phases, count), np.int64)  # as phase × count + node
    is_open = graph.left[nodes] < graph.right[nodes]
    for v in range(count):
        best[0, _phase_after(0, is_open[v], graph), v] = worths[0, nodes[v]]
    for i in range(1, rows):
        fits = graph.fits[(i - 1) % len(graph.fits)]
        for phase in range(phases):
            alive = np.flatnonzero(best[i - 1, phase] > -np.inf)
            alive = alive[np.argsort(-best[i - 1, phase][alive], kind="mergesort")]
            for v in range(count if len(alive) else 0):
                after, own = _phase_after(phase, is_open[v], graph), worths[i, nodes[v]]
                for u in alive[: len(alive) * (after >= 0)]:  # the first that fits is the best
                    if best[i - 1, phase, u] + own <= best[i, after, v]:
                        break
                    if fits[nodes[v], nodes[u]]:
                        best[i, after, v] = best[i - 1, phase, u] + own
                        before[i, after, v] = phase * count + u
                        break
    state = (phases - 2) * count + best[-1, -2:].argmax()
    worth, path = best[-1].ravel()[state], np.zeros(rows, np.int64)
    for i in range(rows - 1 if worth > -np.inf else -1, -1, -1):
        path[i], state = nodes[state % count], before[i].ravel()[state]
    return worth, path


@subroutine
def _best_in_windows(
    worths: RealMatrix, enough: float, hint: Vector, columns: int, graph: _Graph
) -> tuple[float, Vector]:
    """Return the best path whose banks each lie in a window of ``max_leaf_distance``.

    ``hint`` is the best path without that rule, and ``enough`` is its worth, which no path can
    beat. The windows that hold its open rows are tried first.
    """
    left, right, distance = graph.left, graph.right, graph.distance
    most, choice, inside = -np.inf, hint, np.empty(len(left), np.int64)
    places = columns - distance + 1
    for is_later, p, q in np.ndindex(2, places, places):
        misses_hint = False
        for v in hint:
            is_inside = p <= left[v] <= p + distance and q <= right[v] <= q + distance
            misses_hint |= left[v] < right[v] and not is_inside
        if q < p or misses_hint != is_later or most >= enough:
            continue
        count, ceiling = 0, 0.0
        for v in range(len(left)):
            inside[count] = v
            count += p <= left[v] <= p + distance and q <= right[v] <= q + distance
        for i in range(len(worths) if count else 0):
            ceiling += worths[i][inside[:count]].max()
        if count and ceiling > most:
            worth, path = _longest_path(worths, inside[:count], graph)
            if worth > most:
                most, choice = worth, path
    return most, choice


@kernel
def _best_path(prices: RealMatrix, may_open: FlagMatrix, graph: _Graph) -> tuple[float, Vector]:
    """Return the greatest worth of a segment within ``may_open``, and each row's opening."""
    (rows, columns), left, right, distance = prices.shape, graph.left, graph.right, graph.distance
    worths = np.full((rows, len(left)), -np.inf)
    sums, barred = np.zeros(columns + 1), np.zeros(columns + 1, np.int64)
    for i in range(rows):
        for j in range(columns):
            sums[j + 1], barred[j + 1] = sums[j] + prices[i, j], barred[j] + (not may_open[i, j])
        for v in range(len(left)):
            if barred[left[v]] == barred[right[v]]:
                worths[i, v] = sums[right[v]] - sums[left[v]]
    worth, path = _longest_path(worths, np.arange(len(left)), graph)
    if distance == columns or worth == -np.inf:
        return worth, path
    return _best_in_windows(worths, worth, path, columns, graph)
