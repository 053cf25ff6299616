"""Let an algorithm solve another problem on its own clock."""

from typing import Any

from mlcseg_models.errors import InputError
from mlcseg_models.formulations.catalogue import choose_formulation
from mlcseg_models.problems import Problem
from mlcseg_solvers.algorithm import Outcome
from mlcseg_solvers.backends.catalogue import BACKENDS, DEFAULT_BACKEND
from mlcseg_solvers.catalogue import best_algorithm
from mlcseg_solvers.run import Run


def best_outcome(problem: Problem, run: Run) -> Outcome:
    """Solve as ``auto`` does."""
    if algorithm := best_algorithm(problem):
        return algorithm.run(problem, run)
    return model_outcome(problem, run, choose_formulation(problem, None).name) or Outcome()


def model_outcome(problem: Problem, run: Run, formulation: str, **options: Any) -> Outcome | None:
    """Solve a formulation on HiGHS, unless it refuses the problem."""
    from mlcseg_solvers.backends.driver import solve_model

    try:
        chosen = choose_formulation(problem, formulation, options)
    except InputError:
        return None
    return solve_model(problem, chosen, options, BACKENDS[DEFAULT_BACKEND], run, relax=False)[0]
