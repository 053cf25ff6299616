"""The constants of ``mix-search``."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Walk(NamedTuple):
    """How often the annealing tries each move, and how its penalties adapt."""

    # Each attempt draws a ticket, a number below `tickets`. Each kind of move owns so many of them,
    # and the remaining tickets edit a segment at its edge.
    tickets: int = 64
    new_segments: int = 2
    weight_changes: int = 3
    swaps: int = 2
    aimed_edits: int = 16  # at a bixel outside its bounds, if there is one

    attempts_per_review: int = 1  # for each bixel, between two updates of the penalties
    penalty_step: float = 0.2  # in units of the least penalty
    penalty_decay: float = 0.01
    reuse_discount: float = (
        0.5  # the share of a penalty that freed beam-on time is expected to save
    )


@dataclass(frozen=True)
class Tuning:
    """Each share is of the time that is left when its stage begins."""

    share_for_relaxation: float = 0.25
    share_for_other_problem: float = 0.3
    seconds_for_other_problem: float = 20.0
    size_for_model_first: int = 30_000  # variables + constraints + non-zeros
    share_before_exact_model: float = 0.6
    share_for_main_objective: float = 0.65

    # In each round every method has a turn, which is longer than its last.
    growth_after_gain: float = 2.0
    growth_otherwise: float = 1.6
    first_turn_per_bixel: float = 6e-4  # seconds
    turn_of_lp: float = 3  # a longer first turn, since the LP gives little until it is solved
    shortest_turn: float = 0.01
    most_rounds: int = 16
    idle_rounds: int = 4  # without a gain, after which a search that has a plan ends
    least_gain: float = 2e-3  # as a share of the objective

    # Annealing. Temperatures are in units of the cost of a typical step of one bixel.
    walk: Walk = field(default_factory=Walk)
    attempts_per_slice: int = 60  # for each bixel, in one call of the kernel
    most_attempts_per_slice: int = 20_000
    hot: float = 0.45
    cold: float = 0.08
    coolings: tuple[tuple[float, float], ...] = ((1, 1e3), (1, 1), (0.5, 4))  # warmth, strictness
    while_shortening: float = 0.15  # the constant temperature of ``Annealer.shortened``
    levels: int = 32  # moves start at a weight of the largest entry / this, which shrinks to 1
    lightening_speed: float = 1.3
    most_pieces: int = 300  # into which a plan is split
    spare_slots_per_line: int = 4

    # Column generation.
    most_pairs_of_openings: int = 40_000_000  # in all rows
    most_bixels_in_lp: int = 2_500
    largest_entry_in_lp: int = 10_000_000
    smoothing: float = 0.8  # the weight of the best dual values so far
    segments_per_round: int = 12
    rounds_in_dive: int = 40  # of pricing after each fixing
    least_noise: float = 0.7  # each fraction is multiplied by a random number from here to 1
    most_kept_in_dive: float = 0.7  # of the best plan

    # The SAT solver. A window is the part of a plan that it tries to shorten.
    first_window: int = 6  # units of time
    longest_plan_for_windows: int = 100_000
    growth_of_work: float = 1.05  # for each window that is left undecided
    growth_when_refuted: float = 1.05
    shrinkage_when_undecided: float = 0.85
    work_per_window: int = 400_000
    work_per_slice: int = 200_000
    most_clauses: float = 4e6

    # ``PenumbraFit``.
    share_for_discrete_map: float = 0.15
    tie_break: float = 1e-3  # the cost of beam-on time, relative to that of a step of change
    most_bixels_of_tiny: int = 25  # so small a map is searched even if the rules do not bind
    most_bixels_in_least_squares: int = 900
    least_squares_tolerance: float = 1e-3


TUNING = Tuning()
