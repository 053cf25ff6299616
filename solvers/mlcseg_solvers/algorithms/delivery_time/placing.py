"""Find the leaves of all rows in a window, one row at a time, so that they obey the rules."""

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
from mlcseg_solvers.algorithms.delivery_time.sequences import Sequence
from mlcseg_solvers.algorithms.delivery_time.tuning import Trials
from mlcseg_solvers.algorithms.mixes.shapes import Rules, rows_fit


class Workspace(NamedTuple):
    """The state that all annealing steps on one map share.

    Attributes:
        window: the segments that are being tried.
        span: the start and the stop of the range of the plan's segments that the window replaces.
        placed: marks the rows whose leaves in the window have been found.
        heeded: marks the placed rows with which the row that is being searched must obey the rules.
        failures: for each row, a decaying count of the windows for which it found no leaves.
        generator: the state of the random number generator.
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
def _plan_row(plan: Sequence, workspace: Workspace, i: int, rules: Rules, nodes: int) -> bool:
    """Search for the leaves of row ``i``, and say whether any were found.

    The leaves must be within reach of the segments before and after the window, and must obey the
    rules together with the heeded rows.
    """
    window, start, stop, size = workspace.window, workspace.span[0], workspace.span[1], rules.size
    count, rows, rest = window.totals[COUNT], len(workspace.heeded), window.rest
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
            if other != i and workspace.heeded[other]:
                left, right = window.leaves[t, LEFT, other], window.leaves[t, RIGHT, other]
                _narrow(window, t, LEFT, left - rules.distance, left + rules.distance)
                _narrow(window, t, RIGHT, right - rules.distance, right + rules.distance)
                if rules.collision and abs(other - i) == 1:
                    _narrow(window, t, LEFT, 0, right)
                    _narrow(window, t, RIGHT, left, size.columns)
    return search_row(window, i, workspace.heeded, rules, nodes)


@inlined
def _clash(window: Window, i: int, other: int, rules: Rules) -> bool:
    """Say whether two rows together violate a rule in any segment of the window."""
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
def _heed_only(workspace: Workspace, row: int) -> None:
    for i in range(len(workspace.heeded)):
        workspace.heeded[i] = i == row


@inlined
def _record_failure(workspace: Workspace, row: int) -> None:
    for i in range(len(workspace.failures)):
        workspace.failures[i] = 0.95 * workspace.failures[i] + (i == row)


@inlined
def place_hardest_row(plan: Sequence, workspace: Workspace, rules: Rules, trials: Trials) -> int:
    """Search the rows that have failed most often, each alone, to reject a window early.

    Return −1 if one of them fails. Otherwise mark only the hardest row as placed, and return it.
    """
    placed, hardest = workspace.placed, -1
    _heed_only(workspace, -1)
    for i in range(len(placed)):
        placed[i] = 0
    for _ in range(min(trials.rows_tried_alone, len(placed))):
        row = -1
        for i in range(len(placed)):
            if not placed[i] and (row < 0 or workspace.failures[i] > workspace.failures[row]):
                row = i
        if not _plan_row(plan, workspace, row, rules, trials.nodes_per_row):
            _record_failure(workspace, row)
            return -1
        placed[row], hardest = 1, row if hardest < 0 else hardest
    for i in range(len(placed)):
        placed[i] = i == hardest
    return hardest


@uncounted
def place_other_rows(
    plan: Sequence, workspace: Workspace, last: int, rules: Rules, trials: Trials
) -> bool:
    """Place the remaining rows, working outwards from row ``last``. Say whether that succeeded.

    A row that cannot be made to suit the placed rows is placed anyway. The rows that clash with it
    are *evicted*: they must be placed again.
    """
    placed, nodes, evictions = workspace.placed, trials.nodes_per_row, 0
    while True:
        i = -1
        for other in range(len(placed)):
            workspace.heeded[other] = placed[other]
            if not placed[other] and (i < 0 or abs(other - last) < abs(i - last)):
                i = other
        if i < 0:
            return True
        if not _plan_row(plan, workspace, i, rules, nodes):
            evictions += 1
            _heed_only(workspace, last)
            is_found = evictions > 1 and _plan_row(plan, workspace, i, rules, nodes)
            _heed_only(workspace, -1)
            is_found = is_found or _plan_row(plan, workspace, i, rules, nodes)
            if not is_found or evictions > trials.most_evictions:
                _record_failure(workspace, i)
                return False
            for other in range(len(placed)):
                if placed[other] and _clash(workspace.window, i, other, rules):
                    placed[other] = 0
        placed[i], last = 1, i
