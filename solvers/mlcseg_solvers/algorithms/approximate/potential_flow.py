"""Solve the formulation ``potential`` for a map that may change, as a minimum-cost circulation.

The LP is the dual of the circulation (docs/tolerance.md). Each node stands for the time at which a
bixel is uncovered or covered, and its potential is minus that time. A constraint becomes an arc of
infinite capacity, and a term of the objective becomes an arc of finite capacity.
"""

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, RealMatrix, Reals
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.schedules import plan_from_times
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest import Closest
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.algorithms.common.min_cost_flow import (
    CAPACITY,
    COST,
    greatest_potentials,
    min_cost_flow,
)
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_START, _END = 0, 1
# The cost of changing an entry is convex and piecewise linear. A table of its breakpoints ("kinks")
# has one row for each: the size of the change there, and the amount by which the slope rises.
_ABSOLUTE = np.array([[0, 1]])
_FIRST_KINKS, _MOST_KINKS, _MOST_KINKS_IN_ALL = 8, 4_096, 4_000_000


def solve(problem: Problem, run: Run) -> Outcome:
    return solve_nested(problem, run, problem.dose_bounds()[1] > 0)


def solve_nested(problem: Problem, run: Run, is_nested: FlagMatrix) -> Outcome:
    """Solve by a sweep in which the bixels marked ``is_nested`` obey ``tongue_and_groove``.

    If a marked bixel has a vertical neighbour whose target is at least as large, it is uncovered no
    earlier than that neighbour and covered no later, even if it gets no dose. Under ``collision``
    every bixel counts as marked. Without ``tongue_and_groove`` the marks have no effect.
    """
    rules = problem.collimator
    is_nested = (is_nested | rules.collision) & rules.tongue_and_groove
    if not isinstance(problem, Closest):
        return _solve(problem, run, is_nested)

    def unchanged() -> Plan | None:
        return _solve(MinBeamOnTime(problem.a, rules), run, is_nested).plan

    may_cost_nothing = not (problem.beam_on_weight or rules.min_opening or rules.overtravel)
    if may_cost_nothing and (plan := unchanged()) is not None:
        return Outcome(plan, 0)
    outcome = (
        _solve(problem, run, is_nested)
        if problem.norm == 1
        else _solve_squares(problem, run, is_nested)
    )
    if outcome.plan is not None and outcome.stopped and (plan := unchanged()) is not None:
        outcome.plan = min(outcome.plan, plan, key=problem.objective)
    return outcome


