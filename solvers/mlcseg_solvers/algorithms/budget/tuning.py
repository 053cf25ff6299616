"""The constants of ``budget-search``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A step is one state in one column of the row program."""

    size_for_model_first: int = 3_000  # variables + constraints + non-zeros
    size_worth_a_model: int = 20_000  # a larger one is built only where no plan is known
    share_before_exact_model: float = 0.5
    seconds_before_tiny_model: float = 0.05
    seconds_per_size: float = 2e-4  # before any other model, since heuristics cannot refute
    most_steps_for_proof_alone: int = 1_000_000  # in all rows; beyond, heuristics run too
    most_segments_from_nothing: int = 64

    # Free leaves.
    most_steps_in_row: int = 4_000_000
    steps_per_batch: int = 30_000_000  # for each row; the clock is read between rows
    most_boxes_in_batch: int = 1024
    most_bytes_best_first: int = 200_000_000  # further boxes are searched depth first
    states_in_cache: int = 3**8  # up to which many lanes pay
    few_lanes: int = 32
    many_lanes: int = 128
    population: int = 12
    offspring: int = 64
    idle_generations_per_segment: int = 2

    # Rows that are planned anew. A price is against the change of a bixel by the segment's weight.
    segments_at_once: int = 4
    first_prices: tuple[float, ...] = (0.05, 0.3, 1, 3)
    last_price: float = 8
    slowest_growth: float = 1.15  # of the price from pass to pass
    fastest_growth: float = 1.6
    noise: float = 0.3
    cooling: float = 0.3  # the noise falls by this power of the growth
    outside_bounds: float = 20.0  # the penalty, against the steepest change
    share_of_bands: float = 0.6  # of the trials; the others change weights
    tallest_band: int = 8
    tolerated_loss: float = 0.01  # as a share of the objective
    bixels_between_looks: int = 100_000  # at the clock, counted in each segment

    # Annealing. Temperatures are against the change of a bixel by the mean weight.
    hot: tuple[float, ...] = (1.0, 0.3, 0.6)  # in turn
    cold: float = 0.07
    attempts_between_looks: int = 10_000

    # Segments that are dropped and replaced.
    most_dropped: int = 3
    weights_tried: int = 4
    seconds_for_replacement: float = 0.05


TUNING = Tuning()
