"""``solve``: choose a method, run it, and verify what it returns."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from mlcseg_models.core.compiled import expect
from mlcseg_models.core.deferred import loaded
from mlcseg_models.core.errors import InputError, PlanError, unknown_name
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.validation import non_negative_number, switch, whole_number
from mlcseg_models.core.waits import Wait, announced
from mlcseg_models.methods.catalogue import choose_formulation, formulations, remedy
from mlcseg_models.methods.formulation import Formulation, Origin, origin_of
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.activity import Activity
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.backend import BACKENDS, DEFAULT_BACKEND, Backend, find_backend
from mlcseg_solvers.engine.catalogue import algorithms, best_algorithm, screens
from mlcseg_solvers.engine.checking import checked_result
from mlcseg_solvers.engine.errors import StartError
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.result import Result, verify_plan
from mlcseg_solvers.engine.run import Run, catching_interrupts, report_to, run_for

if TYPE_CHECKING:
    from pyomo.environ import ConcreteModel

DEFAULT_TIME_LIMIT = 60.0
# The arguments of ``Run``, in order.
_Settings = tuple[float | None, float, int | None, int, bool, dict[str, Any]]


def solve(
    problem: "Problem | ConcreteModel",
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
    start: Plan | None = None,
) -> Result:
    """Solve a problem and return a verified result.

    At the time limit or on Ctrl-C, the result holds the best plan and bound so far.

    Args:
        problem: a problem, such as ``MinBeamOnTime(a, Collimator(collision=True))``. It may also
            be a model from ``problem.model()``, with any edits. A back end then solves that model,
            and the solution is loaded into its variables.
        solver: ``"auto"`` for the best method, a name from ``methods``, or any Pyomo solver.
        formulation: the model for a back end to run; by default the best for the rules.
        time_limit: seconds of wall time, including model building; ``None`` lifts the limit.
        gap: stop once ``objective − bound <= gap × objective``.
        relax: solve only the formulation's LP relaxation. The result has a bound but no plan.
        seed: the seed for the solver's random choices.
        threads: how many threads the solver may use.
        verbose: write the solver's log to standard error.
        options: the solver's own options.
        formulation_options: keyword arguments of the formulation.
        start: a plan to begin from. It is verified, and the result is never worse.

    Raises:
        InputError: an argument is wrong, or the method cannot honour the problem.
        SolverError: the solver crashed, or its answer fails verification.
    """
    settings = (
        checked_time_limit(time_limit),
        non_negative_number("gap", gap, below=1),
        None if seed is None else whole_number("seed", seed, 0, 2**31 - 2),
        1 if threads is None else whole_number("threads", threads, 1, 1024),
        switch("verbose", verbose),
        _named_values("options", options),
    )
    needs_model = switch("relax", relax) or formulation is not None or bool(formulation_options)
    if not isinstance(solver, str):
        raise InputError(f"solver is {solver!r}; give a name such as 'auto' or 'highs'")
    with Wait(activity := Activity(), verbose):
        if not isinstance(problem, Problem):
            origin = required_origin(problem, formulation, formulation_options)
            return _solve_model(problem, origin, solver, relax, settings, start, activity)

        _prepare_for(problem, settings, start, relax)
        if solver == "auto" and not (needs_model or options):
            for name, screen in screens.items():
                if reason := screen(problem):
                    return checked_result(problem, Outcome(infeasible=reason), Run(*settings), name)
        if algorithm := _choose_algorithm(problem, solver, needs_model):
            return _run_algorithm(problem, algorithm, settings, start, activity)

        from mlcseg_solvers.engine.models import driver

        name, backend = _named_backend(solver)
        keywords = _named_values("formulation_options", formulation_options)
        chosen = choose_formulation(problem, formulation, keywords)
        _prepare(chosen, name, backend, relax)
        run = _begun(problem, settings, start, activity, name)
        outcome, facts = driver.solve_model(problem, chosen, keywords, backend, run, relax, start)
        return checked_result(problem, outcome, run, name, formulation=chosen.name, **facts)


def _run_algorithm(
    problem: Problem,
    algorithm: Algorithm,
    settings: _Settings,
    start: Plan | None,
    activity: Activity,
) -> Result:
    work = loaded(algorithm.run)
    run = _begun(problem, settings, start, activity, algorithm.name)
    for name in run.options:
        if name not in algorithm.options:
            raise unknown_name(f"option of solver {algorithm.name!r}:", name, algorithm.options)
    if algorithm.anytime:
        with catching_interrupts(run):
            outcome = work(problem, run)
    else:
        outcome = work(problem, run)
    return checked_result(problem, outcome, run, algorithm.name, solve_time=run.elapsed())


def _solve_model(
    model: "ConcreteModel",
    origin: Origin,
    solver: str,
    relax: bool,
    settings: _Settings,
    start: Plan | None,
    activity: Activity,
) -> Result:
    _prepare_for(origin.problem, settings, start, relax)
    name, backend = _backend_for_model(origin, solver, relax)
    from mlcseg_solvers.engine.models.edited import solve_given_model

    run = _begun(origin.problem, settings, None, activity, name)
    return solve_given_model(model, origin, name, backend, run, relax, start)


@announced("verifying the plan")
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


def required_origin(
    model: object, formulation: str | None, options: Mapping[str, Any] | None
) -> Origin:
    """Return how a model was built. Refuse arguments that ask for another formulation."""
    if (origin := origin_of(model)) is None:
        if hasattr(model, "component_objects"):
            raise InputError(
                "the model has no problem to verify it against; build it with problem.model() and "
                "edit that, or register your own model as a Formulation"
            )
        require_problem(model)
    assert origin is not None
    if formulation not in (None, origin.formulation.name) or (
        options and options != origin.options
    ):
        raise InputError(
            f"the model is already built, in formulation {origin.formulation.name!r}; give the "
            "formulation and its options to problem.model() instead"
        )
    return origin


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


def _named_backend(solver: str) -> tuple[str, Backend]:
    name = DEFAULT_BACKEND if solver == "auto" else solver
    return name, find_backend(name, ["auto", *(algorithm.name for algorithm in algorithms)])


def _backend_for_model(origin: Origin, solver: str, relax: bool) -> tuple[str, Backend]:
    if algorithms.named(solver, type(origin.problem)):
        raise InputError(
            f"solver {solver!r} reads no model, so it would ignore any edit; give it the problem, "
            f"or give the model to a back end such as {DEFAULT_BACKEND!r}"
        )
    name, backend = _named_backend(solver)
    _prepare(origin.formulation, name, backend, relax)
    return name, backend


def _prepare(formulation: Formulation, name: str, backend: Backend, relax: bool) -> None:
    """Check that the back end takes the formulation, and import both before the clock starts."""
    if formulation.quadratic and backend.linear_only:
        raise InputError(
            f"solver {name!r} takes only linear models, and formulation {formulation.name!r} has a "
            f"quadratic objective; use solver {DEFAULT_BACKEND!r} or 'auto'"
        )
    if relax and backend.integer_only:
        raise InputError(
            f"solver {name!r} works in integers, so it solves no LP relaxation; leave out relax, "
            f"or use solver {DEFAULT_BACKEND!r}"
        )
    for part in (formulation.build, backend.solve, verify_plan):
        loaded(part)


def _prepare_for(problem: Problem, settings: _Settings, start: object, relax: bool) -> None:
    """Tell the kernels what size to expect, and check the start."""
    time_limit, _, _, threads, _, _ = settings
    expect(problem.a.size, time_limit, threads)
    if start is None:
        return
    if not isinstance(start, Plan):
        raise InputError(f"start is a {type(start).__name__}; give a Plan, such as result.plan")
    if relax:
        raise InputError("a relaxation has no plan, and so takes no start; leave one of them out")
    try:
        verify_plan(problem, start)
    except PlanError as error:
        raise StartError(
            f"the start is no plan for this problem: {error}; give another, or leave it out"
        ) from None


def _begun(
    problem: Problem, settings: _Settings, start: Plan | None, activity: Activity, method: str
) -> Run:
    run = run_for(problem, *settings)
    report_to(activity, run, method)
    if start is not None:
        run.incumbent(problem).offer(start)
    return run
