"""Let several methods take turns on one aim, for longer in each round."""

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
    first = max(TUNING.first_turn_per_bixel * bixels, TUNING.shortest_turn)
    seconds, idle = dict.fromkeys(turns, first), 0
    for _ in range(TUNING.most_rounds):
        idle += 1
        for number, name in enumerate(waiting := list(seconds)):
            if best.is_over():
                return
            gap, round_left = (
                best.objective - best.bound,
                sum(map(seconds.__getitem__, waiting[number:])),
            )
            is_last = run.remaining() < round_left + sum(seconds.values())  # then use all the time
            with run.stage(
                name, seconds[name] / round_left, math.inf if is_last else seconds[name]
            ):
                goes_on = turns[name]()
            gain = gap - (best.objective - best.bound)
            has_gained = gain > TUNING.least_gain * best.objective
            idle *= not has_gained and best.plan is not None
            seconds[name] *= TUNING.growth_after_gain if has_gained else TUNING.growth_otherwise
            if not goes_on:
                del seconds[name]
        if idle == TUNING.idle_rounds:
            return
