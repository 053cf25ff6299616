"""The constants of the SAT solver."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The kernels are compiled with these values, so changing them at run time has no effect."""

    activity_decay: float = 0.95
    restart_unit: int = 100  # conflicts between restarts, times a term of Luby's sequence
    # Half of the learnt clauses are dropped at this many. The limit then grows by more_clauses.
    first_clauses: int = 4000
    more_clauses: int = 300
    clause_cells: int = 1 << 22  # the 32-bit cells that hold all learnt clauses
    cells_per_variable: int = 1024  # a small formula gets fewer cells


TUNING = Tuning()
