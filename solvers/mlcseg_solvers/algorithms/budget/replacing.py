"""Drop a few segments of the incumbent, and fit new ones to the missing dose.

This heuristic handles what the compiled searches cannot: a user's rules, and two directions.
"""

import math
from collections.abc import Callable

import numpy as np

from mlcseg_models.core.plan import Plan, Segment, some_segments
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import as_stored
from mlcseg_models.problems.rates import heaviest_weight
from mlcseg_solvers.algorithms.budget.plans import Plans
from mlcseg_solvers.algorithms.budget.tuning import TUNING
from mlcseg_solvers.algorithms.common.one_layer import on_one_layer, on_two_layers
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.general.descent import Descent
from mlcseg_solvers.engine.nested import best_outcome

# Given the segments that stay and those that were dropped, return a complete plan.
_Refill = Callable[[Plan, Plan], Plan]


def replace_segments(plans: Plans, refill: _Refill) -> bool:
    """Drop and refill until the stage ends. Return true, to ask for more turns."""
    plan = Plan.empty(len(plans.problem.a))
    while not plans.best.is_over():
        plan = as_stored(plan if plans.best.plan is None else plans.best.plan, plans.problem)
        count = plans.random.integers(1, TUNING.most_dropped + 1)
        stays = plans.random.permutation(len(plan)) >= count
        plans.offer(plan := refill(some_segments(plan, stays), some_segments(plan, ~stays)))
    return True


def in_either_direction(plans: Plans) -> _Refill:
    """Refill by solving for the missing dose with one layer, along the rows or the columns.

    The first two calls replace the whole plan, once for each direction.
    """
    problem, not_tried_alone = plans.problem, [True, False]

    def refill(kept: Plan, dropped: Plan) -> Plan:
        is_turned, share = plans.random.random() < 0.5, 1.0
        seconds = (plans.count - len(kept)) * TUNING.seconds_for_replacement
        if not_tried_alone:
            is_turned, kept = not_tried_alone.pop(), as_stored(Plan.empty(len(problem.a)), problem)
            share, seconds = 0.5, math.inf
        dose = problem.delivered_by(kept)
        a, lower, upper = ((x - dose).clip(0) for x in (problem.a, *problem.dose_bounds()))
        rates = problem.change_weight, problem.beam_on_weight, problem.norm
        count, rules = plans.count - len(kept), problem.collimator
        rest = ClosestMatrix(a, rules, None, *rates, lower=lower, upper=upper, max_segments=count)
        with plans.run.stage("one direction", share, seconds):
            plan = best_outcome(on_one_layer(rest, is_turned), plans.run).plan
        added = on_two_layers(plan, problem, is_turned)
        return kept if added is None else joined([kept, added])

    return refill


def by_descent(plans: Plans) -> _Refill:
    """Refill one segment at a time, by a local search that calls each rule's ``allows``."""
    problem, random = plans.problem, plans.random
    descent, costs = Descent(problem, random), ChangeCosts(problem)
    heaviest, everywhere = heaviest_weight(problem), np.ones(problem.a.shape, np.int64)

    def best_addition(plan: Plan, start: Segment) -> Plan:
        dose, best, most = problem.delivered_by(plan).astype(np.float64), plan, 0.0
        drawn = np.ceil(heaviest * random.random(TUNING.weights_tried - 2) ** 3)
        for weight in {start.weight, start.weight + random.choice([-1, 1]), *drawn}:
            weight = int(max(weight, plans.lightest))
            worths = descent.worths(costs(dose) - costs(dose + weight), everywhere)
            for worth, segment in descent.climb(start, weight, worths):
                gain = worth - problem.beam_on_weight * weight
                if gain > most and (longer := _inserted(plan, segment, problem.collimator.one_way)):
                    best, most = longer, gain
                if plans.run.should_stop():
                    return best
        return best

    def refill(kept: Plan, dropped: Plan) -> Plan:
        starts = [*dropped, *(one for start in plans.starts[-1:] for one in start)]
        for number in range(plans.count - len(kept)):
            is_fresh = number >= len(starts) or random.random() < 0.3
            kept = best_addition(kept, descent.closed() if is_fresh else starts[number])
        return kept

    return refill


def _inserted(plan: Plan, segment: Segment, one_way: bool) -> Plan | None:
    """Add a segment, unless under ``one_way`` it has no place in the order."""
    longer = joined([plan, Plan([segment.weight], [segment.left], [segment.right])])
    if len(longer) == len(plan):  # it merged with an equal one; a rule may forbid that weight
        return None
    leaves = np.hstack([longer.left, longer.right])
    order = np.argsort(leaves.sum(axis=1))
    is_in_order = not one_way or (np.diff(leaves[order], axis=0) >= 0).all()
    return some_segments(longer, order) if is_in_order else None
