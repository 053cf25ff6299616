"""``least-weight-search`` for ``PenumbraFit``. Doses here are in units of 1 / ``scale``."""

from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.rule_sets import without_min_weight
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_models.problems.penumbra.problem import PenumbraFit, integrals_of
from mlcseg_models.problems.problem import with_collimator
from mlcseg_models.problems.rates import Rates, rules_in_steps
from mlcseg_solvers.algorithms.least_weight import approximate
from mlcseg_solvers.algorithms.least_weight.reweighing import improve
from mlcseg_solvers.algorithms.least_weight.tuning import TUNING
from mlcseg_solvers.algorithms.mixes.fitting import cost_of_leakage, polished
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.engine.nested import best_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


def solve(problem: PenumbraFit, run: Run) -> Outcome:
    """Fit without ``min_weight``, and move each dose below it to 0 or up to it.

    Then deliver that map as closely as possible, and improve the plan by local search.
    """
    best, rules = run.incumbent(problem), problem.collimator
    plans, limits = Plans(problem, run, [best]), (TUNING.share_for_fit, TUNING.seconds_for_fit)
    with run.stage("without min_weight", *limits):
        relaxed = best_outcome(with_collimator(problem, without_min_weight(rules)), run)
    best.raise_bound(relaxed.bound)
    fitted = relaxed.plan or Plan.empty(len(problem.a))
    plans.offer(fitted := Plan(fitted.weights, fitted.left, fitted.right))
    quadratic = *problem.gram_matrices(), problem.scale * integrals_of(problem).moments[0]
    counts = polished(fitted.delivered(problem.shape[1]), *quadratic, run, plans.lightest)
    closest = ClosestMatrix(counts, rules_in_steps(problem), norm=2)
    with run.stage("the closest map", *limits):
        plan = approximate.solve(closest, run).plan
    plans.offer(plan)
    is_delivered = plan is not None and not closest.objective(plan)
    if problem.leakage or not is_delivered:
        improve(plans, Rates(time=cost_of_leakage(problem, best.plan)), quadratic=quadratic)
    return best.outcome()
