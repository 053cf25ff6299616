"""First plans, built from layers, by a sweep, or from the solution of a related problem."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import MIN_WEIGHT
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import least_weight, without_min_weight
from mlcseg_models.machine.weight_layers import weight_layers
from mlcseg_models.problems.closest import is_capped
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.problem import Problem, with_collimator
from mlcseg_models.problems.rates import known_rates
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.least_weight.one_way import spaced_sweep
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.engine.nested import best_outcome_if_any
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def quick_plan(dose: Matrix, rules: Collimator, run: Run) -> Plan:
    """Deliver a map whose entries are all 0 or at least ``min_weight``.

    The plan obeys ``min_weight``, ``collision``, ``max_leaf_distance`` and ``one_way``. It may
    violate other rules.
    """
    if rules.one_way:
        return spaced_sweep(dose, rules, run)
    swept = Collimator(collision=rules.collision, max_leaf_distance=rules.max_leaf_distance)
    parts = []
    for weight, layer in weight_layers(dose, least_weight(rules)):
        is_greedy = not swept.rules or (swept.rules == {"collision"} and layer.max() > 1)
        part = greedy_plan(layer, swept, run) if is_greedy else shortest_plan(layer, swept)
        parts.append(_times(weight, part))
    return joined(parts)


def relaxed_outcome(problem: Problem, run: Run) -> Outcome:
    """Solve without ``min_weight``. The bound is valid, but the plan may violate that rule."""
    limits = TUNING.share_for_relaxation, TUNING.seconds_for_relaxation
    with run.stage("without min_weight", *limits):
        return _outcome(with_collimator(problem, without_min_weight(problem.collimator)), run)


def in_multiples(problem: Problem, run: Run) -> Plan | None:
    """Round the map to multiples of the least weight, and solve that map without ``min_weight``.

    The plan may violate ``tongue_and_groove``, if the dose bounds have reversed the order of two
    entries. Return ``None`` if no plan is found.
    """
    unit, rates = least_weight(problem.collimator), known_rates(problem)
    lower, upper = problem.dose_bounds()
    lower, upper = -(-lower // unit), upper // unit
    if (lower > upper).any():
        return None
    a = np.rint(problem.a / unit).astype(np.int64).clip(lower, upper)
    rules = without_min_weight(problem.collimator)
    coarse: Problem = WithinTolerance(a, rules, lower=lower, upper=upper, minimize_change=False)
    if isinstance(problem, ClosestMatrix):
        time_rate = rates.time and max(rates.time / unit ** (rates.norm - 1), MIN_WEIGHT)
        least, most = (lower, upper) if is_capped(problem) else (None, None)
        coarse = ClosestMatrix(
            a, rules, None, rates.change, time_rate, rates.norm, lower=least, upper=most
        )
    with run.stage(
        f"multiples of {unit}", TUNING.share_for_multiples, TUNING.seconds_for_multiples
    ):
        plan = _outcome(coarse, run).plan
    return None if plan is None else _times(unit, plan)


def coarsened(plan: Plan | None, lightest: int) -> Plan | None:
    """Merge consecutive segments that are too light, until their weights reach ``lightest``.

    The middle segment of each group gets the group's weight. The result obeys ``min_weight`` and
    every rule that the plan obeyed, but delivers only roughly the same dose.
    """
    if plan is None:
        return None
    weights, light, gathered = plan.weights * (plan.weights >= lightest), [], 0
    for k in np.flatnonzero(weights == 0):
        light.append(k)
        if (gathered := gathered + plan.weights[k]) >= lightest:
            weights[light[len(light) // 2]], light, gathered = gathered, [], 0
    return some_segments(plan, weights > 0, weights[weights > 0])


def _outcome(related: Problem, run: Run) -> Outcome:
    """Solve a related problem, or return an empty outcome if no method takes it."""
    return best_outcome_if_any(related, run)


def _times(factor: int, plan: Plan) -> Plan:
    return Plan(factor * plan.weights, plan.left, plan.right)
