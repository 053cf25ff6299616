"""The Metropolis walk at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.common.large_shapes import (
    SegmentState,
    Shape,
    ShapeRules,
    state_of,
)
from mlcseg_solvers.algorithms.large_segments.annealing.costs import (
    Dose,
    Prices,
    cost_of_reshaping,
    reshape_dose,
)
from mlcseg_solvers.algorithms.large_segments.annealing.moves import Move
from mlcseg_solvers.algorithms.large_segments.annealing.proposals import (
    Drafts,
    choose_move,
    draw_attempt,
    propose,
    seed_generator,
)
from mlcseg_solvers.algorithms.large_segments.annealing.slots import (
    Slots,
    close_gap,
    count_used,
    store,
)


class Conditions(NamedTuple):
    """What the cooling schedule sets for one walk."""

    temperature: float
    new_weight: int  # of a segment that starts in an empty slot
    prices: Prices


@inlined
def _attempt_move(
    generator: WritableVector,
    slots: Slots,
    used: int,
    drafts: Drafts,
    dose: Dose,
    rules: ShapeRules,
    conditions: Conditions,
) -> int:
    """Propose one move, and make it if it is accepted. Return the number of slots in use."""
    attempt = draw_attempt(generator, slots, used, rules)
    move = choose_move(attempt, slots, used, rules)
    if move == Move.NONE:
        return used
    changed, partner = propose(move, attempt, generator, slots, used, drafts, rules)
    if changed.top == changed.bottom:
        return used

    # Compute the cost first: that rejects most moves, and is quicker than checking the rules.
    slot, recombines = attempt.slot, move == Move.RECOMBINE
    old = Shape(slots.left[slot], slots.right[slot])
    weight = slots.weights[slot] if slot < used else conditions.new_weight
    segment_cost = conditions.prices.beam_on * weight
    allowed_rise = -conditions.temperature * math.log(attempt.chance)
    cost = 0.0
    if not recombines:
        cost = cost_of_reshaping(dose, old, drafts.first, changed, weight, conditions.prices)
    may_save_segment = changed.bottom - changed.top == len(old.left)
    if cost - segment_cost * may_save_segment > allowed_rise:
        return used

    first, second = state_of(drafts.first, changed, rules), SegmentState.EMPTY
    if recombines and first != SegmentState.INVALID:
        second = state_of(drafts.second, changed, rules)
    if first == SegmentState.INVALID or second == SegmentState.INVALID:
        return used
    has_first, has_second = first == SegmentState.VALID, second == SegmentState.VALID
    fewer = int(slot < used) + int(recombines and partner < used)
    more_segments = int(has_first) + int(has_second) - fewer
    if cost + segment_cost * more_segments > allowed_rise:
        return used

    if recombines:
        store(slots, partner, drafts.second, changed, weight * has_second)
    else:
        reshape_dose(dose, old, drafts.first, changed, weight)
    store(slots, slot, drafts.first, changed, weight * has_first)
    earlier, later = min(slot, partner), max(slot, partner)
    used = close_gap(slots, later, max(used, later + 1), rules)
    return close_gap(slots, earlier, used, rules) if recombines else used


@kernel
def walk(
    slots: Slots, dose: Dose, rules: ShapeRules, conditions: Conditions, attempts: int, seed: int
) -> None:
    """Attempt random moves; accept one that raises the cost by c with chance exp(−c / temperature).

    The result is left in ``slots`` and ``dose``. After every move all segments obey the rules,
    those in use come first, and ``dose.delivered`` is their dose.
    """
    rows = slots.left.shape[1]
    generator, scratch = np.empty(1, np.int64), np.empty((4, rows), np.int64)
    drafts = Drafts(Shape(scratch[0], scratch[1]), Shape(scratch[2], scratch[3]))
    seed_generator(generator, seed)
    used = count_used(slots)
    for _ in range(attempts):
        used = _attempt_move(generator, slots, used, drafts, dose, rules, conditions)
