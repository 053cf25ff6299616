"""Check a sliding window at every moment and at every point, from its breakpoints alone.

Leaves move one way, so each leaf passes each point x once, at a time that is piecewise linear in x.
A point is open from the passage of the right leaf to that of the left leaf. The dose and the rules
are therefore conditions on the lag between two leaves, and the lag has its extremes at the ends of
the linear pieces.

Each tolerance applies to a leaf's entire path or to a point's total dose, so a plan cannot gain by
adding control points.
"""

import math

import numpy as np

from mlcseg_models.core.arrays import Matrix, WritableReals
from mlcseg_models.core.compiled import inlined, kernel, uncounted
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.trajectories import Paths, paths_of
from mlcseg_models.problems.sliding_window import MAX_WINDOW_STEPS, SlidingWindow, moving_leaves

_SLACK = 1e-8  # in columns for a position, and in the map's units for a dose
_ROUNDING = 2e-14  # of a time, relative to the duration
_CHECKED_RULES = frozenset({"collision", "tongue_and_groove", "one_way"})
_FINE, _TIME, _OUTSIDE, _BACKWARDS, _TOO_FAST, _OPEN, _COLLISION, _UNDERDOSE = range(8)


def verify_window(problem: SlidingWindow, plan: Plan) -> None:
    window, rules, (rows, columns) = moving_leaves(plan), problem.collimator, problem.a.shape
    paths, rate, speed = paths_of(window), problem.dose_rate, problem.leaf_speed
    if unknown := rules.rules - _CHECKED_RULES:
        raise PlanError(f"the verifier cannot check {min(unknown)} for a sliding window")
    if paths.rows != rows:
        raise PlanError(f"the plan has {paths.rows} rows but the target has {rows}")
    if not math.isclose(window.dose_rate, rate, rel_tol=1e-15):
        raise PlanError(f"the plan's dose_rate is {window.dose_rate} but the problem's is {rate}")
    if window.duration * max(rate, speed) > 2 * MAX_WINDOW_STEPS:
        raise PlanError(f"the plan takes {window.duration:g} s, too long to check its dose")
    seconds = _SLACK / max(rate, speed) + _ROUNDING * (abs(window.duration) + columns / speed)

    fault, leaf, n = _wrong_motion(paths, columns, speed, seconds * speed, rules.collision)
    if fault:
        raise PlanError(_motion_fault(problem, paths, fault, leaf, n))
    lower, upper = problem.dose_bounds()
    i, j, dose = _wrong_dose(paths, lower, upper, rate, seconds * rate)
    if i >= 0:
        allowed = "" if lower is upper else f", which allows {lower[i, j]} to {upper[i, j]}"
        raise PlanError(
            f"a point of bixel {i, j} receives {dose:.12g} "
            f"but its target is {problem.a[i, j]}{allowed}"
        )
    if rules.collision or rules.tongue_and_groove:
        doses = lower if lower is upper else problem.delivered_by(window)
        fault, i, k, j = _broken_rule(
            paths, problem.a, doses, rules.collision, rules.tongue_and_groove, seconds
        )
        if fault == _COLLISION:
            raise PlanError(
                f"the plan breaks collision: in column {j}, the left leaf of row {i} passes the "
                f"right leaf of row {k}"
            )
        if fault:
            raise PlanError(
                f"the plan breaks tongue_and_groove: a point of bixel {i, j} is open while its "
                f"neighbour in row {k} is covered"
            )


def _motion_fault(problem: SlidingWindow, paths: Paths, fault: int, leaf: int, n: int) -> str:
    row, time, position = leaf // 2, paths.times[n], paths.positions[n]
    who = f"the {('left', 'right')[leaf % 2]} leaf of row {row}"
    where = f"at {time:.12g} s it is at {position:.12g}"
    return {
        _TIME: f"a control point has the time {time:.12g}; times must start at 0 and never fall",
        _OUTSIDE: f"{who} is outside 0 to {problem.a.shape[1]}: {where}",
        _BACKWARDS: f"{who} moves left: {where}",
        _TOO_FAST: f"{who} is faster than leaf_speed={problem.leaf_speed}: {where}",
        _OPEN: f"row {row} must start and end closed, but its leaves differ at {time:.12g} s",
        _COLLISION: f"the plan breaks collision: at {time:.12g} s, rows {row - 1} and {row} are "
        "closed at different places",
    }[fault]


