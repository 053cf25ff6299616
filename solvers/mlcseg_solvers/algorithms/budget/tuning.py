"""The constants of ``budget-search``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A *step* is one state in one column of the dynamic program of ``row_program``.

    The *size* of a model is the number of its variables, constraints and non-zeros.
    """

    size_for_model_first: int = 3_000  # up to this size, heuristics run only briefly
    size_worth_a_model: int = 20_000  # a larger model is built only if no plan is known
    share_before_exact_model: float = 0.5
    seconds_before_tiny_model: float = 0.05
    seconds_per_size: float = 2e-4  # limits the heuristics, which cannot prove infeasibility
    most_steps_for_proof_alone: int = 1_000_000  # over all rows; with more, heuristics run too
    most_segments_from_nothing: int = 64  # for the heuristics, unless a known plan has more

    # Free leaves.
    most_steps_in_row: int = 4_000_000
    steps_per_batch: int = 30_000_000  # for each row; the clock is read between rows
    most_boxes_in_batch: int = 1024
    most_bytes_best_first: int = 200_000_000  # further boxes are searched depth first
    states_in_cache: int = 3**8  # with more states, few lanes are faster than many
    few_lanes: int = 32
    many_lanes: int = 128
    population: int = 12
    offspring: int = 64
    idle_generations_per_segment: int = 2

    # Replanning rows. A price is the penalty for violating a rule by one column. Its unit is the
    # cost of changing one bixel by the segment's weight.
    segments_at_once: int = 4
    first_prices: tuple[float, ...] = (0.05, 0.3, 1, 3)
    last_price: float = 8
    slowest_growth: float = 1.15  # of the price from pass to pass
    fastest_growth: float = 1.6
    noise: float = 0.3
    cooling: float = 0.3  # the noise falls by this power of the growth
    outside_bounds: float = 20.0  # the penalty, in multiples of the largest cost per unit
    share_of_bands: float = 0.6  # trials that replan a few adjacent rows; the rest change weights
    tallest_band: int = 8
    tolerated_loss: float = 0.01  # as a share of the objective
    bixels_between_clock_checks: int = 100_000  # a bixel counts once for each segment

    # Annealing. The unit of temperature is the cost of changing one bixel by the mean weight.
    hot: tuple[float, ...] = (1.0, 0.3, 0.6)  # the starting temperatures, used in turn
    cold: float = 0.07
    attempts_between_clock_checks: int = 10_000
    attempts_per_bixel: int = 100  # on a tiny map the clock is checked sooner

    # Segments that are dropped and replaced.
    most_dropped: int = 3
    weights_tried: int = 4
    seconds_for_replacement: float = 0.05


TUNING = Tuning()
