"""Solve a problem in two directions with one layer of leaves alone, while the other stands open."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from mlcseg_models.core.arrays import frozen
from mlcseg_models.core.layers import in_two_directions
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.problem import Problem, with_collimator

_Problem = TypeVar("_Problem", bound=Problem)


def on_one_layer(problem: _Problem, is_turned: bool) -> _Problem:
    """Pose a built-in problem for the leaves along the rows, or for those down the columns."""
    rules = replace(problem.collimator, rotation=False, dual_layer=False)
    alone = with_collimator(problem, rules)
    for name, value in vars(problem).items():
        if is_turned and isinstance(value, np.ndarray) and value.shape == problem.a.shape:
            vars(alone)[name] = frozen(value.T.copy())
    return alone


def on_two_layers(plan: Plan | None, problem: Problem, is_turned: bool) -> Plan | None:
    """Turn a plan for ``on_one_layer(problem, is_turned)`` into one for the problem."""
    if plan is None:
        return None
    rows, columns = problem.a.shape
    layers = (Plan.empty(rows), plan) if is_turned else (plan, Plan.empty(columns))
    return in_two_directions(*layers)
