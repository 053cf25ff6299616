"""Turn a solver's answer into a verified result. No solver's word is taken for a status."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.errors import PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.kinds import advice_if_infeasible
from mlcseg_models.problems.problem import Problem, as_stored
from mlcseg_models.problems.rates import has_own_secondary_objective
from mlcseg_solvers.engine.catalogue import screens
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.incumbent import Improvement, Incumbent, history_of, leading_to, rank_of
from mlcseg_solvers.engine.outcome import NO_BOUND, Outcome, proven, tightened
from mlcseg_solvers.engine.result import Result, new_result
from mlcseg_solvers.engine.run import Run, incumbent_if_used
from mlcseg_solvers.engine.status import Status

_FROM_NUMPY = np.generic, np.ndarray
_least_beam_on_time = Deferred("mlcseg_models.verifier.critical_path", "least_beam_on_time")
_require_agreement = Deferred("mlcseg_solvers.engine.models.agreement", "require_agreement")


def checked_result(
    problem: Problem, outcome: Outcome, run: Run, solver: str, **facts: Any
) -> Result:
    """Derive the status from the plan and the bound. ``facts`` are further fields of the result."""
    if not isinstance(outcome, Outcome):
        raise SolverError(f"solver {solver!r} returned {outcome!r} instead of an Outcome")
    if best := incumbent_if_used(run):
        outcome = _with_incumbent(problem, outcome, best, solver)
    plan = None if outcome.plan is None else as_stored(outcome.plan, problem)
    notes = tuple(outcome.notes)
    stopped = "interrupt" if run.should_stop() == "interrupt" else outcome.stopped
    bound: float | None
    objective = facts.pop("objective", None)  # only a solved relaxation brings its own
    status: Status = "unknown"
    if outcome.infeasible:
        status, bound, notes = "infeasible", None, (_explained(problem, outcome.infeasible), *notes)
    elif facts.get("relaxed"):
        bound = tightened(False, outcome.bound, problem.least_objective)
        status = "unknown" if objective is None else "optimal"
    else:
        objective = None if plan is None else _plain(problem.objective(plan))
        bound = _plain(proven(problem, outcome.bound, objective))
        if plan is not None:
            status = "optimal" if bound == objective else "feasible"
    if plan is not None and (second := problem.secondary_objective(plan)) is not None:
        is_own = has_own_secondary_objective(problem)
        facts["change_bound"] = tightened(
            not is_own, outcome.change_bound, -math.inf if is_own else 0
        )
        if facts["change_bound"] < second - 1e-9:
            name = "secondary objective" if is_own else "total change"
            status, notes = "feasible", (*notes, f"the {name} is not proved least")
    if status == "optimal" and stopped != "interrupt":
        stopped = None
    if best:
        seconds = facts.get("build_time", 0) + facts.get("solve_time", 0)
        history = [Improvement(*map(_plain, row)) for row in history_of(best)]
        facts["improvements"] = leading_to(Improvement(seconds, objective, bound), history)
    result = new_result(
        problem=problem,
        status=status,
        plan=plan,
        objective=objective,
        bound=bound,
        solver=solver,
        stopped=stopped,
        notes=notes,
        critical_path=outcome.critical_path,
        details=({} if plan is None else problem.result_details(plan, bound or 0))
        | dict(outcome.details or {}),
        **facts,
    )
    remedy = "try another solver, or fewer levels if the entries are large"
    if objective is not None and objective < problem.least_objective:
        remedy = f"lower the least_objective of {type(problem).__name__}"
    return verified(result, run, remedy)


def verified(result: Result, run: Run, remedy: str) -> Result:
    """Return the result, or raise ``SolverError`` if it fails verification."""
    if result.problem.collimator.custom:
        _require_agreement(result.problem, result.plan, with_samples=True)
    if result.plan is not None:
        try:
            result.verify()
        except PlanError as error:
            raise SolverError(
                f"the answer of solver {result.solver!r} fails verification: {error}; {remedy}"
            ) from error
    if run.verbose:
        run.log(repr(result))
    return result


def _with_incumbent(problem: Problem, outcome: Outcome, best: Incumbent, solver: str) -> Outcome:
    """Improve an outcome by the run's incumbent, which may hold the user's start."""
    if best.plan is not None and outcome.infeasible:
        raise SolverError(
            f"solver {solver!r} calls the problem infeasible, although a plan is known; "
            "try another solver"
        )
    own = outcome.plan
    if best.bound > tightened(False, outcome.bound, problem.least_objective):
        outcome = replace(outcome, bound=best.bound)
    if best.plan is None or (
        own is not None
        and (own is best.plan or rank_of(problem, own) <= rank_of(problem, best.plan))
    ):
        return outcome
    if problem.beam_on_time_first and not _is_as_short(problem, best.plan, own):
        outcome = replace(outcome, bound=NO_BOUND)  # it holds only at the least beam-on time
    return replace(outcome, plan=best.plan)


def _is_as_short(problem: Problem, plan: Plan, own: Plan | None) -> bool:
    """A method that gives a bound has proved its own plan's beam-on time least."""
    least = _least_beam_on_time(problem) if own is None else own.beam_on_time
    return bool(plan.beam_on_time == least)


def _explained(problem: Problem, reason: str) -> str:
    """Name the row that makes a problem infeasible, and the problem that has an answer."""
    reason = next(filter(None, (screen(problem) for screen in screens.values())), reason)
    return f"{reason}; {advice}" if (advice := advice_if_infeasible(problem)) else reason


def _plain(number: Any) -> Any:
    """A user's code may return NumPy's numbers, which JSON does not take."""
    return number.item() if isinstance(number, _FROM_NUMPY) else number
