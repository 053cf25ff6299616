"""``solve``: choose a method, run it, and verify what it returns."""

import math
from collections.abc import Mapping
from typing import Any

from mlcseg_models.core.deferred import loaded
from mlcseg_models.core.errors import InputError, PlanError, unknown_name
from mlcseg_models.core.layers import as_stored
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import non_negative_number, switch, whole_number
from mlcseg_models.formulations.catalogue import choose_formulation, formulations, remedy
from mlcseg_models.machine.rule_sets import mix_is_defined
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.tolerance import WithinTolerance
from mlcseg_solvers.engine.algorithm import Algorithm, Outcome, proven, tightened
from mlcseg_solvers.engine.backend import BACKENDS, DEFAULT_BACKEND, find_backend
from mlcseg_solvers.engine.catalogue import algorithms, best_algorithm
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.result import Result, Status, verify_plan
from mlcseg_solvers.engine.run import Run, catching_interrupts

DEFAULT_TIME_LIMIT = 60.0


def solve(
    problem: Problem,
    solver: str = "auto",
    formulation: str | None = None,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    gap: float = 0.0,
    relax: bool = False,
    seed: int | None = None,
    threads: int = 1,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
    formulation_options: Mapping[str, Any] | None = None,
) -> Result:
    """Solve a problem and return a verified result.

    At the time limit or on Ctrl-C, the result holds the best plan and bound so far.

    Args:
        problem: for example ``MinBeamOnTime(a, Collimator(collision=True))``.
        solver: ``"auto"`` for the best method, a name from ``methods``, or any Pyomo solver.
        formulation: the model for a back end to run; by default the best for the rules.
        time_limit: seconds of wall time, building included; ``None`` lifts the limit.
        gap: stop once ``objective − bound <= gap × objective``.
        relax: solve only the formulation's LP relaxation. The result has a bound but no plan.
        seed: for the solver's random choices.
        threads: how many threads the solver may use.
        verbose: write the solver's log to standard error.
        options: the solver's own options.
        formulation_options: keyword arguments of the formulation.

    Raises:
        InputError: an argument is wrong, or the method cannot honour the problem.
        SolverError: the solver crashed, or its answer fails verification.
    """
    require_problem(problem)
    settings = (
        checked_time_limit(time_limit),
        non_negative_number("gap", gap, below=1),
        None if seed is None else whole_number("seed", seed, 0, 2**31 - 2),
        1 if threads is None else whole_number("threads", threads, 1, 1024),
        switch("verbose", verbose),
        _named_values("options", options),
    )
    needs_model = switch("relax", relax) or formulation is not None or bool(formulation_options)
    if (
        solver == "auto"
        and not (needs_model or options)
        and (reason := _undeliverable_row(problem))
    ):
        return _checked_result(problem, Outcome(infeasible=reason), Run(*settings), "kamath-sweep")
    if algorithm := _choose_algorithm(problem, solver, needs_model):
        work = loaded(algorithm.run)
        run = Run(*settings)
        for name in run.options:
            if name not in algorithm.options:
                raise unknown_name(f"option of solver {algorithm.name!r}:", name, algorithm.options)
        if algorithm.anytime:
            with catching_interrupts(run):
                outcome = work(problem, run)
        else:
            outcome = work(problem, run)
        return _checked_result(problem, outcome, run, algorithm.name, solve_time=run.elapsed())

    from mlcseg_solvers.engine.models import driver

    name = DEFAULT_BACKEND if solver == "auto" else solver
    backend = find_backend(name, ["auto", *(algorithm.name for algorithm in algorithms)])
    keywords = _named_values("formulation_options", formulation_options)
    chosen = choose_formulation(problem, formulation, keywords)
    if chosen.quadratic and backend.linear_only:
        raise InputError(
            f"solver {name!r} takes only linear models, and formulation {chosen.name!r} has a "
            f"quadratic objective; use solver {DEFAULT_BACKEND!r} or 'auto'"
        )
    for part in (chosen.build, backend.solve, verify_plan):
        loaded(part)
    run = Run(*settings)
    outcome, facts = driver.solve_model(problem, chosen, keywords, backend, run, relax)
    return _checked_result(problem, outcome, run, name, formulation=chosen.name, **facts)


