"""Lower bounds for the closest matrix with large segments."""

import numpy as np

from mlcseg_models.core.arrays import RealMatrix
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.approximate import potential_flow
from mlcseg_solvers.algorithms.large_segments.masters import WarmMaster
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer, Segments
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def line_bound(problem: ClosestMatrix, run: Run) -> Outcome:
    """Keep only that rows are wide, or only that columns are tall. Squares are no smaller."""
    a, weight, (lower, upper) = problem.a, problem.change_weight, problem.dose_bounds()
    field = FieldSize.of(problem.collimator, a.shape[1])
    wide = Collimator(min_opening=field.width, overtravel=problem.collimator.overtravel)
    tall = Collimator(min_opening=field.height)
    relaxations = (
        ClosestMatrix(a, wide, None, weight, problem.beam_on_weight, lower=lower, upper=upper),
        ClosestMatrix(a.T, tall, None, weight, lower=lower.T, upper=upper.T),
    )
    rows, columns = (potential_flow.solve(relaxed, run) for relaxed in relaxations)
    return Outcome(
        bound=max(rows.bound, columns.bound), infeasible=rows.infeasible or columns.infeasible
    )


def priced_bound(pricer: Pricer, seeds: Segments, enough: float, run: Run) -> float:
    """Generate columns of the pricing's relaxation, between safe prices and the master's.

    Where no segment makes a profit, the prices become the safe ones and prove a bound.
    """
    limit = pricer.problem.beam_on_weight
    with WarmMaster.opened(pricer.problem, run) as master:
        master.add(seeds)
        safe: RealMatrix = np.zeros(pricer.problem.a.shape)
        bound = 0.0
        while bound < enough and master.solve() and master.value > bound + 1e-3:
            for _ in range(20):
                prices = safe + 0.2 * (master.prices - safe)
                found = pricer.relaxed(prices)
                profitable = found.worths(prices) > limit
                if profitable.any() or run.should_stop():
                    break
                safe, bound = prices, max(bound, master.costs.bound(prices))
            if not master.add(found.where(profitable)):
                break
        return max(bound, pricer.bound(master.costs, master.prices))
