"""The constants of ``delivery-search``."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Trials(NamedTuple):
    """The size of a window, and the effort spent on finding its leaves."""

    shortest_window: int = 3
    longest_window: int = 10
    one_row_percent: int = 30  # this share of the trials only shortens one row's move
    most_edits: int = 3
    nodes_per_row: int = 400
    rows_tried_alone: int = 3  # see ``place_hardest_row``
    most_evictions: int = 10


@dataclass(frozen=True)
class Tuning:
    """Each share is a fraction of the time that is left when its stage begins."""

    share_for_other_problem: float = 0.12
    seconds_for_other_problem: float = 5.0
    most_segments_to_order: int = 1_000
    paces: tuple[int, ...] = (1, 2, 4)  # a paced sweep's longest move, less the pause's free move

    most_bixels_in_model: int = 250
    most_slots: int = 1_000
    size_for_model_first: int = 6_000  # variables + constraints + non-zeros
    size_worth_a_model: int = 15_000
    seconds_before_tiny_model: float = 0.05
    share_before_exact_model: float = 0.4

    # Annealing. The unit of temperature is the larger of Machine's per_column and per_weight.
    trials: Trials = field(default_factory=Trials)
    first_turn: float = 8
    hot: float = 0.45
    cold: float = 0.1
    work_between_clock_checks: int = 50_000  # in nodes of the row search
    work_per_bixel: int = 500  # on a tiny map the clock is checked sooner


TUNING = Tuning()
