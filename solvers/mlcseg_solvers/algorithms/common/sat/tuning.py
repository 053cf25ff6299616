"""The constants of the SAT solver."""

import os
from typing import NamedTuple


class Tuning(NamedTuple):
    """The kernels have these compiled in."""

    activity_decay: float = float(os.environ.get("DECAY", 0.95))
    restart_unit: int = int(os.environ.get("RESTART", 100))  # conflicts, times Luby's sequence
    # Half of the learnt clauses are dropped when there are this many; the number then grows.
    first_clauses: int = int(os.environ.get("FIRST", 4000))
    more_clauses: int = 300
    clause_cells: int = 1 << 23  # the room for all of them


TUNING = Tuning()
