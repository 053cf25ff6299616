"""What the models for ``rotation`` share: the split of the dose into two directions."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.layers import in_two_directions, split_by_direction
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.sweep_time import sweep_times
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.schedules import plan_from_times
from mlcseg_models.problems.problem import Problem


def plan_of_split(problem: Problem, horizontal: Matrix) -> Plan:
    """Sweep this dose along the rows, and the rest along the columns."""
    rules, plans = Collimator(collision=problem.collimator.collision), []
    for dose in (horizontal, (problem.a - horizontal).T):
        uncovered = np.array(sweep_times(dose, rules)[:-1]).T.copy()
        plans.append(plan_from_times(uncovered, np.ascontiguousarray(uncovered + dose), rules))
    return in_two_directions(*plans)


def directions(problem: Problem, plan: Plan) -> dict[str, tuple[Plan, Matrix]]:
    """Return each direction's segments and dose; the vertical ones are transposed."""
    along, down = split_by_direction(plan)
    rows, columns = problem.a.shape
    return {"H": (along, along.delivered(columns)), "V": (down, down.delivered(rows))}
