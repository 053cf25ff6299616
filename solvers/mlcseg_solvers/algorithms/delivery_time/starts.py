"""Starting plans for annealing: other problems' plans reordered, and sweeps with short moves."""

import numpy as np

from mlcseg_models.core.arrays import RealMatrix, Vector
from mlcseg_models.core.plan import BANKS, Plan, some_segments
from mlcseg_models.machine.rule import obeys
from mlcseg_models.machine.schedules import plan_from_times, times_from_plan
from mlcseg_models.problems.delivery_time import MinDeliveryTime, free_move
from mlcseg_solvers.algorithms.delivery_time.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.repair import repaired
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.engine.run import Run


def obeys_own_rules(problem: MinDeliveryTime, plan: Plan) -> bool:
    return all(obeys(segment, rule) for rule in problem.collimator.custom for segment in plan)


def paced_sweeps(problem: MinDeliveryTime, sweep: Plan) -> list[Plan]:
    """Return copies of a one-way plan in which no leaf moves more than a few columns at once.

    Each copy delays the leaves by one unit of weight after every few columns.
    """
    columns, rules = problem.a.shape[1], problem.collimator
    uncovered, covered = times_from_plan(sweep, columns, rules)
    paces = (max(free_move(problem), 1) + more for more in TUNING.paces)
    delays = (np.arange(columns) // pace for pace in paces if pace < columns)
    return [plan_from_times(uncovered + delay, covered + delay, rules) for delay in delays]


def rearranged(problem: MinDeliveryTime, plan: Plan, run: Run) -> Plan:
    """Return the same openings in a quick order, with closed rows moved to good positions."""
    if problem.collimator.one_way or not 1 < len(plan) <= TUNING.most_segments_to_order:
        return plan
    leaves = np.hstack([bank for name in BANKS if (bank := getattr(plan, name)) is not None])
    plans = [plan, some_segments(plan, _order(problem, leaves, np.ones(leaves.shape, bool), run))]
    if plan.top is None:
        rules = Rules.of(problem.collimator, problem.a)
        by_open_rows = _order(problem, leaves, np.tile(plan.left < plan.right, 2), run)
        plans += [_parked(one, rules) for one in (plan, some_segments(plan, by_open_rows))]
    return min((one for one in plans if obeys_own_rules(problem, one)), key=problem.objective)


def _order(problem: MinDeliveryTime, leaves: np.ndarray, counts: np.ndarray, run: Run) -> Vector:
    """Order the segments so that moves are short, starting from the order from left to right.

    A leaf's move between two segments matters only if ``counts`` marks the leaf in both.
    """
    moves = [(abs(leaves - leaves[k]) * counts * counts[k]).max(axis=1) for k in range(len(leaves))]
    seconds = np.maximum(np.array(moves) / problem.leaf_speed, problem.pause)
    return _short_path(seconds, np.argsort(np.average(leaves, 1, counts + 1e-9)), run)


def _short_path(seconds: RealMatrix, order: Vector, run: Run) -> Vector:
    """Shorten a path by 2-opt: reverse parts of it for as long as that saves time.

    A dummy stop, at no distance from any other, turns the path into a round trip.
    """
    seconds, count = np.pad(seconds, (0, 1)), len(order)
    tour, has_gained = np.concatenate([[count], order, [count]]), True
    while has_gained and not run.should_stop():
        has_gained = False
        for first in range(1, count):
            before, ends, afters = tour[first - 1], tour[first + 1 : -1], tour[first + 2 :]
            old = seconds[before, tour[first]] + seconds[ends, afters]
            gains = old - seconds[before, ends] - seconds[tour[first], afters]
            if gains[n := gains.argmax()] > 1e-9 * old[n]:
                tour[first : first + n + 2] = tour[first : first + n + 2][::-1]
                has_gained = True
    return tour[1:-1]


def _parked(plan: Plan, rules: Rules) -> Plan:
    """Move each closed row gradually from one of its openings to the next, within the rules."""
    left, right, steps = plan.left.copy(), plan.right.copy(), np.arange(len(plan))
    is_open, middles = left < right, (left + right) // 2
    for i in range(left.shape[1]):
        closed, opened = ~is_open[:, i], is_open[:, i]
        if opened.any():
            places = np.interp(steps[closed], steps[opened], middles[opened, i]).round()
            left[closed, i] = right[closed, i] = places
        else:
            left[:, i] = right[:, i] = rules.size.columns // 2
    return repaired(Plan(plan.weights, left, right), rules)
