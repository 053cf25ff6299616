"""The constants of ``price-and-dive``. Each share is of the time left when its stage begins."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # The search ends by itself: it spends the greater of these on each objective.
    least_seconds: float = 4
    seconds_per_bixel: float = 0.07

    share_for_main_objective: float = 0.6
    share_for_short_plan: float = 0.25
    seconds_for_short_plan: float = 1.5
    share_for_relaxation: float = 0.25
    seconds_for_relaxation: float = 1.5
    share_for_nearest_map: float = 0.4
    share_for_sweeps: float = 0.5
    share_for_greedy: float = 0.4
    share_for_lp: float = 0.55
    share_for_exact_pricing: float = 0.3  # of the time spent on the LP
    share_for_dives: float = 0.7

    share_for_second_try: float = 0.5  # if there is still no plan

    size_to_enumerate_first: int = 150_000  # variables + constraints + non-zeros
    size_to_enumerate_last: int = 1_000_000

    weights_in_greedy: int = 5  # tried for each segment
    climbs_at_root: int = 24  # local searches in each round of pricing
    climbs_in_dive: int = 12
    share_of_new_weights: float = 0.3  # the chance that a local search tries another weight

    most_dives: int = 200
    rounds_in_dive: int = 2  # of pricing after each fixing, while the LP is good enough
    most_rounds_in_dive: int = 30
    exact_rounds_in_dive: int = 6
    least_noise: float = 0.6  # each fraction is multiplied by a random number from here to 1
    share_kept_in_dive: tuple[float, float] = (0.1, 0.7)  # of the best plan's segments

    leads: tuple[float, ...] = (math.inf, 1, 2, 3, 5, math.inf)  # of the sweeps under one_way


TUNING = Tuning()
