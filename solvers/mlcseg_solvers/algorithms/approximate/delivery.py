"""Turn a map into a plan of least beam-on time, or name a row that cannot be delivered."""

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.schedules import plan_from_times
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.beam_on.decomposition import standard_decomposition
from mlcseg_solvers.algorithms.beam_on.sweep import greatest_potential
from mlcseg_solvers.algorithms.segments.greedy import greedy_plan
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: Problem, run: Run) -> Outcome:
    """Apply Kamath's method: if any plan obeys the rules, so does the sweep that never waits."""
    if reason := undeliverable(problem.a, problem.collimator):
        return Outcome(infeasible=reason)
    plan = shortest_plan(problem.a, problem.collimator)
    return Outcome(plan, int(_sweep_times(problem.a)[1].max()))


def undeliverable(a: Matrix, rules: Collimator) -> str | None:
    """Say why ``min_opening`` or ``overtravel`` rules out some row, or return ``None``.

    The reason holds whatever other rules are in force.
    """
    uncovered, covered = _sweep_times(a)
    columns, width = a.shape[1], rules.min_opening or 1
    max_left, min_right = rules.overtravel or (columns, 0)
    ended = np.column_stack([uncovered, covered[:, -1]])  # intervals that end by each position
    too_narrow = ended > np.pad(covered, ((0, 0), (width, 0)))[:, : columns + 1]
    late_rise = (np.diff(covered, prepend=0) > 0) & (np.arange(columns) > max_left)
    early_fall = uncovered[:, :min_right] > 0
    for wrong, cause in (
        (too_narrow, f"needs an opening narrower than min_opening={width} that ends at"),
        (late_rise, f"rises beyond overtravel's max_left={max_left}, at"),
        (early_fall, f"falls before overtravel's min_right={min_right}, at"),
    ):
        if wrong.any():
            i, j = np.argwhere(wrong)[0]
            return f"row {i} {cause} position {j}"
    if min_right > max_left and (others := np.flatnonzero(a[:, max_left] != a[0, max_left])).size:
        return (
            f"overtravel keeps column {max_left} open in every row, so its entries must be "
            f"equal, but row {others[0]} differs from row 0"
        )
    return None


def shortest_plan(b: Matrix, rules: Collimator) -> Plan:
    """Return a plan of least beam-on time for a map that the rules can deliver.

    The rules may concern single rows (``min_opening``, ``overtravel``) or several rows, but not
    both.
    """
    if not rules.rules:
        return greedy_plan(b, rules, Run())
    if rules.min_opening or rules.overtravel:
        parked = Collimator(min_opening=rules.min_opening or 1, overtravel=rules.overtravel)
        return plan_from_times(*_sweep_times(b), parked)
    distance = rules.max_leaf_distance or b.shape[1] + 1
    return standard_decomposition(b, greatest_potential(b, rules.collision, False, distance)[0])


def _sweep_times(a: Matrix) -> tuple[Matrix, Matrix]:
    """Return when each bixel is uncovered and covered in a sweep whose leaves never wait."""
    rises = a.copy()
    rises[:, 1:] -= a[:, :-1]
    covered = np.maximum(rises, 0).cumsum(axis=1)
    return covered - a, covered
