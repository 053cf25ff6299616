"""The constants of ``least-weight-search``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each share is a fraction of the time that is left when its stage begins."""

    share_for_relaxation: float = 0.15
    seconds_for_relaxation: float = 2.0
    share_for_multiples: float = 0.35
    seconds_for_multiples: float = 20.0
    share_for_lines: float = 0.4
    share_for_bound: float = 0.15
    share_for_shortening: float = 0.3  # the first plan, if beam-on time has no cost
    share_before_shortening: float = 0.9  # the rest of the time shortens the last plan
    seconds_for_shortening: float = 0.5
    share_for_each_direction: float = 0.2
    share_for_early_portfolio: float = 0.25
    seconds_for_early_portfolio: float = 1.0
    share_for_shortest_plan: float = 0.85  # the local search, before the portfolio
    share_for_fewer_segments: float = 0.5  # the local search, before the portfolio
    share_before_exact_model: float = 0.8
    share_for_main_objective: float = 0.7
    share_for_fit: float = 0.3  # for each of the first two stages of ``PenumbraFit``
    seconds_for_fit: float = 10.0

    # Exact methods.
    most_bixels_of_tiny: int = 16  # a tiny map skips the local search
    largest_entry_of_tiny: int = 32
    most_size_of_model: int = 300_000  # variables + constraints + non-zeros
    size_to_enumerate: int = 150_000
    least_seconds_for_model: float = 1.0

    # Bounds.
    most_pairs_of_doses: int = 40_000_000  # summed over all bixels
    rounds_of_time_rates: int = 30

    # _Reweighing. Noise is in units of the cost of a typical step of one bixel.
    turn_of_second_plan: float = 0.3  # its length, relative to the incumbent's turn
    most_slots: int = 40  # a plan is split into about so many, unless segments are counted
    chance_to_take_nothing: float = 0.3  # only add weight, if the plan may grow
    chance_to_drop: float = 0.4  # take all of a segment's weight
    chance_to_give: float = 0.5  # give some of the taken weight to another segment
    chance_to_give_all: float = 0.5
    chance_of_new_segment: float = 0.3
    noise: float = 0.3
    temperature: float = 0.2  # in units of the cost of a change by the least weight
    penalty: float = 20.0  # for a unit out of bounds, where change has a cost
    patience_per_row: float = 10.0  # attempts without a gain, at first
    growth_of_patience: float = 1.01  # for each trial that fails
    most_patience: int = 3_000
    most_work_per_trial: int = 400_000  # attempts × (rows + columns)


TUNING = Tuning()
