"""The constants of the annealing."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The cooling schedule and the frequencies of the moves. The kernel has them compiled in.

    Temperatures are in units of the cost of one unit of change. Progress runs from 0 to 1.
    """

    # A slice is one call of the kernel. After each, the clock is read and the temperature falls.
    moves_per_slice: int = 100_000
    fewest_slices: int = 20
    time_share: float = 0.97  # of the time left, by which the cooling ends

    # The temperature falls geometrically from `cold + warmth × heating` to `cold`.
    cold: float = 0.12
    heating: float = 0.5
    heating_per_beam_on_cost: float = 0.15
    most_heating: float = 1.0

    # New segments start at a weight of the largest entry / `levels`, which shrinks to 1.
    levels: int = 32
    lightening_speed: float = 1.3  # the weight is 1 from a progress of 1 / this
    discount_ends: float = 0.6  # the progress from which beam-on time has its full cost

    # Empty slots, beyond those of the first plan.
    spare_slots: int = 100
    spare_slots_per_line: int = 4  # for each row and each column
    bixels_per_spare_slot: int = 2

    # Each attempt draws a ticket, a number below `tickets`. Each kind of move owns some of them.
    tickets: int = 20
    side_tickets: int = 11
    end_row_tickets: int = 4  # all further tickets recombine, except for some removals
    removal_variants: int = 4  # one ticket removes the segment, in this many of its variants
    new_part_tickets: int = 1  # on a closed row; the other tickets do nothing there

    rectangle_heights: int = 2  # how many sizes a new rectangle may have, from the least upwards
    rectangle_widths: int = 3
    segments_per_split: int = 8  # the odds that a partner is a segment, not an empty slot


TUNING = Tuning()
