"""The constants of the portfolio."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Work is counted in assigned literals, of which the solver does about 15 million a second."""

    most_clauses: float = 4e6  # in one formula; about 150 MB
    most_threads: int = 8  # more would only add neighbourhoods, and memory
    weight_emphasis: float = 30.0  # the SAT solver decides first which slots are used

    first_slice: int = 30_000
    longest_slice: int = 500_000
    work_per_slice: int = 2_000
    work_per_formula: int = 15_000
    work_per_clause: float = 0.7
    work_per_row_step: float = 0.13
    work_per_swept_bixel: float = 0.3

    # The strategies' shares of the work. Refuting one segment fewer than the incumbent is seldom
    # much harder than refuting fewer still, so the strategy that looks for plans gives most proofs.
    share_for_plan: float = 1.0
    share_for_bound: float = 0.15
    share_for_relaxation: float = 0.5
    share_for_free_rows: float = 0.05
    share_if_time_may_grow: float = 0.4  # replaces the above if many times must be ruled out
    share_for_free_bound: float = 3.0  # replaces it if there are no rules
    share_for_neighbourhoods: float = 0.15
    share_for_stretching: float = 0.05
    share_after_a_gain: float = 1.0  # added to the last two; halved after work_to_halve
    work_to_halve: int = 2_000_000
    # At twice either of these, a formula for the whole map gets a quarter of its share.
    clauses_at_full_share: float = 6e5
    entry_at_full_share: int = 50

    patience: float = 0.3  # replanning pauses after patience × segments³ failures in a row
    first_neighbourhood: int = 5  # segments
    growth_when_refuted: float = 0.15
    shrinkage_when_undecided: float = 0.5
    neighbourhood_work: int = 1_000_000
    most_weights_in_neighbourhood: int = 40


TUNING = Tuning()
