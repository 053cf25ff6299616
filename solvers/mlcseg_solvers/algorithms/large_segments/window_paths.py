"""Exact pricing for large segments, by a longest path over their windows.

Let ``min_field`` be (w, h, f). *Window* t of a segment is the interval of columns that is open in
all of the rows t to t + h − 1. It is *wide* if it has at least w columns. From one window to the
next, each side *moves in* (the window narrows), *moves out*, or stays. A connected segment obeys
``min_field`` exactly if it is the union of the rectangles of its windows, and these conditions
hold:

- The first and last windows are wide. A side moves in only from a wide window, and out only to one.
- Consecutive windows touch, and at most h − 2 in a row are not wide. So open rows share w columns.
- A side that has moved in does not move out in the next 2h − 2 steps. So notches are h rows high.

A *state* of the path is a window, the *wait* of each side (the steps until it may move out), and
the height so far. A step adds the prices of the window's last row, and those of its other rows in
the columns that a side has just uncovered. One side moves at a time, so the path takes O(mn²h²(f −
h + 1)) time.

Without ``connected``, a segment may have several *parts*, with closed rows between them. For h > 1
the path is a relaxation in two ways. Parts that are fewer than h rows apart only have to lie in
different columns, and ``min_opening`` is checked only where a row equals its window.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.compiled import inlined, subroutine, uncounted

# Worths of states. The last index is left × positions + right, so that loops over it vectorise.
Worths = NDArray[np.float64]


class PathRules(NamedTuple):
    """The rules that a path obeys, and the size of the map."""

    width: int
    height: int
    total_height: int
    max_left: int
    min_right: int
    min_opening: int  # at least ``width``
    least_gap: int  # closed rows between two parts; the number of rows for a connected segment
    positions: int  # of a leaf: the columns, plus one


def table_size(shape: tuple[int, ...], height: int, total_height: int) -> int:
    """Return the number of states."""
    windows, phases = shape[0] - height + 1, total_height - height + 1
    return windows * phases * (2 * height - 1) ** 2 * (shape[1] + 1) ** 2


@inlined
def least_overlap(rules: PathRules) -> int:
    """Return how many columns consecutive windows must share."""
    return rules.width if rules.height == 1 else 0


@inlined
def _larger(a: float, b: float) -> float:
    """Unlike ``max``, this compiles to vector instructions."""
    return a if a > b else b


@inlined
def _clear(worths: Worths) -> None:
    for k in range(len(worths)):
        worths[k] = -np.inf


@inlined
def _keep_larger(target: Worths, source: Worths) -> None:
    for k in range(len(target)):
        target[k] = _larger(target[k], source[k])


@uncounted
def _move_in(moved: Worths, before: Worths, rules: PathRules) -> None:
    """Let each side move in, which gives it the longest wait.

    ``moved[left wait, right wait]`` holds the worths and is updated. ``before`` is scratch space.
    """
    longest, n, w, overlap = len(moved) - 1, rules.positions, rules.width, least_overlap(rules)
    for other in range(longest):
        _clear(before)
        for wait in range(longest):
            _keep_larger(before, moved[wait, other])
        after = moved[longest, other]
        for q in range(w, n):
            best = -np.inf
            for p in range(1, q - overlap + 1):
                if q - p + 1 >= w:
                    best = _larger(best, before[(p - 1) * n + q])
                after[p * n + q] = best
    for other in range(longest + 1):
        _clear(before)
        for wait in range(longest):
            _keep_larger(before, moved[other, wait])
        after = moved[other, longest]
        for p in range(n - w):
            best = -np.inf
            for q in range(n - 2, p + overlap - 1, -1):
                if q - p + 1 >= w:
                    best = _larger(best, before[p * n + q + 1])
                after[p * n + q] = best


@uncounted
def _move_out(moved: Worths, upper: Worths, rules: PathRules) -> None:
    """Let each side that has no wait move out, and update ``moved``.

    ``upper`` has the prefix sums of the prices in all rows of the window but the last.
    """
    n, w = rules.positions, rules.width
    for other in range(len(moved)):
        worths = moved[0, other]
        for q in range(w, n):
            best = -np.inf
            for p in range(q, -1, -1):
                best = _larger(best, worths[p * n + q] + upper[p])
                if q - p >= w:
                    worths[p * n + q] = best - upper[p]
    for other in range(len(moved)):
        worths = moved[other, 0]
        for p in range(n - w):
            best = -np.inf
            for q in range(p, n):
                best = _larger(best, worths[p * n + q] - upper[q])
                if q - p >= w:
                    worths[p * n + q] = best + upper[q]


@uncounted
def _advance(
    old: Worths, new: Worths, moved: Worths, spare: Worths, upper: Worths, rules: PathRules
) -> None:
    """Update ``new``, the states of the next window, with every step from the states ``old``."""
    waits = len(old)
    for s in range(waits + 1):
        for t in range(waits + 1):
            _clear(moved[s, t])
            if s < waits and t < waits:
                _keep_larger(moved[s, t], old[s, t])
    _move_in(moved, spare, rules)
    _move_out(moved, upper, rules)
    for s in range(waits + 1):
        for t in range(waits + 1):
            _keep_larger(new[max(s - 1, 0), max(t - 1, 0)], moved[s, t])


@uncounted
def _add_last_row(states: Worths, last: Worths, gains: Worths, rules: PathRules) -> None:
    """Add the worth of each window's last row. A window that breaks a rule gets −∞."""
    n, h = rules.positions, rules.height
    for wait in range(len(states)):  # the longer of the two sides' waits
        if wait in (0, h, h + 1):
            narrowest = rules.min_opening if wait < h else rules.width if wait == h else 0
            _clear(gains)
            for p in range(min(rules.max_left + 1, n)):
                for q in range(max(p + narrowest, rules.min_right), n):
                    gains[p * n + q] = last[q] - last[p]
        for k in range(2 * wait + 1):
            worths = states[min(k, wait), min(2 * wait - k, wait)]
            for window in range(len(gains)):
                worths[window] += gains[window]


