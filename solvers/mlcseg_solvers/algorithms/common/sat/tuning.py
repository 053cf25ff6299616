"""The constants of the SAT solver."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The kernels have these compiled in."""

    activity_decay: float = 0.95
    restart_unit: int = 100  # conflicts, times Luby's sequence
    # Half of the learnt clauses are dropped when there are this many; the number then grows.
    first_clauses: int = 4000
    more_clauses: int = 300
    clause_cells: int = 1 << 22  # the room for all of them


TUNING = Tuning()
