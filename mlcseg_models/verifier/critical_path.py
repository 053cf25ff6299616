"""Check a critical path, which is the certificate of a lower bound on beam-on time.

In any plan, let x[i, j] be the total weight of the segments whose right leaf in row i stands at or
before position j. Then 0 <= x <= beam-on time. The map and the rules force x to grow by at least a
certain amount, the *gain*, on a step from one (row, position) pair to another. So the gains along
any walk add up to a lower bound (docs/beam-on-time.md).
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.compiled import kernel
from mlcseg_models.core.errors import PlanError
from mlcseg_models.machine.rule_sets import SWEEP_RULES, sweep_is_optimal
from mlcseg_models.problems.problem import Problem


def critical_path_bound(problem: Problem, path: Matrix) -> int:
    """Return the beam-on time that a walk through ``(row, position)`` pairs proves necessary."""
    if path.shape[1] != 2:
        raise PlanError("the critical path must list (row, position) pairs")
    rules = problem.collimator
    distance = -1 if rules.max_leaf_distance is None else rules.max_leaf_distance
    total, bad_node = _total_gain(
        problem.a, path, rules.collision, rules.tongue_and_groove, rules.one_way, distance
    )
    if bad_node >= 0:
        raise PlanError(f"no rule leads to {path[bad_node].tolist()} on the critical path")
    return total


def least_beam_on_time(problem: Problem) -> int | None:
    """Return the greatest gain of any walk, or ``None`` unless some plan is known to attain it."""
    rules = problem.collimator
    if not (rules.rules <= SWEEP_RULES and sweep_is_optimal(rules)):
        return None
    distance = rules.max_leaf_distance or problem.a.shape[1] + 1
    return _greatest_gain(problem.a, rules.collision, rules.tongue_and_groove, distance)


@kernel
def _greatest_gain(a: Matrix, collision: bool, nested: bool, distance: int) -> int:
    """Return the greatest gain of any walk, by dynamic programming over the positions.

    ``gain[j, i]`` is that of the best walk to position j of row i. No step between rows has a
    positive gain, so one pass down and one pass up settle each position.
    """
    rows, columns = a.shape
    dose, gain = np.zeros((columns + 1, rows), np.int64), np.zeros((columns + 1, rows), np.int64)
    for i in range(rows):
        for j in range(columns):
            dose[j, i] = a[i, j]
    for j in range(1, columns + 1):
        low = high = 0
        for i in range(rows if j >= distance else 0):
            low = max(low, gain[j - distance, i])
            high = max(high, gain[j - distance, i] + dose[j - distance, i])
        for i in range(rows):
            along = gain[j - 1, i] + max(dose[j - 1, i] - dose[j, i], 0)
            gain[j, i] = max(along, low, high - dose[j, i])
        for step in range(2 * rows - 2):
            k, i = (
                (step, step + 1) if step < rows - 1 else (2 * rows - 2 - step, 2 * rows - 3 - step)
            )
            if nested and dose[j, k] and dose[j, i]:
                gain[j, i] = max(gain[j, i], gain[j, k] + min(dose[j, k] - dose[j, i], 0))
            elif collision:
                gain[j, i] = max(gain[j, i], gain[j, k] - dose[j, i])
    return int(gain[columns].max())


@kernel
def _total_gain(
    a: Matrix, path: Matrix, collision: bool, tongue_and_groove: bool, one_way: bool, distance: int
) -> tuple[int, int]:
    """Return a walk's gain, and the first of its nodes that no step leads to, or −1 for none."""
    rows, columns = a.shape
    total = before = 0
    for node in range(len(path)):
        i, j = path[node, 0], path[node, 1]
        if not (0 <= i < rows and 0 <= j <= columns):
            return 0, node
        here = a[i, j] if j < columns else 0
        if node > 0:
            down, along = i - path[node - 1, 0], j - path[node - 1, 1]
            vertical = abs(down) == 1 and along == 0
            nested = tongue_and_groove and (collision or (one_way and here > 0 and before > 0))
            if (down == 0 and along == 1) or (distance >= 0 and along == distance):
                total += max(0, before - here)
            elif vertical and nested:
                total += min(0, before - here)
            elif vertical and collision:
                total -= here
            else:
                return 0, node
        before = here
    return total, -1
