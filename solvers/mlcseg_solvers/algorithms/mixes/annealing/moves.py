"""The moves. Each is made only if it obeys the rules and its cost is at most ``allowed_rise``."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined, uncounted
from mlcseg_solvers.algorithms.common.large_shapes import (
    SegmentState,
    Shape,
    Span,
    is_open,
)
from mlcseg_solvers.algorithms.mixes.annealing.costs import Dose, estimate, exchange
from mlcseg_solvers.algorithms.mixes.annealing.edits import draw
from mlcseg_solvers.algorithms.mixes.annealing.slots import (
    USED,
    Slots,
    copy_shape,
    insert,
    reweigh,
    shape_in,
)
from mlcseg_solvers.algorithms.mixes.shapes import Rules, Window, close_anywhere, settle


class Workspace(NamedTuple):
    """Scratch space for the moves, and the state of the random generator.

    ``drafts`` holds the new shape of each slot that a move changes. ``closed`` is a shape with no
    open row.
    """

    drafts: Slots
    closed: Shape
    window: Window
    generator: WritableVector

    @classmethod
    def beside(cls, slots: Slots, random: np.random.Generator) -> Self:
        vectors = np.zeros((4, slots.left.shape[1]), np.int64)
        generator = random.integers(1, 2**62, size=1)
        drafts = Slots(*(part.copy() for part in slots))
        return cls(drafts, Shape(*vectors[:2]), Window(*vectors[2:]), generator)


@inlined
def _settle_between(
    slots: Slots, slot: int, changed: Span, workspace: Workspace, rules: Rules
) -> SegmentState:
    """Apply ``settle`` to a slot's draft.

    Under ``one_way``, first try to put each closed row between its positions in the slots before
    and after, so that those need not change.
    """
    draft, window = shape_in(workspace.drafts, slot), workspace.window
    close_anywhere(window, rules)
    if rules.one_way:
        for i in range(len(draft.left)):
            if slot:
                window.first[i] = slots.right[slot - 1, i]
            if slot + 1 < slots.totals[USED]:
                window.last[i] = slots.left[slot + 1, i]
            if window.first[i] > window.last[i]:
                window.first[i] = window.last[i] = draft.left[i]
        state = settle(draft, changed, window, rules)
        if state != SegmentState.INVALID:
            return state
        close_anywhere(window, rules)
    return settle(draft, changed, window, rules)


@uncounted
def _push(slots: Slots, slot: int, way: int, workspace: Workspace, rules: Rules) -> int:
    """Restore ``one_way``: move the leaves of later (``way`` 1) or earlier (−1) slots, in drafts.

    Return how many slots change, or −1 if one of them then breaks a rule.
    """
    rows, window, count = slots.left.shape[1], workspace.window, 0
    while 0 <= slot + way < slots.totals[USED]:
        pusher, old = shape_in(workspace.drafts, slot), shape_in(slots, slot + way)
        draft, top, bottom = shape_in(workspace.drafts, slot + way), rows, 0
        for i in range(rows):
            left, right = old.left[i], old.right[i]
            if way > 0:
                right = max(right, pusher.right[i])
                left = max(left, pusher.left[i]) if is_open(old, i) else right
            else:
                left = min(left, pusher.left[i])
                right = min(right, pusher.right[i]) if is_open(old, i) else left
            if left != old.left[i] or right != old.right[i]:
                top, bottom = min(top, i), i + 1
            draft.left[i], draft.right[i] = left, right
            window.first[i], window.last[i] = (left, rules.size.columns) if way > 0 else (0, left)
        if not bottom:
            break
        if settle(draft, Span(top, bottom), window, rules) != SegmentState.VALID:
            return -1
        slot, count = slot + way, count + 1
    return count


@uncounted
def reshape(
    slots: Slots,
    slot: int,
    changed: Span,
    allowed_rise: float,
    workspace: Workspace,
    dose: Dose,
    rules: Rules,
) -> SegmentState:
    """Give a slot the shape of its draft, if the move is accepted.

    Return ``INVALID`` if nothing changed, and otherwise the state of the new shape. If that is
    ``EMPTY``, the caller must remove the slot.
    """
    drafts, state = workspace.drafts, _settle_between(slots, slot, changed, workspace, rules)
    earlier = later = 0
    if rules.one_way and state == SegmentState.VALID:
        later = _push(slots, slot, 1, workspace, rules)
        earlier = _push(slots, slot, -1, workspace, rules) if later >= 0 else -1
    if state == SegmentState.INVALID or earlier < 0:
        return SegmentState.INVALID
    cost = 0.0
    for k in range(slot - earlier, slot + later + 1):
        cost += exchange(dose, shape_in(slots, k), shape_in(drafts, k), slots.weights[k])
    for k in range(slot - earlier, slot + later + 1):
        if cost <= allowed_rise:
            copy_shape(shape_in(drafts, k), shape_in(slots, k))
        else:
            exchange(dose, shape_in(drafts, k), shape_in(slots, k), slots.weights[k])
    return state if cost <= allowed_rise else SegmentState.INVALID


@uncounted
def change_weight(
    slots: Slots,
    slot: int,
    change: int,
    lightest: int,
    allowed_rise: float,
    workspace: Workspace,
    dose: Dose,
) -> None:
    """Add ``change`` to a slot's weight, if the move is accepted.

    Added weight becomes a separate segment where possible, so that later moves can reshape it
    alone.
    """
    shape = shape_in(slots, slot)
    if estimate(dose, workspace.closed, shape, Span(0, len(shape.left)), change) > allowed_rise:
        return
    if exchange(dose, workspace.closed, shape, change) > allowed_rise:
        exchange(dose, workspace.closed, shape, -change)
    elif change >= lightest and slots.totals[USED] < len(slots.weights):
        insert(slots, slot + 1, shape, change)
    else:
        reweigh(slots, slot, change)


@uncounted
def swap_leaves(slots: Slots, one: int, other: int, workspace: Workspace, rules: Rules) -> None:
    """Swap the left leaves, right leaves or both, in some rows of two segments of equal weight.

    The dose does not change.
    """
    rows, generator = slots.left.shape[1], workspace.generator
    top, banks = draw(generator, rows), draw(generator, 3)
    bottom = top + 1 + draw(generator, 1 + draw(generator, rows - top))
    if not draw(generator, 3):
        top, bottom = (0, top + 1) if draw(generator, 2) else (top, rows)
    for slot, partner in ((one, other), (other, one)):
        draft, given = shape_in(workspace.drafts, slot), shape_in(slots, partner)
        copy_shape(shape_in(slots, slot), draft)
        for i in range(top, bottom):
            draft.left[i] = given.left[i] if banks != 0 else draft.left[i]
            draft.right[i] = given.right[i] if banks != 1 else draft.right[i]
        close_anywhere(workspace.window, rules)
        if settle(draft, Span(top, bottom), workspace.window, rules) != SegmentState.VALID:
            return
    for slot in (one, other):
        copy_shape(shape_in(workspace.drafts, slot), shape_in(slots, slot))