def verify(problem: Problem, plan: Plan) -> None:
    """Raise ``PlanError`` unless the plan delivers the problem's map and obeys its rules."""
    require_problem(problem)
    if not isinstance(plan, Plan):
        raise InputError(f"plan is a {type(plan).__name__}; give a Plan, such as result.plan")
    verify_plan(problem, plan)


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"problem is a {type(problem).__name__}; give a problem such as MinBeamOnTime(a)"
        )


def checked_time_limit(seconds: float | None) -> float | None:
    return None if seconds in (None, math.inf) else non_negative_number("time_limit", seconds)


def _named_values(name: str, values: Mapping[str, Any] | None) -> dict[str, Any]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
        raise InputError(f"{name} is {values!r}; give a dict from names to values")
    return dict(values)


def _choose_algorithm(problem: Problem, solver: str, needs_model: bool) -> Algorithm | None:
    """Return the algorithm to run, or ``None`` if a back end is to run a formulation."""
    if not isinstance(solver, str):
        raise InputError(f"solver is {solver!r}; give a name such as 'auto' or 'highs'")
    if solver == "auto":
        return None if needs_model else best_algorithm(problem)
    algorithm = algorithms.named(solver, type(problem))
    if not algorithm and solver not in BACKENDS and formulations.named(solver, type(problem)):
        raise InputError(
            f"{solver!r} is a formulation; give it as one, with a solver such as 'highs'"
        )
    if algorithm and needs_model:
        raise InputError(
            f"solver {solver!r} builds no model, so it takes neither a formulation nor relax; "
            f"leave those out or use solver {DEFAULT_BACKEND!r}"
        )
    if algorithm and (reason := algorithm.refusal(problem)):
        raise InputError(f"solver {solver!r} {reason}; {remedy(problem)}")
    return algorithm


def _undeliverable_row(problem: Problem) -> str | None:
    rules = problem.collimator
    if (
        (rules.min_opening or rules.overtravel)
        and mix_is_defined(rules)
        and delivers_exactly(problem)
    ):
        from mlcseg_solvers.algorithms.approximate.delivery import undeliverable

        return undeliverable(problem.a, rules)
    return None


def _explained(problem: Problem, reason: str) -> str:
    """Name the row that makes a problem infeasible, and the problem that has an answer."""
    if not delivers_exactly(problem):
        return reason
    nearest = "ClosestMatrix (--problem closest) gives the nearest map that can be delivered"
    return f"{_undeliverable_row(problem) or reason}; {nearest}"


def _checked_result(
    problem: Problem, outcome: Outcome, run: Run, solver: str, **facts: Any
) -> Result:
    """Derive the status from the plan and the bound; no solver's word is taken for it."""
    if not isinstance(outcome, Outcome):
        raise SolverError(f"solver {solver!r} returned {outcome!r} instead of an Outcome")
    plan = None if outcome.plan is None else as_stored(outcome.plan, problem)
    notes = tuple(outcome.notes)
    stopped = "interrupt" if run.should_stop() == "interrupt" else outcome.stopped
    bound: float | None
    objective = facts.pop("objective", None)  # only a solved relaxation brings its own
    status: Status = "unknown"
    if outcome.infeasible:
        status, bound, notes = "infeasible", None, (_explained(problem, outcome.infeasible), *notes)
    elif facts.get("relaxed"):
        bound = max(outcome.bound, 0)
        status = "unknown" if objective is None else "optimal"
    else:
        objective = None if plan is None else problem.objective(plan)
        bound = proven(problem, outcome.bound, objective)
        if plan is not None:
            status = "optimal" if bound == objective else "feasible"
    if plan is not None and isinstance(problem, WithinTolerance) and problem.minimize_change:
        facts["change_bound"] = tightened(True, outcome.change_bound)
        if facts["change_bound"] < abs(problem.delivered_by(plan) - problem.a).sum():
            status, notes = "feasible", (*notes, "the total change is not proved least")
    if status == "optimal" and stopped != "interrupt":
        stopped = None
    result = Result(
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
    if plan is not None:
        try:
            result.verify()
        except PlanError as error:
            raise SolverError(
                f"the answer of solver {solver!r} fails verification: {error}; "
                "try another solver, or fewer levels if the entries are large"
            ) from error
    if run.verbose:
        run.log(repr(result))
    return result
