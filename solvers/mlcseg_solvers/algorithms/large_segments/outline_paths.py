"""The dearest large segments, by a longest path over their outlines.

A state is a row's opening, how long each side has stood since it last moved in or out, and the
height so far. A side may turn round only after ``height`` rows. Between rows one side moves at a
time, through the lattice of intervals, so the time is O(mn²) for fixed parameters.

For height 1 this is exact. Otherwise it is a relaxation: it lets a narrow part drift sideways
faster than blocks can cover, and parts of an unconnected segment lie close. Without ``drift`` a
side may not move in while the other has just moved out; every connected segment is then valid,
though some valid ones are missed.
"""

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals
from mlcseg_models.core.compiled import kernel, subroutine

_Values = NDArray[np.float64]
# A side's state: 0 once it has stood for h rows; 1 to h − 1, rows since it moved out; and
# h to 2h − 2, rows since it moved in.


def table_size(shape: tuple[int, ...], height: int, total_height: int) -> int:
    phases = total_height if total_height > height else 1
    return shape[0] * phases * (2 * height - 1) ** 2 * (shape[1] + 1) ** 2


@subroutine
def _drifts(move: int, other: int, h: int) -> bool:
    return move > 0 and 0 < other < h


@subroutine
def _after(state: int, move: int, h: int) -> int:
    """A side's next state if it moves out (−1), stands (0) or moves in (1); −1 if it may not."""
    if move == 0:
        return 0 if state in (0, h - 1, 2 * h - 2) else state + 1
    if state and (state >= h) != (move > 0):
        return -1
    return 0 if h == 1 else h if move > 0 else 1


@subroutine
def _move_side(
    old: _Values, new: _Values, w: int, h: int, first: int, last: int, drift: bool
) -> None:
    """Make the moves from ``first`` to ``last`` on the side indexed first: [side, other, p, q]."""
    positions = old.shape[2]
    for move in range(first, last + 1):
        for state in range(old.shape[0]):
            after = _after(state, move, h)
            for other in range(old.shape[1] if after >= 0 else 0):
                if not drift and _drifts(move, other, h):
                    continue
                source, target = old[state, other], new[after, other]
                for q in range(w, positions):
                    best = -np.inf
                    for k in range(q - w + 1):
                        p = k if move >= 0 else q - w - k
                        target[p, q] = max(target[p, q], best if move else source[p, q])
                        best = max(best, source[p, q])


@subroutine
def _mirrored(values: _Values) -> _Values:
    return values.transpose(1, 0, 3, 2)[:, :, ::-1, ::-1]


@subroutine
def _best_start(ends: RealMatrix, i: int, connected: bool) -> int:
    """The row at which the best earlier part ends, or −1 if none is worth having."""
    choice = -1
    for k in range(0 if connected else i - 1):
        if choice < 0 or ends[k, 0] > ends[choice, 0]:
            choice = k
    return choice


@subroutine
def _best_before(
    old: _Values, x: int, s: int, t: int, p: int, q: int, w: int, h: int, drift: bool
) -> tuple[float, int, int, int]:
    """Find the best state with its left leaf at ``x`` that leads to the state ``s, t, p, q``."""
    best = -np.inf, 0, 0, 0
    for u in range(len(old)):
        for v in range(len(old) if _after(u, np.sign(p - x), h) == s else 0):
            for y in range(max(x, p) + w, old.shape[2]):
                if old[u, v, x, y] > best[0] and _after(v, np.sign(y - q), h) == t:
                    drifts = _drifts(p - x, v, h) or _drifts(y - q, u, h)
                    best = (old[u, v, x, y], u, v, y) if drift or not drifts else best
    return best


@kernel
def dearest_outlines(
    prices: RealMatrix,
    w: int,
    h: int,
    f: int,
    max_left: int,
    min_right: int,
    min_opening: int,
    connected: bool,
    drift: bool,
) -> tuple[Reals, Matrix, Matrix]:
    """For each last row, return the greatest worth of a segment, and its left and right leaves."""
    rows, positions = prices.shape[0], prices.shape[1] + 1
    states, phases, fresh = 2 * h - 1, f if f > h else 1, _after(0, -1, h)
    may_close = min_right <= max_left
    best = np.full((rows, phases, states, states, positions, positions), -np.inf)
    # ends[tall, i]: the worth and state of the best way to end at row i, if some part is tall yet.
    ends = np.full((2, rows, 6), -np.inf)
    starts = np.full((rows, phases, 3), -np.inf)  # the worth, and the earlier part's tall and row
    half, sums = np.empty(best.shape[2:]), np.zeros(positions)
    for i in range(rows):
        for phase in range(phases if i else 0):
            old, new = best[i - 1, phase], best[i, min(phase + 1, phases - 1)]
            half[:] = -np.inf  # a side that moves out goes last, so that the rows overlap
            _move_side(old, half, w, h, 1, 1, drift)
            _move_side(_mirrored(half), _mirrored(new), w, h, -1, 1, drift)
            half[:] = -np.inf
            _move_side(_mirrored(old), _mirrored(half), w, h, -1, 1, drift)
            _move_side(half, new, w, h, -1, 0, drift)
        if i == 0 or may_close:
            starts[i, 0, 0], starts[i, 0, 2] = 0, -1
            for tall in range(2):
                k, phase = _best_start(ends[tall], i, connected), tall * (phases - 1)
                if k >= 0 and ends[tall, k, 0] > starts[i, phase, 0]:
                    starts[i, phase, 0], starts[i, phase, 1] = ends[tall, k, 0], tall
                    starts[i, phase, 2] = k
        for j in range(1, positions):
            sums[j] = sums[j - 1] + prices[i, j - 1]
        for phase, s, t in np.ndindex(phases, states, states):
            table, end = best[i, phase, s, t], ends[int(phase == phases - 1), i]
            start = starts[i, phase, 0] if s == t == fresh else -np.inf
            may_end = min(_after(s, 1, h), _after(t, 1, h)) >= 0 and (may_close or i == rows - 1)
            for p in range(positions - w):
                for q in range(p + w, positions):
                    worth = max(table[p, q], start) + sums[q] - sums[p]
                    fits = p <= max_left and q >= min_right and q - p >= min_opening
                    table[p, q] = worth if fits else -np.inf
                    if may_end and table[p, q] > end[0]:
                        end[0], end[1], end[2], end[3], end[4], end[5] = worth, phase, s, t, p, q

    left, right = np.full((rows, rows), min_right), np.full((rows, rows), min_right)
    for last in range(rows):
        tall, i = 1, last if ends[1, last, 0] > -np.inf else -1
        while i >= 0:
            end = ends[tall, i]
            phase, s, t, p, q = int(end[1]), int(end[2]), int(end[3]), int(end[4]), int(end[5])
            while True:
                left[last, i], right[last, i] = p, q
                worth = starts[i, phase, 0] if s == t == fresh else -np.inf
                choice = (-1, 0, 0, 0, 0)
                for before in range(max(phase - 1, 0), phase + (phase == phases - 1) if i else 0):
                    for x in range(q - w + 1):
                        value, u, v, y = _best_before(
                            best[i - 1, before], x, s, t, p, q, w, h, drift
                        )
                        if value > worth:
                            worth, choice = value, (before, u, v, x, y)
                if choice[0] < 0:
                    break
                (phase, s, t, p, q), i = choice, i - 1
            earlier = int(starts[i, phase, 2])
            tall, i = int(starts[i, phase, 1]) if earlier >= 0 else 0, earlier
    return ends[1, :, 0].copy(), left, right
