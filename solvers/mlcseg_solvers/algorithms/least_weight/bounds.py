"""Lower bounds under ``min_weight``.

They rest on two facts. A dose is 0 or at least the least weight. So is the total weight of the
segments that begin, or that end, at one position of a row.
"""

import math

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, RealMatrix, Reals, RealTables
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions, least_weight
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.engine.run import Run

_ROUNDING = 1e-12  # the relative error allowed for in a sum of floats


def _opened_at(steps: Matrix, lightest: int) -> Matrix:
    """Return the least total weight of the segments that begin at each step of a row.

    A step that is smaller than the least weight needs one segment to end there and another to
    begin.
    """
    opened: Matrix = steps.clip(0) + lightest * ((steps != 0) & (abs(steps) < lightest))
    return opened


def least_time(a: Matrix, rules: Collimator) -> int:
    """Return a lower bound on the beam-on time with one layer of leaves.

    It is the time of the earliest sweep in which the weights of ``_opened_at`` begin at each step.
    """
    opened = _opened_at(np.diff(a, prepend=0), least_weight(rules))
    if not rules.collision:
        return int(opened.sum(axis=1).max())
    covered = np.zeros(len(a), np.int64)
    for more, column in zip(opened.T, a.T, strict=True):
        covered = covered + more
        for way in (1, -1):  # no bixel is covered before its neighbour is uncovered
            above = column[::way].cumsum() - column[::way]
            covered = (np.maximum.accumulate(covered[::way] + above) - above)[::way]
    return int(covered.max())


def nearest_map(problem: Problem) -> Matrix:
    """Move each entry to the nearest dose in its bounds that is 0 or at least the least weight."""
    (lower, upper), lightest = problem.dose_bounds(), least_weight(problem.collimator)
    a = problem.a.clip(lower, upper)
    drops = (lower == 0) & ((2 * problem.a <= lightest) | (upper < lightest))
    return np.where(drops, 0, a.clip(lightest))


def lower_bound(problem: Problem, rates: Rates, run: Run) -> float:
    """Return a lower bound on the cost at these rates, or infinity if there is no plan."""
    lower, lightest = problem.dose_bounds()[0], least_weight(problem.collimator)
    changes = abs(nearest_map(problem) - problem.a).astype(object) ** rates.norm
    change = rates.change * int(changes.sum())
    time = max(int(lower.max()), lightest) * bool(lower.any())
    by_rows = 0.0
    top = int(np.maximum(problem.a, lower).max()) + lightest
    if problem.a.size * top**2 <= TUNING.most_pairs_of_doses:
        costs = _dose_costs(problem, rates, top)
        if problem.collimator.tongue_and_groove:
            change = max(change, _by_columns(problem.a, costs, lightest) * (1 - _ROUNDING))
        if rates.time and change < math.inf and not has_two_directions(problem.collimator):
            by_rows = _by_rows(costs, rates, lightest, run) * (1 - _ROUNDING)
    fixed = rates.constant + rates.segment * bool(lower.any())
    return fixed + max(change + rates.time * time, by_rows)  # exact if the rates are integers


def _dose_costs(problem: Problem, rates: Rates, top: int) -> RealTables:
    """Return the costs ``[row, column, dose]``. The dose ``top`` stands for larger ones too."""
    doses = np.arange(top + 1)
    a, lower, upper = (x[..., np.newaxis] for x in (problem.a, *problem.dose_bounds()))
    is_light = (doses > 0) & (doses < least_weight(problem.collimator))
    is_allowed = (lower <= doses) & (doses <= upper) & ~is_light
    return np.where(is_allowed, rates.change * abs(doses - a) ** float(rates.norm), np.inf)


def _steps_between(count: int) -> Matrix:
    """Return the step from each dose to each other, indexed ``[before, after]``."""
    steps: Matrix = np.arange(count) - np.arange(count)[:, np.newaxis]
    return steps


def _by_columns(a: Matrix, costs: RealTables, lightest: int) -> float:
    """Bound the cost of change under ``tongue_and_groove``, by a dynamic program down each column.

    Doses rise and fall only where the map does, and in steps of 0 or at least the least weight.
    """
    steps = _steps_between(costs.shape[2])
    may_rise: FlagMatrix = (steps == 0) | (steps >= lightest)
    may_rise[:, -1] = True
    moves = np.where([steps == 0, may_rise, may_rise.T], 0, np.inf)  # by the sign of a's step
    least = costs[0]
    for signs, row in zip(np.sign(np.diff(a, axis=0)), costs[1:], strict=True):
        least = (least[..., np.newaxis] + moves[signs]).min(axis=1) + row
    return float(least.min(axis=1).sum())


def _by_rows(costs: RealTables, rates: Rates, lightest: int, run: Run) -> float:
    """Bound the cost by Lagrangian relaxation, with a dynamic program for each row.

    No row takes longer than the plan. So any split of the cost of beam-on time among the rows gives
    a lower bound. Each round shifts more of that cost to the slower rows.
    """
    steps = _steps_between(costs.shape[2])
    opened = _opened_at(steps, lightest)
    opened[-1], opened[:, -1] = 0, steps[:, -1]
    shares, bound = np.full(len(costs), 1 / len(costs)), 0.0
    for number in range(TUNING.rounds_of_time_rates):
        least, times = _cheapest_rows(costs, opened, rates.time * shares)
        if not rates.change:
            return float(rates.time * times.max())
        bound = max(bound, float(least.sum()))
        if run.should_stop() or not times.any():
            break
        shares *= np.exp(4 / math.sqrt(number + 1) * (times / times.max() - 1))
        shares /= shares.sum()
    return bound


def _cheapest_rows(costs: RealTables, opened: Matrix, time_rates: Reals) -> tuple[Reals, Reals]:
    """Choose each row's doses, given its own cost of time. Return the rows' costs and times."""
    rows, columns, count = costs.shape
    least: RealMatrix = np.full((rows, count), np.inf)
    least[:, 0], times = 0, np.zeros((rows, count))
    moves, each_row = time_rates[:, np.newaxis, np.newaxis] * opened.T, np.arange(rows)
    for j in range(columns):
        totals = least[:, np.newaxis] + moves  # [row, after, before]
        before = totals.argmin(axis=2)
        least = totals.min(axis=2) + costs[:, j]
        times = times[each_row[:, np.newaxis], before] + opened[before, np.arange(count)]
    return least.min(axis=1), times[each_row, least.argmin(axis=1)]
