"""The LP of a turning head on large maps, by Chambolle and Pock's primal-dual method.

The time of one direction is the greatest sum of a line's upward steps. That equals the maximum of
``Σ p[i, j] × step[i, j]`` over dual values ``0 <= p[i, j] <= share[i]``, where the shares add up to
1. Any such dual values give a lower bound on the LP, so the method may stop at any time. Halpern's
anchored iteration, with restarts, speeds it up.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix, Reals, WritableRealMatrix, WritableReals
from mlcseg_models.core.compiled import kernel
from mlcseg_solvers.engine.run import Run

_ACCURACY = 0.05  # in units of beam-on time, or a ten-thousandth if that is more
_CHECK_EVERY = 50


def nearly_optimal_split(a: Matrix, run: Run) -> tuple[RealMatrix, float]:
    """Return a nearly optimal dose to deliver along the rows, and a lower bound on the LP."""
    state = [a / 2, np.zeros(a.shape), np.zeros(a.T.shape)]
    shares = [np.full(count, 1 / count) for count in a.shape]
    best, bound = (
        min(a.astype(np.float64), np.zeros(a.shape), key=lambda dose: _time(a, dose)),
        float(a.max()),
    )
    anchor, age, count, ratio = state, 0, 0, max(a.mean(), 1) * max(a.shape)
    while not run.should_stop():
        stepped = _step(a, state, shares, ratio)
        age, count = age + 1, count + 1
        state = [
            (age * (2 * new - old) + first) / (age + 1)
            for new, old, first in zip(stepped, state, anchor, strict=True)
        ]
        if count % _CHECK_EVERY:
            continue
        best = min(best, stepped[0], key=lambda dose: _time(a, dose))
        along, down = (p / max(p.max(axis=1).sum(), 1) for p in stepped[1:])
        bound = max(bound, (a * np.minimum(_dose_cost(along), _dose_cost(down).T)).sum())
        if _time(a, best) - bound <= max(_ACCURACY, 1e-4 * bound):
            break
        if age > 0.3 * count:
            moved = [np.square(new - old).sum() for new, old in zip(stepped, anchor, strict=True)]
            if moved[0] and sum(moved[1:]):  # balance the primal and dual step lengths
                ratio = np.sqrt(ratio * np.sqrt(moved[0] / sum(moved[1:])))
            anchor, state, age = stepped, stepped, 0
    run.log(f"{run.elapsed():.3f} s: the LP's optimum is from {bound:.3f} to {_time(a, best):.3f}")
    return best, float(bound)


def _step(
    a: Matrix, state: list[RealMatrix], shares: list[Reals], ratio: float
) -> list[RealMatrix]:
    """Take one primal-dual step from a ``state``: the dose, and each direction's dual values."""
    dose, along, down = state
    length = 0.35  # just under the inverse norm of the two difference operators together
    new = (dose - length * ratio * (_dose_cost(along) - _dose_cost(down).T)).clip(0, a)
    ahead = 2 * new - dose
    duals = [
        np.ascontiguousarray(p + length / ratio * np.diff(part, prepend=0))
        for p, part in ((along, ahead), (down, (a - ahead).T))
    ]
    for p, share in zip(duals, shares, strict=True):
        _project(p, share)
    return [new, *duals]


def _dose_cost(step_duals: RealMatrix) -> RealMatrix:
    """Return what a unit of dose at each bixel costs, at these dual values of the steps."""
    return -np.diff(step_duals, append=0)


def _time(a: Matrix, dose: RealMatrix) -> float:
    """Return the beam-on time if ``dose`` goes along the rows and the rest along the columns."""
    return float(sum(np.diff(x, prepend=0).clip(0).sum(axis=1).max() for x in (dose, (a - dose).T)))


@kernel
def _project(duals: WritableRealMatrix, share: WritableReals) -> None:
    """Project ``duals`` in place onto ``0 <= duals[i, j] <= share[i]``, with shares that sum to 1.

    At the projection, clipping removes the same total, ``cut``, from each row with a positive
    share. Newton's method finds those shares, starting from the previous ones in ``share``.
    """
    rows = len(duals)
    total, count = np.zeros(rows), np.zeros(rows)
    for _ in range(8):
        for i in range(rows):
            above, number = 0.0, 0
            for p in duals[i]:
                above += p if p > share[i] else 0.0
                number += p > share[i]
            total[i], count[i] = (above, number) if number else (duals[i].max(), 1)
        cut, last = -1e300, -np.inf
        while cut > last:  # rows with less than the cut get no share
            level, slope = -1.0, 1e-300
            for i in range(rows):
                if total[i] > cut:
                    level, slope = level + total[i] / count[i], slope + 1 / count[i]
            cut, last = max(level / slope, cut), cut
        change = 0.0
        for i in range(rows):
            new = max(total[i] - cut, 0.0) / count[i]
            change, share[i] = change + abs(new - share[i]), new
        if change < 1e-9:
            break
    for i in range(rows):
        for j in range(duals.shape[1]):
            duals[i, j] = min(max(duals[i, j], 0.0), share[i])
