"""Read the best segments back from the table that ``window_paths`` fills."""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, WritableMatrix, WritableReals
from mlcseg_models.core.compiled import inlined, kernel, uncounted
from mlcseg_solvers.algorithms.large_segments.window_paths import (
    PathRules,
    Worths,
    fill_table,
    least_overlap,
)


class _State(NamedTuple):
    top: int  # the window's first row; −1 for no state
    phase: int
    left_wait: int
    right_wait: int
    left: int
    right: int


@uncounted
def _end_state(
    table: Worths, tall: int, top: int, side: int, position: int, rules: PathRules
) -> _State:
    """Return the state whose worth is recorded in ``ends[tall, top, side, position]``."""
    phases, waits, n = table.shape[1], table.shape[2], rules.positions
    best, state = -np.inf, _State(-1, 0, 0, 0, 0, 0)
    for phase in range(phases - 1 if tall else 0, phases if tall else phases - 1):
        for other in range(n):
            p, q = (other, position) if side else (position, other)
            for s in range(waits if q - p >= rules.min_opening else 0):
                for t in range(waits):
                    worth = table[top, phase, s, t, p * n + q]
                    if worth > best:
                        best, state = worth, _State(top, phase, s, t, p, q)
    return state


@inlined
def _waits_before(wait: int, inward: int, waits: int) -> tuple[int, int]:
    """Return the range of waits that lead to ``wait`` if a side moves ``inward`` columns."""
    if inward > 0:
        return 0, waits if wait == waits - 1 else 0
    if inward < 0:
        return 0, 0 if wait else 1
    return wait + 1 if wait else 0, min(wait + 2, waits)


@uncounted
def _step_back(
    table: Worths, state: _State, upper: Worths, rules: PathRules
) -> tuple[float, _State]:
    """Return a state's best predecessor in the same part, as (worth after the step, state)."""
    phases, waits, n, w = table.shape[1], table.shape[2], rules.positions, rules.width
    top, phase, s, t, p, q = state
    best, before, overlap = -np.inf, _State(-1, 0, 0, 0, 0, 0), least_overlap(rules)
    for x in range(q - overlap + 1 if top else 0):
        first_u, last_u = _waits_before(s, p - x, waits)
        for y in range(max(x, p) + overlap, n if first_u < last_u else 0):
            first_v, last_v = _waits_before(t, y - q, waits)
            if ((x < p or y > q) and y - x < w) or ((x > p or y < q) and q - p < w):
                continue
            gain = upper[max(x, p)] - upper[p] + upper[q] - upper[min(y, q)]
            for earlier in range(max(phase - 1, 0), phase + (phase == phases - 1)):
                for u in range(first_u, last_u):
                    for v in range(first_v, last_v):
                        worth = table[top - 1, earlier, u, v, x * n + y] + gain
                        if worth > best:
                            best, before = worth, _State(top - 1, earlier, u, v, x, y)
    return best, before


@uncounted
def _jump_back(
    table: Worths, ends: Worths, state: _State, rules: PathRules
) -> tuple[float, _State]:
    """If a part can begin at this state, return the earlier parts' worth and their last state."""
    phases, h, before = table.shape[1], rules.height, _State(-1, 0, 0, 0, 0, 0)
    if state.left_wait or state.right_wait or (state.top and rules.min_right > rules.max_left):
        return -np.inf, before
    best = -np.inf if state.phase else 0.0
    for tall in range(2):
        tops = state.top - h - rules.least_gap + 1 if state.phase == tall * (phases - 1) else 0
        for k in range(tops):
            for side in range(2):
                for j in range(rules.positions):
                    is_beside = j <= state.left if side else j >= state.right
                    if ends[tall, k, side, j] > best and (is_beside or state.top - k - h >= h):
                        best = ends[tall, k, side, j]
                        before = _end_state(table, tall, k, side, j, rules)
    return best, before


@uncounted
def _trace(
    table: Worths,
    ends: Worths,
    uppers: Worths,
    state: _State,
    leaves: WritableMatrix,
    rules: PathRules,
) -> None:
    """Open the rectangles of the best path to ``state`` in ``leaves[bank, row]``."""
    while state.top >= 0:
        p, q, upper = state.left, state.right, uppers[state.top]
        for i in range(state.top, state.top + rules.height):
            is_open = leaves[0, i] < leaves[1, i]
            leaves[0, i] = min(leaves[0, i], p) if is_open else p
            leaves[1, i] = max(leaves[1, i], q) if is_open else q
        stepped, before = _step_back(table, state, upper, rules)
        jumped, earlier = _jump_back(table, ends, state, rules)
        state = before if stepped > jumped + upper[q] - upper[p] else earlier


@kernel
def best_segments(
    prices: RealMatrix, rules: PathRules, least_worth: float, most: int, memory: WritableReals
) -> tuple[Matrix, Matrix]:
    """Return the left and right leaves of up to ``most`` segments worth more than ``least_worth``.

    The first is the best of all. Each further one is the best for some choice of the last open row
    and of one leaf position in that row. ``memory`` has ``table_size`` entries, and is overwritten.
    """
    rows, h, n = len(prices), rules.height, rules.positions
    windows, phases, waits = rows - h + 1, rules.total_height - h + 1, 2 * h - 1
    table = memory.reshape(windows, phases, waits, waits, n * n)
    sums, uppers = np.zeros((rows, n)), np.zeros((windows, n))
    for i in range(rows):
        for j in range(1, n):
            sums[i, j] = sums[i, j - 1] + prices[i, j - 1]
            for top in range(max(i - h + 2, 0), min(i + 1, windows)):
                uppers[top, j] += sums[i, j]
    ends = fill_table(table, sums, uppers, rules)

    untried, count = ends[1].copy().reshape(-1), 0
    leaves = np.full((most, 2, rows), rules.min_right)
    while count < most:
        end = untried.argmax()
        worth = untried[end]
        if worth <= least_worth:
            break
        state = _end_state(table, 1, end // (2 * n), end // n % 2, end % n, rules)
        for same in (end, 2 * n * state.top + state.left, (2 * state.top + 1) * n + state.right):
            if untried[same] == worth:  # a segment can be the best for both its leaves
                untried[same] = -np.inf
        _trace(table, ends, uppers, state, leaves[count], rules)
        count += 1
    return leaves[:count, 0].copy(), leaves[:count, 1].copy()
