"""``least-weight-search``: pass a problem to the search for its kind."""

from mlcseg_models.core.deferred import functions_in
from mlcseg_models.machine.rule_sets import has_two_directions, least_weight, without_min_weight
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem, delivers_exactly, with_collimator
from mlcseg_solvers.algorithms.least_weight.causes import too_light
from mlcseg_solvers.engine.nested import best_outcome, loaded_off_the_clock
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_function = functions_in(__package__)


def solve(problem: Problem, run: Run) -> Outcome:
    rules = problem.collimator
    is_met_anyway = least_weight(rules, problem.weight_scale) == 1
    if is_met_anyway and (delivers_exactly(problem) or not has_two_directions(rules)):
        return best_outcome(with_collimator(problem, without_min_weight(rules)), run)
    if reason := too_light(problem):
        return Outcome(infeasible=reason)
    kind = "exact" if delivers_exactly(problem) else "approximate"
    search = _function("fitting" if isinstance(problem, PenumbraFit) else kind)
    outcome: Outcome = loaded_off_the_clock(search, run)(problem, run)
    return outcome
