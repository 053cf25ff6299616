"""Let an algorithm solve another problem on its own clock."""

from collections.abc import Callable
from typing import Any

from mlcseg_models.core.deferred import loaded
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.catalogue import choose_formulation
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.backend import DEFAULT_BACKEND, find_backend
from mlcseg_solvers.engine.catalogue import best_algorithm
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run, off_the_clock, without_options


def loaded_off_the_clock(function: Callable[..., Any], run: Run) -> Callable[..., Any]:
    """Import a deferred function, which does not count as solving."""
    with off_the_clock(run):
        return loaded(function)


def best_outcome(problem: Problem, run: Run) -> Outcome:
    """Solve as ``auto`` does."""
    if algorithm := best_algorithm(problem):
        outcome: Outcome = loaded_off_the_clock(algorithm.run, run)(problem, run)
        return outcome
    return model_outcome(problem, run, choose_formulation(problem, None).name) or Outcome()


def best_outcome_if_any(problem: Problem, run: Run) -> Outcome:
    """Solve as ``auto`` does, or return an empty outcome if no method takes the problem."""
    try:
        return best_outcome(problem, run)
    except InputError:
        return Outcome()


def model_outcome(
    problem: Problem,
    run: Run,
    formulation: str,
    backend: str = DEFAULT_BACKEND,
    start: Plan | None = None,
    **options: Any,
) -> Outcome | None:
    """Solve a formulation on a back end, unless it refuses the problem."""
    from mlcseg_solvers.engine.models.driver import solve_model

    try:
        chosen = choose_formulation(problem, formulation, options)
    except InputError:
        return None
    with without_options(run):
        return solve_model(problem, chosen, options, find_backend(backend, []), run, start=start)[0]
