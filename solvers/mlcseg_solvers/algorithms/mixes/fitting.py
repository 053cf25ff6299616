"""``mix-search`` for ``PenumbraFit``.

In this module, doses and weights are integers that count steps of 1 / ``scale``.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from mlcseg_models.core.arrays import Matrix, RealMatrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of
from mlcseg_models.problems.problem import with_collimator
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.mixes import related_problems
from mlcseg_solvers.algorithms.mixes.annealing import Annealer
from mlcseg_solvers.algorithms.mixes.least_squares import LeastSquares
from mlcseg_solvers.algorithms.mixes.paths import pricings_for
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.rounds import Turn, take_turns
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.turns import Cooling
from mlcseg_solvers.algorithms.penumbra import banded
from mlcseg_solvers.algorithms.penumbra.gram import bandwidth
from mlcseg_solvers.engine.nested import best_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: PenumbraFit, run: Run) -> Outcome:
    best, scale = run.incumbent(problem), problem.scale
    plans = Plans(problem, run, [best])
    quadratic = *problem.gram_matrices(), scale * integrals_of(problem).moments[0]
    with run.stage("the fit without rules", TUNING.share_for_other_problem):
        free = banded.solve(_without_leakage(with_collimator(problem, Collimator())), run)
    assert free.plan is not None
    counts = polished(_in_steps(free.plan).delivered(problem.shape[1]), *quadratic, run)
    best.raise_bound(0 if problem.leakage else free.bound)
    if _deliver(counts, plans) and not problem.leakage and counts.size > TUNING.most_bixels_of_tiny:
        return best.outcome(details=free.details)  # the rules allow the best map

    _try_simpler_problems(problem, plans)
    rates = Rates(time=cost_of_leakage(problem, best.plan))
    annealer = Annealer(counts, problem.dose_bounds(), rates, plans.rules, run, plans.random)
    turns = [Turn("annealing", Cooling(plans, replace(annealer, quadratic=quadratic)))]
    if counts.size <= TUNING.most_bixels_in_least_squares and not problem.leakage:
        for pricing in pricings_for(problem, run):
            turns.append(Turn("column generation", LeastSquares(problem, plans, pricing)))
    take_turns(turns, best, run, counts.size)
    return best.outcome(details=free.details)


def _deliver(counts: Matrix, plans: Plans) -> bool:
    """Offer plans for maps near ``counts``, and return whether one delivers it exactly."""
    closest = ClosestMatrix(counts, plans.problem.collimator, beam_on_weight=TUNING.tie_break)
    for outcome in related_problems.looser_outcomes(closest, plans.run):
        is_exact = outcome.plan is not None and (closest.delivered_by(outcome.plan) == counts).all()
        if plans.offer_repaired(outcome.plan) and is_exact:
            return True
    return False


def _try_simpler_problems(problem: PenumbraFit, plans: Plans) -> None:
    """Offer the plans of simpler problems.

    The first ignores the penumbra. With leakage, a second ignores the leakage and a third the
    rules.
    """
    run, limits = plans.run, (TUNING.share_for_other_problem, TUNING.seconds_for_other_problem)
    discrete = ClosestMatrix(np.rint(problem.a).astype(np.int64), problem.collimator, norm=2)
    with run.stage("without the penumbra", TUNING.share_for_discrete_map, limits[1]):
        if (plan := best_outcome(discrete, run).plan) is not None:
            plans.offer(Plan(plan.weights * problem.scale, plan.left, plan.right))
    if problem.leakage:
        with run.stage("without leakage", *limits):
            plan = best_outcome(_without_leakage(problem), run).plan
        plans.offer(plan and _in_steps(plan))
        if problem.collimator.rules:
            with run.stage("with leakage alone", *limits):
                outcome = best_outcome(with_collimator(problem, Collimator()), run)
            plans.best.raise_bound(outcome.bound)
            plans.offer_repaired(outcome.plan and _in_steps(outcome.plan))


def polished(
    counts: Matrix,
    down: RealMatrix,
    across: RealMatrix,
    moments: RealMatrix,
    run: Run,
    lightest: int = 1,
) -> Matrix:
    """Return the counts after coordinate descent on the squared error, in integers.

    Bixels whose fluences do not overlap move at the same time. No count that moves ends strictly
    between 0 and ``lightest``.
    """
    reach = 1 + max(bandwidth(down), bandwidth(across))
    counts, own, is_moving = counts.copy(), np.outer(down.diagonal(), across.diagonal()), True
    while is_moving and not run.should_stop():
        is_moving = False
        for i, j in np.ndindex(min(reach, len(down)), min(reach, len(across))):
            part = np.s_[i::reach, j::reach]
            slopes = down[i::reach] @ counts @ across[:, j::reach] - moments[part]
            ideal = counts[part] - 0.999 * slopes / own[part]
            nearest = np.where(2 * ideal < lightest, 0, np.rint(ideal).clip(lightest))
            steps = nearest.astype(np.int64) - counts[part]
            counts[part] += steps
            is_moving |= bool(steps.any())
    return counts


def cost_of_leakage(problem: PenumbraFit, plan: Plan | None) -> float:
    """Estimate the error that leakage adds for each further step of beam-on time.

    The estimate is a derivative at ``plan``, where that error grows about as the square of the
    time.
    """
    if not problem.leakage or not plan:
        return 0
    extra = problem.objective(plan) - _without_leakage(problem).objective(plan)
    return float(max(2 * extra, 0) * problem.scale / plan.beam_on_time)


def _without_leakage(problem: PenumbraFit) -> PenumbraFit:
    other = copy(problem)
    vars(other)["leakage"] = 0
    return other


def _in_steps(plan: Plan) -> Plan:
    return Plan(plan.weights, plan.left, plan.right)
