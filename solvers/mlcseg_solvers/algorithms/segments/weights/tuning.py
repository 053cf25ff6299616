"""The constants of the search over weights."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Limits on work and memory. The kernels are compiled with these values.

    Work is counted in nodes of the row search. A slice is the work between two pauses.
    """

    most_nodes_per_row: int = 30_000_000  # beyond this, a multiset is left undecided
    first_slice: int = 50_000
    longest_slice: int = 2_000_000  # also the most steps of listing multisets between two pauses
    slice_growth: int = 2  # when a search for a cut has found none
    most_cuts: int = 500  # kept beside the newest

    # Sizes of the table of dead ends, before and after the first slice. Both are powers of two.
    first_dead_ends: int = 1 << 10
    most_dead_ends: int = 1 << 14


TUNING = Tuning()
