"""The constants of the portfolio."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Work is counted in assigned literals, of which the solver does about 15 million a second."""

    most_clauses: float = 4e6  # in one formula; about 150 MB
    most_threads: int = 8  # more would only add neighbourhoods, and memory
    weight_emphasis: float = 30.0

    first_slice: int = 30_000
    longest_slice: int = 500_000
    work_per_slice: int = 2_000
    work_per_formula: int = 15_000
    work_per_clause: float = 0.7
    work_per_row_step: float = 0.13
    work_per_swept_bixel: float = 0.3

    # The lanes' shares of the work. To refute one segment less than the best plan has is seldom
    # much harder than to refute fewer still, so the lane that looks for plans gives most proofs.
    share_for_plan: float = 1.0
    share_for_bound: float = 0.15
    share_for_relaxation: float = 0.5
    share_for_free_rows: float = 0.05
    share_if_time_may_grow: float = 0.4  # the same, where there are many times to rule out
    share_for_free_bound: float = 3.0  # where the rows are indeed free
    share_for_neighbourhoods: float = 0.15
    share_for_stretching: float = 0.05
    share_after_a_gain: float = 1.0  # is added to those two, and halves with this much work:
    work_to_halve: int = 2_000_000
    # At twice either of these, a formula for the whole map gets a quarter of its share.
    clauses_at_full_share: float = 6e5
    entry_at_full_share: int = 50

    patience: float = 0.3  # failures in a row, times the cube of the number of segments
    first_neighbourhood: int = 5  # segments
    growth_when_refuted: float = 0.15
    shrinkage_when_undecided: float = 0.5
    neighbourhood_work: int = 1_000_000
    most_weights_in_neighbourhood: int = 40


TUNING = Tuning()