@kernel
def _wrong_motion(
    paths: Paths, columns: int, speed: float, slack: float, collision: bool
) -> tuple[int, int, int]:
    """Return the first fault in the leaves' motion, with its leaf and its breakpoint.

    ``farthest`` is the leaf's greatest position so far, and ``least_lead`` its least lead over a
    leaf that moves at full speed. Through these two, each breakpoint is compared with all earlier
    ones.
    """
    times, positions, starts = paths
    for leaf in range(len(starts) - 1):
        first, last = starts[leaf], starts[leaf + 1] - 1
        farthest = least_lead = positions[first]
        for n in range(first, last + 1):
            x, lead = positions[n], positions[n] - speed * times[n]
            if not (times[n] == 0 if n == first else times[n - 1] <= times[n]):
                return _TIME, leaf, n
            if not -_SLACK <= x <= columns + _SLACK:
                return _OUTSIDE, leaf, n
            if x < farthest - _SLACK:
                return _BACKWARDS, leaf, n
            if lead > least_lead + slack:
                return _TOO_FAST, leaf, n
            farthest, least_lead = max(farthest, x), min(least_lead, lead)
        if times[last] != times[-1]:
            return _TIME, leaf, last
        if leaf % 2 or (collision and leaf):  # it starts and ends where the leaf before it does
            for own, other in ((first, starts[leaf - 1]), (last, first - 1)):
                if abs(positions[own] - positions[other]) > _SLACK:
                    return _OPEN if leaf % 2 else _COLLISION, leaf, own
    return _FINE, 0, 0


@inlined
def _passage(paths: Paths, leaf: int, n: int, x: float) -> float:
    """Return when a leaf passes x, which lies between its breakpoints n − 1 and n."""
    times, positions, starts = paths
    if n == starts[leaf]:
        return 0.0
    if n == starts[leaf + 1]:
        return float(times[n - 1])
    share = (x - positions[n - 1]) / (positions[n] - positions[n - 1])
    return float(times[n - 1] + share * (times[n] - times[n - 1]))


@uncounted
def _lags(paths: Paths, ahead: int, behind: int, least: WritableReals, most: WritableReals) -> None:
    """Fill in each column's least and greatest time from the passage of one leaf to the other's."""
    positions, starts = paths.positions, paths.starts
    p, q = starts[ahead], starts[behind]  # each leaf's first breakpoint beyond x
    for j in range(len(least)):
        x, end, low, high = j + _SLACK, j + 1 - _SLACK, np.inf, -np.inf
        while x < end:
            while p < starts[ahead + 1] and positions[p] <= x:
                p += 1
            while q < starts[behind + 1] and positions[q] <= x:
                q += 1
            y = min(end, positions[p]) if p < starts[ahead + 1] else end
            y = min(y, positions[q]) if q < starts[behind + 1] else y
            at_x = _passage(paths, behind, q, x) - _passage(paths, ahead, p, x)
            at_y = _passage(paths, behind, q, y) - _passage(paths, ahead, p, y)
            x, low, high = y, min(low, at_x, at_y), max(high, at_x, at_y)
        least[j], most[j] = low, high


@kernel
def _wrong_dose(
    paths: Paths, lower: Matrix, upper: Matrix, rate: float, slack: float
) -> tuple[int, int, float]:
    """Return a bixel and the wrong dose at one of its points; the row is −1 if there is none.

    All points of a bixel must have the same integer dose. Since no dose may be negative, this also
    checks that the leaves of a row never overlap.
    """
    rows, columns = lower.shape
    least, most = np.empty(columns), np.empty(columns)
    for i in range(rows):
        _lags(paths, 2 * i + 1, 2 * i, least, most)
        for j in range(columns):
            wanted = min(max(np.rint(rate * least[j]), lower[i, j]), upper[i, j])
            for dose in (rate * least[j], rate * most[j]):
                if not abs(dose - wanted) <= slack:
                    return i, j, dose
    return -1, -1, 0.0


@kernel
def _broken_rule(
    paths: Paths, a: Matrix, doses: Matrix, collision: bool, groove: bool, slack: float
) -> tuple[int, int, int, int]:
    """Return the first fault, the row that commits it, that row's neighbour, and the column."""
    rows, columns = a.shape
    least, most = np.empty(columns), np.empty(columns)
    for i in range(rows - 1):
        for own, other in ((i, i + 1), (i + 1, i)):
            if collision:
                _lags(paths, 2 * other + 1, 2 * own, least, most)
                for j in range(columns):
                    if least[j] < -slack:
                        return _COLLISION, own, other, j
        for side in range(2 if groove else 0):
            # How much later row i closes than row i + 1, and then how much earlier it opens.
            _lags(paths, 2 * i + 2 - side, 2 * i + 3 * side, least, most)
            for j in range(columns):
                if a[i + 1, j] <= a[i, j] and doses[i + 1, j] and least[j] < -slack:
                    return _UNDERDOSE, i + 1, i, j
                if a[i, j] <= a[i + 1, j] and doses[i, j] and most[j] > slack:
                    return _UNDERDOSE, i, i + 1, j
    return _FINE, 0, 0, 0
