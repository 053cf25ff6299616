"""Let several methods take turns on one objective, with longer turns in each round."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run

GAVE_UP = "the search ended after several rounds without improvement; another seed may do better"


@dataclass
class Turn:
    """One method's part in each round.

    Attributes:
        work: runs the method until its time is up or it has nothing left to do. It returns whether
            the method wants another turn.
        length: the length of the next turn, in a unit that grows with the size of the map.
    """

    name: str
    work: Callable[[], bool]
    length: float = 1


def take_turns(turns: list[Turn], best: Incumbent, run: Run, bixels: int) -> None:
    """Run rounds until the search is over, or several in a row have not narrowed the gap."""
    unit, idle = max(TUNING.first_turn_per_bixel * bixels, TUNING.shortest_turn), 0
    for _ in range(TUNING.most_rounds):
        idle += 1
        for number, turn in enumerate(waiting := turns.copy()):
            if best.is_over():
                return
            this_round, next_round = (sum(x.length for x in y) for y in (waiting[number:], turns))
            is_last = run.remaining() < unit * (this_round + next_round)  # so use all of the time
            seconds, gap = math.inf if is_last else unit * turn.length, best.objective - best.bound
            with run.stage(turn.name, turn.length / this_round, seconds):
                if not turn.work():
                    turns.remove(turn)
            has_gained = gap - (best.objective - best.bound) > TUNING.least_gain * best.objective
            turn.length *= TUNING.growth_after_gain if has_gained else TUNING.growth_otherwise
            if has_gained or best.plan is None:
                idle = 0
        if idle == TUNING.idle_rounds:
            return
