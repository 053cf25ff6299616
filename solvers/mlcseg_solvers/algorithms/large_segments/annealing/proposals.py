"""Choose a move at random, and make it on scratch copies (drafts) of the segments concerned."""

from typing import NamedTuple

from mlcseg_models.core.arrays import WritableVector
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.common.large_shapes import Shape, ShapeRules, Span
from mlcseg_solvers.algorithms.common.wrapping import wrapping_multiply_add
from mlcseg_solvers.algorithms.large_segments.annealing.moves import (
    NO_ROWS,
    Move,
    Recombination,
    SideMove,
    change_end_row,
    move_side,
    open_rectangle,
    recombine,
    remove_segment,
)
from mlcseg_solvers.algorithms.large_segments.annealing.slots import Slots, load
from mlcseg_solvers.algorithms.large_segments.annealing.tuning import TUNING

_MULTIPLIER, _INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's, for MMIX
_SEED_MULTIPLIER = 0x2545F4914F6CDD1D
_CHANCES = 1 << 30
_RECOMBINATIONS = len(Recombination)


class _Attempt(NamedTuple):
    """The random numbers behind one move."""

    slot: int  # a segment, or the first empty slot
    row: int
    ticket: int  # selects the kind of move
    variant: int  # the move's details: three random bits, then a number up to the rules' height
    chance: float  # uniform between 0 and 1; decides whether a worse plan is accepted


class _Proposal(NamedTuple):
    """A move that has been made on the drafts. It has failed if no rows have changed."""

    changed: Span
    partner: int  # the slot of the second draft; without one, the attempt's own slot


class Drafts(NamedTuple):
    """Scratch copies of the segments that a move changes. Only recombination uses the second."""

    first: Shape
    second: Shape


@inlined
def seed_generator(generator: WritableVector, seed: int) -> None:
    """Start a linear congruential generator, whose state is an array of one number."""
    generator[0] = wrapping_multiply_add(seed, _SEED_MULTIPLIER, 1)


@inlined
def draw_attempt(generator: WritableVector, slots: Slots, used: int, rules: ShapeRules) -> _Attempt:
    slot = _draw(generator, min(used + 1, len(slots.weights)))
    ticket = _draw(generator, TUNING.tickets)
    row = _draw(generator, slots.left.shape[1])
    variant = _draw(generator, 2**3 * (rules.height + 1))
    chance = (_draw(generator, _CHANCES) + 0.5) / _CHANCES
    return _Attempt(slot, row, ticket, variant, chance)


@inlined
def choose_move(attempt: _Attempt, slots: Slots, used: int, rules: ShapeRules) -> Move:
    """Return the kind of move for an attempt.

    On an open row the ticket selects it. On a closed row the only move is to open a rectangle,
    which starts a new segment or a further part of this one.
    """
    slot, ticket = attempt.slot, attempt.ticket
    if slots.left[slot, attempt.row] >= slots.right[slot, attempt.row]:
        adds_part = ticket < TUNING.new_part_tickets and not rules.connected
        return Move.OPEN_RECTANGLE if slot == used or adds_part else Move.NONE
    removal_ticket = TUNING.side_tickets + TUNING.end_row_tickets
    if ticket < TUNING.side_tickets:
        return Move.MOVE_SIDE
    if ticket < removal_ticket:
        return Move.CHANGE_END_ROW
    if ticket == removal_ticket and attempt.variant < TUNING.removal_variants:
        return Move.REMOVE_SEGMENT
    return Move.RECOMBINE


@inlined
def propose(
    move: Move,
    attempt: _Attempt,
    generator: WritableVector,
    slots: Slots,
    used: int,
    drafts: Drafts,
    rules: ShapeRules,
) -> _Proposal:
    """Read the details of a move from the attempt's variant, and make it on the drafts."""
    slot, row, draft = attempt.slot, attempt.row, drafts.first
    partner, changed = slot, NO_ROWS
    load(slots, slot, draft)
    if move == Move.OPEN_RECTANGLE:
        rest, extra_rows = divmod(attempt.variant, TUNING.rectangle_heights)
        height = (rules.total_height if slot == used else rules.height) + extra_rows
        width = rules.width + rest % TUNING.rectangle_widths
        left = _draw(generator, min(rules.max_left, rules.columns - rules.width) + 1)
        changed = open_rectangle(draft, Span(row, row + height), left, width, rules)
    elif move == Move.MOVE_SIDE:
        rest, is_right = _take_bit(attempt.variant)
        rest, is_forward = _take_bit(rest)
        extra_rows, aligns = _take_bit(rest)
        side_move = SideMove(1 + extra_rows, is_right, aligns, 1 if is_forward else -1)
        changed = move_side(draft, row, side_move, rules)
    elif move == Move.CHANGE_END_ROW:
        rest, is_downward = _take_bit(attempt.variant)
        _, grows = _take_bit(rest)
        changed = change_end_row(draft, row, 1 if is_downward else -1, grows, rules)
    elif move == Move.REMOVE_SEGMENT:
        changed = remove_segment(draft, rules)
    else:
        partner = min(_draw(generator, used + used // TUNING.segments_per_split + 1), used)
        if _can_recombine(slots, slot, partner):
            rest, how = divmod(attempt.variant, _RECOMBINATIONS)
            _, keeps_rows_above = _take_bit(rest)
            top, cut = row if keeps_rows_above else 0, _draw(generator, rules.columns)
            load(slots, partner, drafts.second)
            changed = recombine(draft, drafts.second, top, how, cut, rules)
    return _Proposal(changed, partner)


@inlined
def _can_recombine(slots: Slots, slot: int, partner: int) -> bool:
    """The partner must be another slot, either empty or of the same weight."""
    if partner == slot or partner == len(slots.weights):
        return False
    return bool(slots.weights[partner] == 0 or slots.weights[partner] == slots.weights[slot])


@inlined
def _draw(generator: WritableVector, count: int) -> int:
    """Return a random number below ``count``, made from 31 of the generator's high bits."""
    state: int = generator[0]
    generator[0] = wrapping_multiply_add(state, _MULTIPLIER, _INCREMENT)
    return (state >> 32 & 0x7FFFFFFF) * count >> 31


@inlined
def _take_bit(variant: int) -> tuple[int, bool]:
    """Return a random number without its lowest bit, and that bit."""
    return variant >> 1, variant & 1 == 1
