"""Let several methods take turns on one aim, for longer in each round."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run

GAVE_UP = "the search ended after some rounds without a gain; another seed may do better"


@dataclass
class Turn:
    """One method's part in each round.

    Attributes:
        work: works until its stage ends or it has nothing to do, and says if it wants another turn.
        length: of its next turn, in units that grow with the map.
    """

    name: str
    work: Callable[[], bool]
    length: float = 1


def take_turns(turns: list[Turn], best: Incumbent, run: Run, bixels: int) -> None:
    """End once the aim is met, or some rounds in a row have improved neither plan nor bound."""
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
