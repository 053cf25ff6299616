"""Lower bounds. A dose, and the weight that opens or closes at one place, is 0 or at least w."""

import math

import numpy as np

from mlcseg_models.core.arrays import FlagMatrix, Matrix, RealMatrix, Reals, RealTables
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions, least_weight
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.engine.run import Run

_ROUNDING = 1e-12  # of a sum of floats, relative


def opened_at(steps: Matrix, lightest: int) -> Matrix:
    """Return the least weight that opens at each step of a row.

    A step below the least weight needs a segment that closes there as well as one that opens.
    """
    opened: Matrix = steps.clip(0) + lightest * ((steps != 0) & (abs(steps) < lightest))
    return opened


def least_time(a: Matrix, rules: Collimator) -> int:
    """Bound the beam-on time of one layer of leaves, by the earliest sweep with those openings."""
    opened = opened_at(np.diff(a, prepend=0), least_weight(rules))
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
    """Move each entry to the nearest dose within its bounds that is 0 or heavy enough."""
    (lower, upper), lightest = problem.dose_bounds(), least_weight(problem.collimator)
    a = problem.a.clip(lower, upper)
    drops = (lower == 0) & ((2 * problem.a <= lightest) | (upper < lightest))
    return np.where(drops, 0, a.clip(lightest))


def lower_bound(problem: Problem, rates: Rates, run: Run) -> float:
    """Bound a cost at these rates, within the dose bounds; infinite if there is no plan."""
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
    return fixed + max(change + rates.time * time, by_rows)  # whole rates keep it exact


def _dose_costs(problem: Problem, rates: Rates, top: int) -> RealTables:
    """Price each dose of each bixel. The last, ``top``, also stands for all greater ones."""
    doses = np.arange(top + 1)
    a, lower, upper = (x[..., np.newaxis] for x in (problem.a, *problem.dose_bounds()))
    is_light = (doses > 0) & (doses < least_weight(problem.collimator))
    is_allowed = (lower <= doses) & (doses <= upper) & ~is_light
    return np.where(is_allowed, rates.change * abs(doses - a) ** float(rates.norm), np.inf)


def _steps_between(count: int) -> Matrix:
    """Return ``[before, after]``, the step from one dose to another."""
    steps: Matrix = np.arange(count) - np.arange(count)[:, np.newaxis]
    return steps


def _by_columns(a: Matrix, costs: RealTables, lightest: int) -> float:
    """Under ``tongue_and_groove`` doses keep their order down a column, in heavy steps."""
    steps = _steps_between(costs.shape[2])
    may_rise: FlagMatrix = (steps == 0) | (steps >= lightest)
    may_rise[:, -1] = True
    moves = np.where([steps == 0, may_rise, may_rise.T], 0, np.inf)  # by the sign of a's step
    least = costs[0]
    for signs, row in zip(np.sign(np.diff(a, axis=0)), costs[1:], strict=True):
        least = (least[..., np.newaxis] + moves[signs]).min(axis=1) + row
    return float(least.min(axis=1).sum())


def _by_rows(costs: RealTables, rates: Rates, lightest: int, run: Run) -> float:
    """No row takes longer than the plan, so the rows may share the rate of time in any way.

    Each round gives more of it to the slower rows.
    """
    steps = _steps_between(costs.shape[2])
    opened = opened_at(steps, lightest)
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
    """Choose the doses of each row at its own rate of time. Return their cost and their time."""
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
