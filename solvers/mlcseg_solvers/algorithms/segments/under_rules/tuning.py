"""The constants of the search under rules."""

from dataclasses import dataclass
import os
E=lambda k,d: type(d)(os.environ.get(k,d))


@dataclass(frozen=True)
class Tuning:
    """Work is counted in assigned literals, of which the solver does about ten million a second."""

    share_for_beam_on_time: float = 0.5
    share_for_less_freedom: float = 0.5
    most_clauses: float = 4e6  # in one formula; about 150 MB
    weight_emphasis: float = 30.0

    first_slice: int = 30_000
    longest_slice: int = 500_000
    work_per_formula: int = 15_000
    work_per_clause: float = 0.7
    work_per_row_node: float = 1.0

    # Shares of the work. That of the neighbourhoods is for each segment between plan and bound.
    share_for_bound: float = E("SB",1.0)
    share_for_plan: float = E("SP",1.0)
    share_for_free_rows: float = E("SF",0.2)
    share_for_neighbourhoods: float = E("SN",0.15)

    first_neighbourhood: int = 5  # segments
    neighbourhood_work: int = E("NW",1_000_000)
    most_weights_in_neighbourhood: int = E("MW",40)
    patience: int = 300  # neighbourhoods without a gain, once nothing else is left to try


TUNING = Tuning()
