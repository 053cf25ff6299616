"""A problem's objective as linear rates, and bounds on an optimum, for the general methods."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_models.problems.closest import Closest
from mlcseg_models.problems.problem import Problem, built_in_base, has_linear_cost

_WEIGHTS_ALWAYS_TRIED = 64  # if some bixel needs a dose, and the dose bounds allow so many


class Rates(NamedTuple):
    """The cost of a unit of beam-on time, of a segment, and of a unit of change in ``norm``."""

    time: float = 0
    segment: float = 0
    change: float = 0
    norm: int = 1
    constant: float = 0


def rates_of(problem: Problem) -> Rates | None:
    """Return the rates of the objective, or ``None`` unless it is linear with no negative rate."""
    kind = type(problem)
    if isinstance(problem, Closest) and kind.objective is Closest.objective:
        return Rates(problem.beam_on_weight, 0, problem.change_weight, problem.norm)
    if not has_linear_cost(problem):
        return None
    constant = problem.linear_cost(0, 0)
    time, segment = problem.linear_cost(1, 0) - constant, problem.linear_cost(0, 1) - constant
    is_linear = all(
        math.isclose(problem.linear_cost(t, k), constant + time * t + segment * k, abs_tol=1e-9)
        for t, k in ((7, 3), (100_003, 1_009))
    )
    return (
        Rates(time, segment, constant=constant) if is_linear and min(time, segment) >= 0 else None
    )


def known_rates(problem: Problem) -> Rates:
    """Return the rates of a problem that a general method has accepted."""
    rates = rates_of(problem)
    assert rates is not None
    return rates


def has_own_secondary_objective(problem: Problem) -> bool:
    known = Problem.secondary_objective, built_in_base(type(problem)).secondary_objective
    return type(problem).secondary_objective not in known


def most_segments(problem: Problem) -> int:
    """Return an upper bound on the number of segments that an optimum needs, under any rules.

    A segment can be dropped unless some bixel would then fall below its target or its least dose.
    If that dose is d, at most ⌈d / least weight⌉ segments are kept for the sake of the bixel.
    """
    wanted = np.maximum(problem.a, problem.dose_bounds()[0])
    return int((-(-wanted // least_weight(problem.collimator))).sum())


def heaviest_weight(problem: Problem) -> int:
    """Return the greatest weight that general methods try; a rule may depend on the weight."""
    (lower, upper), lightest = problem.dose_bounds(), least_weight(problem.collimator)
    useful = 2 * int(np.maximum(problem.a, lower).max())
    if lower.any():
        useful = max(useful, lightest - 1 + _WEIGHTS_ALWAYS_TRIED)
    return max(min(int(upper.max()), useful), lightest)


def rules_in_steps(problem: Problem) -> Collimator:
    """Return the collimator, with its least weight in steps of 1 / ``weight_scale``."""
    if (rules := problem.collimator).min_weight is None:
        return rules
    return replace(rules, min_weight=min(least_weight(rules, problem.weight_scale), MAX_ENTRY))


def useful_weights(problem: Problem) -> range:
    """Return the weights that an optimum needs under built-in rules.

    A segment that is heavier than the dose that any bixel needs can be made lighter. If segments
    cost nothing, a segment of at least twice the least weight can be split in two.
    """
    lightest = least_weight(problem.collimator)
    heaviest = int(np.maximum(problem.a, problem.dose_bounds()[0]).max())
    if not known_rates(problem).segment:
        heaviest = min(heaviest, 2 * lightest - 1)
    return range(lightest, max(heaviest, lightest) + 1)


def cost_of_heavier(problem: Problem, rates: Rates | None = None) -> float:
    """Return a lower bound on the cost of a plan that needs a weight above ``heaviest_weight``.

    The bound is infinite if no optimum needs one. If no bixel has a least dose, dropping a segment
    that is twice as heavy as the target makes no plan worse. Under built-in rules, such a segment
    can be made lighter instead.
    """
    (lower, upper), weight = problem.dose_bounds(), heaviest_weight(problem) + 1
    if upper.max() < weight or not lower.any() or not problem.collimator.custom:
        return math.inf
    rates, excess = rates or known_rates(problem), weight - int(problem.a.max())
    return float(rates.constant + rates.segment + rates.time * weight + rates.change * excess)