def _solve_squares(problem: Closest, run: Run, is_nested: FlagMatrix) -> Outcome:
    """Solve for ``norm=2``, with a piecewise-linear cost in place of the square.

    Beyond its last kink that cost is too low, so kinks are added until no change passes the last
    one. If there would be too many kinks, they are spaced further apart. The lower bound is then
    still valid, but not tight.
    """
    most = min(max(_MOST_KINKS_IN_ALL // problem.a.size, _FIRST_KINKS), _MOST_KINKS)
    reach = _FIRST_KINKS
    while True:
        spacing = -(-reach // most)
        kinks = np.arange(0, reach, spacing)
        slopes = np.where(kinks > 0, 2 * spacing, 1)
        outcome = _solve(problem, run, is_nested, np.column_stack([kinks, slopes]))
        if outcome.plan is None or outcome.stopped:
            return outcome
        changes = abs(problem.delivered_by(outcome.plan) - problem.a).ravel()
        if changes.max() <= reach:
            # The flow minimised a cost below the true one, so take the difference off the bound.
            last = changes // spacing * spacing
            slack = (changes - last).astype(object) @ (changes - last - 1).astype(object)
            slack += int(last.sum()) * (spacing - 1)
            outcome.bound -= problem.change_weight * slack
            return outcome
        reach = max(4 * reach, int(changes.max()))


def _solve(problem: Problem, run: Run, is_nested: FlagMatrix, kinks: Matrix = _ABSOLUTE) -> Outcome:
    a, rules = problem.a, problem.collimator
    columns = a.shape[1]
    distance = columns if rules.max_leaf_distance is None else rules.max_leaf_distance
    travel = rules.overtravel or (columns, 0)
    change_weight = float(problem.change_weight) if isinstance(problem, Closest) else 1.0
    arcs = _arcs(
        a,
        *problem.dose_bounds(),
        change_weight,
        kinks,
        rules.collision,
        is_nested,
        distance,
        rules.min_opening or 0,
        *travel,
    )
    potential = greatest_potentials(arcs, nodes := 2 + 2 * (len(a) + 1) * columns)
    if not len(potential):
        return Outcome(infeasible=no_plan_exists(problem))
    least_time = int(-potential[_END])
    if isinstance(problem, Closest):
        arcs[-1, CAPACITY] = problem.beam_on_weight
    elif isinstance(problem, WithinTolerance) and problem.minimize_change:
        arcs[-1, COST:] = least_time, np.inf
    else:
        return Outcome(_plan(problem, potential), least_time)
    flow = min_cost_flow(arcs, np.zeros(nodes), potential, run)
    plan = _plan(problem, potential)
    outcome = Outcome(plan, stopped=run.should_stop() if flow is None else None)
    if isinstance(problem, Closest):  # complementary slackness proves the potential optimal
        outcome.bound = 0 if flow is None else problem.objective(plan)
    else:
        outcome.bound = least_time
        outcome.change_bound = (
            0 if flow is None else -int(arcs[:, COST].astype(int) @ flow.astype(int))
        )
    return outcome


def _plan(problem: Problem, potential: Reals) -> Plan:
    rows, columns = problem.a.shape
    times = (potential[_START] - potential[2:]).astype(np.int64).reshape(columns, rows + 1, 2)
    uncovered, covered = (np.ascontiguousarray(time) for time in times[:, :rows].T)
    if problem.collimator.overtravel or problem.collimator.tongue_and_groove:
        return plan_from_times(uncovered, covered, problem.collimator)
    return shortest_plan(covered - uncovered, problem.collimator)


@kernel
def _arcs(
    a: Matrix,
    lower: Matrix,
    upper: Matrix,
    change_weight: float,
    kinks: Matrix,
    collision: bool,
    is_nested: FlagMatrix,
    distance: int,
    width: int,
    max_left: int,
    min_right: int,
) -> RealMatrix:
    """Return the network as rows of tail, head, cost and capacity.

    An arc from p to q of cost c and infinite capacity says that time p <= time q + c. The last arc
    runs from the end of the sweep to its start and has capacity 0. The caller edits it to put a
    price or a limit on beam-on time.

    Each column has two nodes for each bixel, and two more for the latest times in that column. With
    those, ``max_leaf_distance`` needs only O(m) arcs for each column.
    """
    rows, columns = a.shape
    stride, last_start = 2 * (rows + 1), min(max_left, columns - width)
    arcs = [(0, 0, 0, 0.0)][:0]  # empty, but with a type that Numba can infer
    for j in range(columns):
        top = 2 + j * stride
        for i in range(rows):
            x = top + 2 * i  # the node for uncovering the bixel; x + 1 is that for covering it
            for time in (x, x + 1):
                arcs.append((time - stride if j else _START, time, 0, np.inf))
                if j >= distance:
                    arcs.append((top - distance * stride + 2 * rows + time - x, time, 0, np.inf))
            if collision and i:
                arcs.append((x - 2, x + 1, 0, np.inf))
            if upper[i, j] < MAX_ENTRY:
                arcs.append((x + 1, x, upper[i, j], np.inf))
            arcs.append((x, x + 1, -lower[i, j], np.inf))
            for k, rise in kinks:
                if lower[i, j] < a[i, j] - k:
                    arcs.append((x, x + 1, k - a[i, j], change_weight * rise))
                if upper[i, j] > a[i, j] + k:
                    arcs.append((x + 1, x, a[i, j] + k, change_weight * rise))
            if i and is_nested[i, j] and a[i, j] <= a[i - 1, j]:
                arcs.append((x - 2, x, 0, np.inf))
            if i and is_nested[i - 1, j] and a[i - 1, j] <= a[i, j]:
                arcs.append((x - 1, x + 1, 0, np.inf))
        for i in range(rows - 1, -1, -1):
            x = top + 2 * i
            if collision and i:
                arcs.append((x, x - 1, 0, np.inf))
                arcs.append((x - 1, x - 2, upper[i - 1, j], np.inf))
            if i and is_nested[i, j] and a[i, j] <= a[i - 1, j]:
                arcs.append((x + 1, x - 1, 0, np.inf))
            if i and is_nested[i - 1, j] and a[i - 1, j] <= a[i, j]:
                arcs.append((x, x - 2, 0, np.inf))
            if j + distance < columns:
                arcs.append((x, top + 2 * rows, 0, np.inf))
                arcs.append((x + 1, top + 2 * rows + 1, 0, np.inf))
            if j < max(width, min_right):
                arcs.append((x, _START, 0, np.inf))
            elif width:
                arcs.append((x, x + 1 - width * stride, 0, np.inf))
            if j == columns - 1:
                arcs.append((x + 1, _END, 0, np.inf))
                if last_start < columns:
                    finish = x + 1 if width and min_right <= max_left else _END
                    arcs.append((finish, x + 1 - (j - last_start) * stride, 0, np.inf))
    arcs.append((_END, _START, 0, 0.0))
    table = np.empty((len(arcs), 4))
    for k, arc in enumerate(arcs):
        table[k, 0], table[k, 1], table[k, 2], table[k, 3] = arc
    return table
