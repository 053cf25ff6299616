"""Check the certificate of a lower bound on beam-on time.

In any plan, let x[i, j] be the total weight of the segments whose right leaf in row i stands at
or before position j. Then 0 <= x <= beam-on time, and each kind of step below forces x to grow by
at least its gain. So the gains along any walk add up to a lower bound (docs/beam-on-time.md).
"""

from mlcseg_models.arrays import Matrix
from mlcseg_models.compiled import kernel
from mlcseg_models.errors import PlanError
from mlcseg_models.problems import Problem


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


@kernel
def _total_gain(
    a: Matrix, path: Matrix, collision: bool, tongue_and_groove: bool, one_way: bool, distance: int
) -> tuple[int, int]:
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
