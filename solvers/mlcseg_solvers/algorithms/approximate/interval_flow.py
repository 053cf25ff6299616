"""Engelbeen, Fiorini and Kiesel's Proposition 2: interval generators give a minimum-cost flow.

The nodes are the positions between entries, and each supplies the target's step at that position.
An interval is an arc from its start to its end. Two further arcs span each entry: the forward arc
carries the dose that is missing, and the backward arc the dose in excess.
"""

import numpy as np

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Combination
from mlcseg_models.machine.networks.openings import allowed_openings
from mlcseg_models.problems.closest import Closest
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_solvers.algorithms.approximate.delivery import shortest_plan
from mlcseg_solvers.algorithms.common.min_cost_flow import min_cost_flow
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve_vector(problem: ClosestVector, run: Run) -> Outcome:
    starts, places = problem.generators.indptr, problem.generators.indices
    used = np.flatnonzero(starts[1:] > starts[:-1])
    left, right = places[starts[used]], places[starts[used + 1] - 1] + 1
    if (found := _flow(problem, left, right, problem.a.size + 1, run)) is None:
        return _no_flow(run)
    coefficients = np.zeros(len(starts) - 1, np.int64)
    coefficients[used] = found[0]
    plan = Combination(coefficients)
    return Outcome(plan, problem.objective(plan))


def solve_matrix(problem: ClosestMatrix, run: Run) -> Outcome:
    """Apply Corollary 11. The rows' networks share no node, so one flow solves them all."""
    rows, columns = problem.a.shape
    allowed = allowed_openings(np.ones((1, columns), np.int64), problem.collimator)[0]
    left, right = np.nonzero(np.triu(allowed, 1))
    shifts = np.arange(rows)[:, np.newaxis] * (columns + 1)
    found = _flow(problem, (shifts + left).ravel(), (shifts + right).ravel(), columns + 1, run)
    if found is None:
        return _no_flow(run)
    plan = shortest_plan(found[1], problem.collimator)
    return Outcome(plan, problem.objective(plan))


def _flow(
    problem: Closest, left: Vector, right: Vector, positions: int, run: Run
) -> tuple[Vector, Matrix] | None:
    """Return the weight of each interval and the map that they deliver.

    Return ``None`` if there is no flow, or if the run was stopped. Each row has ``positions``
    nodes.
    """
    a, (lower, upper) = problem.a, problem.dose_bounds()
    node = np.arange(len(a) * positions).reshape(len(a), positions)
    before, after = node[:, :-1].ravel(), node[:, 1:].ravel()
    arcs = np.empty((2 * a.size + len(left), 4))  # tail, head, cost, capacity
    under, over, intervals = arcs[: a.size].T, arcs[a.size : 2 * a.size].T, arcs[2 * a.size :].T
    under[0], under[1], under[2], under[3] = (
        before,
        after,
        problem.change_weight,
        (a - lower).ravel(),
    )
    over[0], over[1], over[2], over[3] = after, before, problem.change_weight, (upper - a).ravel()
    intervals[0], intervals[1], intervals[2], intervals[3] = (
        left,
        right,
        problem.beam_on_weight,
        np.inf,
    )
    steps = np.zeros(node.shape)
    steps[:, :-1] = a
    steps[:, 1:] -= a
    if (flow := min_cost_flow(arcs, steps.ravel(), np.zeros(node.size), run)) is None:
        return None
    whole = flow.astype(np.int64)
    deviation = whole[a.size : 2 * a.size] - whole[: a.size]
    return whole[2 * a.size :], a + deviation.reshape(a.shape)


def _no_flow(run: Run) -> Outcome:
    if stopped := run.should_stop():
        return Outcome(stopped=stopped)
    return Outcome(
        infeasible="no deliverable dose lies within the cap and the bounds; raise the cap"
    )
