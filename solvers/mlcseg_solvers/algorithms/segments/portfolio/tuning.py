"""The constants of the portfolio."""

from dataclasses import dataclass
import os
E=lambda k,d: type(d)(os.environ.get(k,d))


@dataclass(frozen=True)
class Tuning:
    """Work is counted in assigned literals, of which the solver does about ten million a second."""

    most_clauses: float = 4e6  # in one formula; about 150 MB
    weight_emphasis: float = 30.0

    first_slice: int = 30_000
    longest_slice: int = 500_000
    work_per_formula: int = 15_000
    work_per_clause: float = 0.7
    work_per_row_node: float = E("RN",1.0)

    # Shares of the work.
    share_for_plan: float = 1.0
    share_for_bound: float = E("SB",0.15)
    share_for_relaxation: float = E("SR",0.5)
    share_for_restriction: float = E("SS",1.0)
    share_for_free_rows: float = E("SF",0.05)
    share_for_free_bound: float = E("FB",3.0)  # where the rows are indeed free
    clauses_at_full_share: float = E("SMALL",4e5)  # a larger formula gets less, in proportion
    share_for_neighbourhoods: float = E("SN",0.1)
    share_after_a_gain: float = E("SG",1.0)  # is added to that, and halves with this much work:
    work_to_halve: int = E("WH",2_000_000)

    first_neighbourhood: int = 5  # segments
    growth_when_refuted: float = 0.15
    shrinkage_when_undecided: float = 0.5
    neighbourhood_work: int = E("NW",1_000_000)
    most_weights_in_neighbourhood: int = 40


TUNING = Tuning()