@uncounted
def _note_ends(states: Worths, ends: Worths, best: Worths, rules: PathRules) -> None:
    """Record that a part may end at this window.

    ``ends[side, position]`` is the greatest worth of a path whose last window has that side there.
    """
    n = rules.positions
    _clear(best)
    for s in range(len(states)):
        for t in range(len(states)):
            _keep_larger(best, states[s, t])
    for p in range(n):
        for q in range(p + rules.min_opening, n):
            ends[0, p] = _larger(ends[0, p], best[p * n + q])
            ends[1, q] = _larger(ends[1, q], best[p * n + q])


@uncounted
def _begin_parts(
    first: Worths, ends: Worths, top: int, alone: float, upper: Worths, rules: PathRules
) -> None:
    """Let a part begin at this window, and update its states ``first``.

    The part either follows one of the ``ends``, or is the first and starts from the worth
    ``alone``.
    """
    n, h = rules.positions, rules.height
    for k in range(-1, max(top - h - rules.least_gap + 1, 0)):
        is_far, on_left = top - k - h >= h, alone
        for j in range(n if k >= 0 and is_far else 0):
            on_left = _larger(on_left, ends[k, 0, j])
        for p in range(n):
            on_left = _larger(on_left, ends[k, 1, p]) if k >= 0 else on_left
            best = on_left
            for q in range(n - 1, p, -1):
                best = _larger(best, ends[k, 0, q]) if k >= 0 else best
                first[p * n + q] = _larger(first[p * n + q], best + upper[q] - upper[p])


@subroutine
def fill_table(table: Worths, sums: Worths, uppers: Worths, rules: PathRules) -> Worths:
    """Put each state's greatest worth in ``table[top, phase, left wait, right wait, window]``.

    ``top`` is the window's first row. The phase counts the earlier windows of the part, up to f −
    h, which stands for "some part is tall enough". Return the greatest worth of a path that ends in
    each way, indexed ``[is tall enough, top, side, position]``.
    """
    windows, phases, waits, _, size = table.shape
    may_close = rules.min_right <= rules.max_left
    ends = np.full((2, windows, 2, rules.positions), -np.inf)
    moved, spare = np.empty((waits + 1, waits + 1, size)), np.empty(size)
    for top in range(windows):
        new, upper = table[top], uppers[top]
        _clear(new.reshape(-1))
        for phase in range(phases if top else 0):
            later = new[min(phase + 1, phases - 1)]
            _advance(table[top - 1, phase], later, moved, spare, upper, rules)
        if may_close or top == 0:
            _begin_parts(new[0, 0, 0], ends[0], top, 0.0, upper, rules)
            _begin_parts(new[phases - 1, 0, 0], ends[1], top, -np.inf, upper, rules)
        for phase in range(phases):
            _add_last_row(new[phase], sums[top + rules.height - 1], spare, rules)
            if may_close or top == windows - 1:
                _note_ends(new[phase], ends[int(phase == phases - 1), top], spare, rules)
    return ends
