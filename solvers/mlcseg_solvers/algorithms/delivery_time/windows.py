"""The annealing kernel: edit a window of segments, and look for leaves that give the same dose."""

import math

from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.common.large_shapes import SegmentState, Span, state_of
from mlcseg_solvers.algorithms.delivery_time.placing import (
    Workspace,
    place_hardest_row,
    place_other_rows,
)
from mlcseg_solvers.algorithms.delivery_time.proposals import edit, remove
from mlcseg_solvers.algorithms.delivery_time.row_search import (
    COUNT,
    LEFT,
    RIGHT,
    WORK,
    Window,
    shape_in,
)
from mlcseg_solvers.algorithms.delivery_time.sequences import (
    Machine,
    Sequence,
    copy_leaves,
    move_before,
    seconds_for,
    splice,
)
from mlcseg_solvers.algorithms.delivery_time.tuning import Trials
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw
from mlcseg_solvers.algorithms.mixes.shapes import Rules

_CHANCES = 1 << 30


@inlined
def _own_move(plan: Sequence, k: int, i: int) -> int:
    now, before = plan.leaves[k], plan.leaves[k - 1]
    return int(max(abs(now[LEFT, i] - before[LEFT, i]), abs(now[RIGHT, i] - before[RIGHT, i])))


@inlined
def _shorten_one_move(plan: Sequence, workspace: Workspace, machine: Machine) -> int:
    """Lower the limit on one move, and pick one row that exceeds it, to be planned again.

    Return that row, or −1 if the move cannot get quicker. No time is saved until all such rows have
    been replanned, so the row's other moves are mostly kept from becoming the longest ones.
    """
    window, start, rows = workspace.window, workspace.span[0], len(workspace.placed)
    gap = draw(workspace.generator, window.totals[COUNT] + 1)
    if window.reach[gap] <= max(machine.free_move, 1):
        return -1
    row = draw(workspace.generator, rows)
    while _own_move(plan, start + gap, row) < window.reach[gap]:
        row = (row + 1) % rows
    for t in range(window.totals[COUNT] + 1):
        if window.reach[t] > max(machine.free_move, 1) and (
            t == gap or draw(workspace.generator, 4)
        ):
            is_kept = t != gap and _own_move(plan, start + t, row) == window.reach[t]
            window.reach[t] -= not is_kept
    for i in range(rows):
        workspace.placed[i] = i != row
    return row


@inlined
def _seconds_in(window: Window, is_first: bool, is_last: bool, machine: Machine) -> float:
    """Return the window's time with each move at its limit; infinite if a weight is too small."""
    count, seconds = window.totals[COUNT], 0.0
    for t in range(count):
        is_too_light = window.weights[t] < machine.lightest
        seconds += math.inf if is_too_light else window.weights[t] * machine.per_weight
    for t in range(int(is_first), count + 1 - is_last):
        seconds += seconds_for(window.reach[t], machine)
    return seconds


@inlined
def _keeps_shapes_large(window: Window, rules: Rules) -> bool:
    """Drop the closed segments, and say whether the others obey ``min_field`` and ``connected``."""
    all_rows = Span(0, window.leaves.shape[2])
    for t in range(window.totals[COUNT] - 1, -1, -1):
        shape, is_closed = shape_in(window.leaves, t), True
        for i in range(len(shape.left)):
            is_closed &= shape.left[i] == shape.right[i]
        if is_closed:
            remove(window, t)
        elif rules.overlap and state_of(shape, all_rows, rules.size) == SegmentState.INVALID:
            return False
    return True


@kernel
def anneal(
    plan: Sequence,
    workspace: Workspace,
    rules: Rules,
    machine: Machine,
    trials: Trials,
    temperature: float,
    work: int,
    most_changes: int,
) -> int:
    """Anneal the plan in place, at one temperature. Return the number of accepted steps.

    A step edits a random window, and applies the Metropolis test to the time that the edited window
    may take. Only then does it search for leaves. So the plan always delivers the same dose and
    obeys the built-in rules. The call ends after ``work`` nodes of search, or ``most_changes``
    accepted steps.
    """
    window, generator, changes = workspace.window, workspace.generator, 0
    window.totals[WORK] = 0
    while window.totals[WORK] < work and changes < most_changes:
        window.totals[WORK] += len(workspace.placed)
        count, lengths = plan.totals[COUNT], trials.longest_window - trials.shortest_window + 1
        size = min(trials.shortest_window + draw(generator, lengths), count)
        start = min(max(draw(generator, count - size + 3) - 1, 0), count - size)
        stop = start + size
        workspace.span[0], workspace.span[1], window.totals[COUNT] = start, stop, size
        for k in range(start, stop + 1):
            move = move_before(plan, k) if 0 < k < count else 0
            window.reach[k - start] = max(move, machine.free_move)
            if k < stop:
                window.weights[k - start] = plan.weights[k]
                copy_leaves(plan.leaves, k, window.leaves, k - start)
        if draw(generator, 100) < trials.one_row_percent:
            row = _shorten_one_move(plan, workspace, machine)
        else:
            allowed = _seconds_in(window, start == 0, stop == count, machine) * (1 + 1e-12)
            allowed -= temperature * math.log((draw(generator, _CHANCES) + 1) / _CHANCES)
            for _ in range(1 + draw(generator, trials.most_edits)):
                edit(window, machine, generator)
            has_room = count - size + window.totals[COUNT] <= len(plan.weights)
            if not has_room or _seconds_in(window, start == 0, stop == count, machine) > allowed:
                continue
            row = place_hardest_row(plan, workspace, rules, trials)
        if (
            row >= 0
            and place_other_rows(plan, workspace, row, rules, trials)
            and _keeps_shapes_large(window, rules)
        ):
            splice(plan, start, stop, window)
            changes += 1
    return changes
