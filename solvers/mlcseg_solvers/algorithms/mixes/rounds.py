"""Let several methods take turns on one aim, for twice as long in each round."""

import math
from collections.abc import Callable

from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run

GAVE_UP = "the search ended after some rounds without a gain; another seed may do better"
# Works until its stage ends or it has nothing to do, and says whether it wants another turn.
Turn = Callable[[], bool]


def take_turns(turns: dict[str, Turn], best: Incumbent, run: Run, bixels: int) -> None:
    """End once the aim is met, or some rounds in a row have improved neither plan nor bound."""
    seconds, idle = max(TUNING.first_turn_per_bixel * bixels, TUNING.shortest_turn), 0
    for _ in range(TUNING.most_rounds):
        gap = best.objective - best.bound
        for number, (name, turn) in enumerate(waiting := list(turns.items())):
            if best.is_over():
                return
            # A last short round is worth less than making this one longer.
            is_last = run.remaining() < 2 * seconds * (len(waiting) - number) + seconds * number
            share = 1 / (len(waiting) - number)
            with run.stage(name, share, run.remaining() if is_last else seconds):
                if not turn():
                    del turns[name]
        is_idle = gap - (best.objective - best.bound) <= TUNING.least_gain * best.objective
        idle = idle + 1 if is_idle and gap < math.inf else 0
        if idle == TUNING.idle_rounds:
            return
        seconds *= 2
