"""Give every row its leaves in a window, so that the rows suit each other."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WritableReals, WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.delivery_time.row_search import (
    COUNT,
    FIRST,
    LAST,
    LEFT,
    RIGHT,
    Window,
    search_row,
    shape_in,
)
from mlcseg_solvers.algorithms.delivery_time.sequences import (
    Sequence,
)
from mlcseg_solvers.algorithms.delivery_time.tuning import Trials
from mlcseg_solvers.algorithms.mixes.shapes import Rules, rows_fit


class Desk(NamedTuple):
    """What the trials on one map share.

    Attributes:
        span: the plan's segments that the window replaces, from the first up to the second number.
        placed: marks the rows that have their leaves in the window.
        heeded: marks those of them that the row in hand must suit.
        failures: how often each row has lately made a window fail.
    """

    window: Window
    span: WritableVector
    placed: WritableVector
    heeded: WritableVector
    failures: WritableReals
    generator: WritableVector

    @classmethod
    def of(cls, shape: tuple[int, ...], trials: Trials, random: np.random.Generator) -> Self:
        window = Window.of(trials.longest_window + trials.most_edits + 1, *shape)
        placed, heeded = np.zeros((2, shape[0]), np.int64)
        generator = random.integers(1, 2**62, size=1)
        return cls(window, np.zeros(2, np.int64), placed, heeded, np.ones(shape[0]), generator)


@inlined
def _narrow(window: Window, t: int, bank: int, first: int, last: int) -> None:
    window.ranges[t, bank, FIRST] = max(window.ranges[t, bank, FIRST], first)
    window.ranges[t, bank, LAST] = min(window.ranges[t, bank, LAST], last)


@uncounted
def _plan_row(plan: Sequence, desk: Desk, i: int, rules: Rules, nodes: int) -> bool:
    """Search a row within the reach of the segments around the window, and of the heeded rows."""
    window, start, stop, size = desk.window, desk.span[0], desk.span[1], rules.size
    count, rows, rest = window.totals[COUNT], len(desk.heeded), window.rest
    for j in range(len(rest)):
        rest[j] = 0
    for k in range(start, stop):
        rest[plan.leaves[k, LEFT, i] + 1] += plan.weights[k]
        rest[plan.leaves[k, RIGHT, i] + 1] -= plan.weights[k]
    for j in range(1, len(rest)):
        rest[j] += rest[j - 1]
    since, until = 0, 0
    for t in range(count + 1):
        until += window.reach[t]
    around = rows if rules.distance < size.columns else 1
    for t in range(count):
        since, until, ranges = since + window.reach[t], until - window.reach[t], window.ranges[t]
        ranges[LEFT, FIRST], ranges[LEFT, LAST] = 0, size.max_left
        ranges[RIGHT, FIRST], ranges[RIGHT, LAST] = size.min_right, size.columns
        for bank in range(2):
            if start:
                place = plan.leaves[start - 1, bank, i]
                _narrow(window, t, bank, place - (0 if rules.one_way else since), place + since)
            if stop < plan.totals[COUNT]:
                place = plan.leaves[stop, bank, i]
                _narrow(window, t, bank, place - until, place + (0 if rules.one_way else until))
        for other in range(max(i - around, 0), min(i + around + 1, rows)):
            if other != i and desk.heeded[other]:
                left, right = window.leaves[t, LEFT, other], window.leaves[t, RIGHT, other]
                _narrow(window, t, LEFT, left - rules.distance, left + rules.distance)
                _narrow(window, t, RIGHT, right - rules.distance, right + rules.distance)
                if rules.collision and abs(other - i) == 1:
                    _narrow(window, t, LEFT, 0, right)
                    _narrow(window, t, RIGHT, left, size.columns)
    return search_row(window, i, desk.heeded, rules, nodes)


@inlined
def _clash(window: Window, i: int, other: int, rules: Rules) -> bool:
    for t in range(window.totals[COUNT]):
        shape = shape_in(window.leaves, t)
        left, right = shape
        if max(abs(left[i] - left[other]), abs(right[i] - right[other])) > rules.distance:
            return True
        if abs(i - other) == 1:
            collides = rules.collision and (left[i] > right[other] or left[other] > right[i])
            if collides or not rows_fit(shape, min(i, other), rules):
                return True
    return False


@inlined
def _heed_only(desk: Desk, row: int) -> None:
    for i in range(len(desk.heeded)):
        desk.heeded[i] = i == row


@inlined
def _blame(desk: Desk, row: int) -> None:
    for i in range(len(desk.failures)):
        desk.failures[i] = 0.95 * desk.failures[i] + (i == row)


@inlined
def place_hardest_row(plan: Sequence, desk: Desk, rules: Rules, trials: Trials) -> int:
    """Try the rows that failed most, each alone. Return the hardest, or −1 if one fails."""
    placed, hardest = desk.placed, -1
    _heed_only(desk, -1)
    for i in range(len(placed)):
        placed[i] = 0
    for _ in range(min(trials.rows_tried_alone, len(placed))):
        row = -1
        for i in range(len(placed)):
            if not placed[i] and (row < 0 or desk.failures[i] > desk.failures[row]):
                row = i
        if not _plan_row(plan, desk, row, rules, trials.nodes_per_row):
            _blame(desk, row)
            return -1
        placed[row], hardest = 1, row if hardest < 0 else hardest
    for i in range(len(placed)):
        placed[i] = i == hardest
    return hardest


@uncounted
def place_other_rows(plan: Sequence, desk: Desk, last: int, rules: Rules, trials: Trials) -> bool:
    """Place the other rows, from ``last`` outwards. One that cannot suit some rows evicts them."""
    placed, nodes, evictions = desk.placed, trials.nodes_per_row, 0
    while True:
        i = -1
        for other in range(len(placed)):
            desk.heeded[other] = placed[other]
            if not placed[other] and (i < 0 or abs(other - last) < abs(i - last)):
                i = other
        if i < 0:
            return True
        if not _plan_row(plan, desk, i, rules, nodes):
            evictions += 1
            _heed_only(desk, last)
            is_found = evictions > 1 and _plan_row(plan, desk, i, rules, nodes)
            _heed_only(desk, -1)
            is_found = is_found or _plan_row(plan, desk, i, rules, nodes)
            if not is_found or evictions > trials.most_evictions:
                _blame(desk, i)
                return False
            for other in range(len(placed)):
                if placed[other] and _clash(desk.window, i, other, rules):
                    placed[other] = 0
        placed[i], last = 1, i
