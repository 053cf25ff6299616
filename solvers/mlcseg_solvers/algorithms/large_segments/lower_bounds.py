"""Lower bounds for the closest matrix with large segments."""

import math

import numpy as np

from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.networks.field_size import FieldSize
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.approximate import potential_flow
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer
from mlcseg_solvers.algorithms.large_segments.proximal import ProximalMaster
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_PULL = 0.2  # on the centre; with more, the prices of large maps swing and do not settle
_ROUNDS_PER_BOUND, _MOST_BOUNDS = 25, 80
_RELATIVE_GAP, _ABSOLUTE_GAP = 1e-4, 1e-3  # at which the LP counts as solved
_NO_MAP = "no map within the bounds is a sum of large segments; widen the bounds"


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


def raise_to_lp_bound(best: Incumbent, master: ProximalMaster, pricer: Pricer, run: Run) -> None:
    """Solve the LP over all segments of the pricing's relaxation, and take bounds on the way."""
    for _ in range(_MOST_BOUNDS):
        for _ in range(_ROUNDS_PER_BOUND):
            if not run.should_stop():
                master.improve(pricer.relaxed, _PULL)
        bound, value = pricer.bound(master.costs, master.prices), master.primal_value()
        if bound > 1 + 1.001 * _greatest_objective(master.costs):
            best.absorb(Outcome(infeasible=_NO_MAP))
            return
        best.raise_bound(_rounded_up(pricer.problem, bound))
        run.log(f"{run.elapsed():.3f} s: LP bound {bound:g}, estimate {value:g}")
        if best.is_over() or abs(value - bound) <= _RELATIVE_GAP * value + _ABSOLUTE_GAP:
            return


def _greatest_objective(costs: ChangeCosts) -> float:
    """No plan within the dose bounds costs more, since each segment opens some bixel."""
    lower, upper = costs.lower.astype(np.float64), costs.upper.astype(np.float64)
    change = np.maximum(costs(lower), costs(upper)).sum()
    return float(change + costs.problem.beam_on_weight * upper.sum())


def _rounded_up(problem: ClosestMatrix, bound: float) -> float:
    """Where both weights are multiples of one step, so is the objective."""
    step, weights = problem.objective_step, (problem.change_weight, problem.beam_on_weight)
    if not step or any(abs(math.remainder(weight, step)) > 1e-14 * weight for weight in weights):
        return bound
    steps = math.ceil(bound / step - 1e-6 - 1e-9 * abs(bound / step))
    return max(bound, steps * step * (1 - 1e-13))
