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

_PULL = 0.2  # how far the centre moves in a round; with more, the prices of large maps oscillate
_ROUNDS_PER_BOUND, _MOST_BOUNDS = 25, 80
_RELATIVE_GAP, _ABSOLUTE_GAP = 1e-4, 1e-3  # at which the LP counts as solved
_NO_MAP = "no map within the bounds is a sum of large segments; widen the bounds"


def line_bound(problem: ClosestMatrix, run: Run) -> Outcome:
    """Bound the problem by two flows: one keeps only the rows' width, one the columns' height.

    The flows use ``norm=1``. That bounds ``norm=2`` too, since no integer exceeds its square.
    """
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
    """Solve the LP relaxation by column generation, and pass its lower bounds to ``best``.

    The LP has all the segments that ``pricer.relaxed`` can find. A bound above the cost of every
    conceivable plan proves that there is none.
    """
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
    """Return an upper bound on the objective of any plan within the dose bounds.

    Each segment opens some bixel, so the beam-on time is at most the sum of the upper bounds.
    """
    lower, upper = costs.lower.astype(np.float64), costs.upper.astype(np.float64)
    change = np.maximum(costs(lower), costs(upper)).sum()
    return float(change + costs.problem.beam_on_weight * upper.sum())


def _rounded_up(problem: ClosestMatrix, bound: float) -> float:
    """Round a bound up to a multiple of the objective's step, if both weights are multiples."""
    step, weights = problem.objective_step, (problem.change_weight, problem.beam_on_weight)
    if not step or any(abs(math.remainder(weight, step)) > 1e-14 * weight for weight in weights):
        return bound
    steps = math.ceil(bound / step - 1e-6 - 1e-9 * abs(bound / step))
    return max(bound, steps * step * (1 - 1e-13))
