"""A greedy plan, in which each segment lowers the rows' complexities as far as it can.

A row's *complexity* is the sum of its upward steps, which is the least time that it still needs.
The rows of the greatest complexity count most in the choice of a segment.
"""

import numpy as np

from mlcseg_models.core.arrays import (
    Matrix,
    OpeningCosts,
    RealMatrix,
    Reals,
    RealTables,
    Tables,
    Vector,
    WritableMatrix,
)
from mlcseg_models.core.compiled import kernel, subroutine
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.lightest_segment import open_reach
from mlcseg_solvers.algorithms.common.plan_parts import subtract, sums_of_rises
from mlcseg_solvers.algorithms.tongue_and_groove.peeling import (
    Take,
    cheapest_segment,
    peel,
    peeled_segments,
)
from mlcseg_solvers.engine.run import Run

_STEPS_PER_SCALE = 100  # a weight is at most the time left divided by this, or 1
_ANY_TIME = 2**62
_OPENINGS_PER_CALL = 1_000_000  # between two checks of the time limit


def greedy_plan(a: Matrix, run: Run, random: np.random.Generator | None = None) -> Plan:
    """Return a greedy plan. With ``random``, the parameters and the costs are randomised."""
    return peel(a, run, _taker(a, random, _ANY_TIME))


def greedy_plan_within(a: Matrix, time: int, run: Run) -> Plan | None:
    """Return the greedy plan if its beam-on time is at most ``time``, and otherwise ``None``."""
    plan, rest = peeled_segments(a, run, _taker(a, None, time))
    return None if rest.any() else plan


def _taker(a: Matrix, random: np.random.Generator | None, time: int) -> Take:
    """Return the function with which ``peeling`` takes greedy segments, within ``time`` in all."""
    steepness, width_bonus, noise = 1.0, 0.03, 0.0
    head_start = np.zeros(len(a))
    if random:
        steepness, width_bonus, noise = random.uniform([0.1, 0, 0], [1.5, 0.05, 0.2])
        head_start = random.uniform(0, 2, len(a))
    steps = min(max(_OPENINGS_PER_CALL // (a.size * a.shape[1]), 1), 64)
    shape = (2 * len(a), a.shape[1] + 1)
    # Without a limit, two light segments could make and remove a tiny difference almost for ever.
    steps_left = 4 * (a.size + _STEPS_PER_SCALE * int(a.sum()).bit_length())

    def take(rest: WritableMatrix, costs: OpeningCosts) -> Tables:
        nonlocal time, steps_left
        jitter = random.uniform(0, noise, (steps, *shape)) if random else np.zeros((1, *shape))
        most = min(steps, steps_left)
        taken, time = _take(rest, most, time, head_start, steepness, width_bonus, jitter, costs)
        steps_left -= len(taken)
        return taken

    return take


@subroutine
def _costs(
    a: Matrix,
    urgency: Reals,
    width_bonus: float,
    jitter: RealMatrix,
    reach: Matrix,
    costs: OpeningCosts,
) -> None:
    """Fill ``costs``: the change in the row's complexity, less a small bonus for width.

    The costs of a row are scaled by its ``urgency``, and ``jitter`` adds noise to each leaf.
    """
    rows, columns = a.shape
    at_right = np.empty(columns + 1)
    for i in range(rows):
        for j in range(1, columns + 1):
            falls = j == columns or a[i, j - 1] > a[i, j]
            at_right[j] = urgency[i] * (jitter[2 * i, j] - falls - width_bonus * j)
        for j in range(columns + 1):
            costs[i, j, j] = 0
            rises = j < columns and (j == 0 or a[i, j] > a[i, j - 1])
            at_left = urgency[i] * (jitter[2 * i + 1, j] + 1 - rises + width_bonus * j)
            for right in range(j + 1, reach[i, j] + 1):
                costs[i, j, right] = at_left + at_right[right]


@subroutine
def _safe_weight(a: Matrix, left: Vector, right: Vector, most: int) -> int:
    """Return the greatest weight up to ``most`` that reverses the order of no two neighbours."""
    rows, columns = a.shape
    for i in range(rows):
        for j in range(left[i], right[i]):
            most = min(most, a[i, j])
            for k, p in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
                covered = 0 <= k < rows and 0 <= p < columns and not left[k] <= p < right[k]
                if covered and a[i, j] > a[k, p]:
                    most = min(most, a[i, j] - a[k, p])
    return most


@kernel
def _take(
    rest: WritableMatrix,
    steps: int,
    time: int,
    head_start: Reals,
    steepness: float,
    width_bonus: float,
    jitter: RealTables,
    costs: OpeningCosts,
) -> tuple[Tables, int]:
    """Subtract up to ``steps`` segments from ``rest``; return them and what is left of ``time``.

    The segments have the format of ``peeling.Take``. The loop ends early once ``rest`` is zero, or
    some row needs more than the time left. A row's urgency grows exponentially with its complexity
    plus its ``head_start``, at the rate ``steepness``.
    """
    taken, urgency = np.empty((steps, 3, len(rest)), np.int64), np.empty(len(rest))
    for step in range(steps):
        complexities, reach, busiest = sums_of_rises(rest), open_reach(rest), 0
        for i in range(len(rest)):
            busiest = i if complexities[i] > complexities[busiest] else busiest
        if not 0 < complexities[busiest] <= time:
            return taken[:step], time
        unit, latest = max(complexities[busiest] // _STEPS_PER_SCALE, 1), 0.0
        for i in range(len(rest)):
            urgency[i] = complexities[i] / unit + head_start[i]
            latest = max(latest, urgency[i])
        for i in range(len(rest)):
            urgency[i] = np.exp(steepness * (urgency[i] - latest)) + 1e-9
        for must_open in (-1, busiest):
            _costs(rest, urgency, width_bonus, jitter[step % len(jitter)], reach, costs)
            left, right = cheapest_segment(rest, reach, costs, must_open)
            if right.sum() > left.sum():
                break
        weight = _safe_weight(rest, left, right, unit)
        subtract(rest, weight, left, right)
        time -= weight
        for i in range(len(rest)):
            taken[step, 0, i], taken[step, 1, i], taken[step, 2, i] = left[i], right[i], weight
    return taken, time
