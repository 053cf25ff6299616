"""``borrowed-plans``: solve related built-in problems, and keep the plan that scores best.

This serves a problem of the user's whose objective no method can model.
"""

from mlcseg_models.core.errors import InputError
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import ClosestMatrix, budget_of, only_segments
from mlcseg_models.problems.closest_vector import ClosestVector
from mlcseg_models.problems.penumbra.problem import PenumbraFit
from mlcseg_models.problems.problem import Problem, as_built_in, delivers_exactly, meets_dose_bounds
from mlcseg_models.problems.segments import MinSegments
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.engine.nested import best_outcome
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_SECONDS_FOR_EACH = 5


def solve(problem: Problem, run: Run) -> Outcome:
    best, related = run.incumbent(problem), _related_problems(problem)
    refusals = []
    for number, other in enumerate(related):
        if number and best.is_over():
            break
        with run.stage(type(other).__name__, 1 / (len(related) - number), _SECONDS_FOR_EACH):
            try:
                outcome = best_outcome(other, run)
            except InputError as refusal:
                refusals.append(refusal)
                continue
        if outcome.plan is not None:
            if meets_dose_bounds(problem, outcome.plan):
                best.offer(outcome.plan)
        elif delivers_exactly(problem) and delivers_exactly(other):
            best.absorb(Outcome(infeasible=outcome.infeasible))
    if len(refusals) == len(related):
        raise refusals[0]
    return best.outcome(
        f"no method knows the objective of {type(problem).__name__}, so this is the best plan of "
        "the built-in problems; for a lower bound, define linear_cost or register a method"
    )


def _related_problems(problem: Problem) -> list[Problem]:
    base = as_built_in(problem)
    has_own_plans = isinstance(base, ClosestVector | PenumbraFit | SlidingWindow)
    if has_own_plans or budget_of(base) or only_segments(base) is not None:
        return [base]
    a, rules = problem.a.clip(*problem.dose_bounds()), problem.collimator
    exact: list[Problem] = [MinBeamOnTime(a, rules), MinSegments(a, rules)]
    if not problem.beam_on_time_first:
        exact.append(MinSegments(a, rules, keep_beam_on_time=False))
    if not delivers_exactly(problem) and not isinstance(base, WithinTolerance | ClosestMatrix):
        lower, upper = problem.dose_bounds()
        exact.insert(0, WithinTolerance(a, rules, lower=lower, upper=upper))
    return exact if type(base) is Problem or base in exact else [base, *exact]
