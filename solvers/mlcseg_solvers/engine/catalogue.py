"""The registered combinatorial solvers, and the choice among them."""

from mlcseg_models.core.errors import InputError
from mlcseg_models.formulations.catalogue import (
    exact_formulation,
    formulations,
    other_methods,
    remedy,
)
from mlcseg_models.methods.formulation import Formulation
from mlcseg_models.methods.registry import Registry
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.built_in import BUILT_IN
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.backend import BACKENDS

algorithms = Registry(Algorithm, "mlcseg.solvers", BUILT_IN)


def best_algorithm(problem: Problem) -> Algorithm | None:
    """Prefer an exact algorithm, then an exact formulation, then a heuristic."""
    for algorithm in algorithms:
        if algorithm.refusal(problem) is None and (
            algorithm.preferred or algorithm.is_exact(problem)
        ):
            return algorithm
    if exact_formulation(problem):
        return None
    if heuristics := algorithms_for(problem):
        return heuristics[0]
    near = (
        one
        for one in algorithms
        if one.problem is type(problem) and problem.required_features <= set(one.rules)
    )
    reasons = "".join(f"; solver {one.name!r} {one.refusal(problem)}" for one in near)
    raise InputError(f"no method handles {problem!r}{reasons}; {remedy(problem)}")


def algorithms_for(problem: Problem) -> list[Algorithm]:
    """List the algorithms that handle a problem, the exact ones first."""
    suitable = [algorithm for algorithm in algorithms if algorithm.refusal(problem) is None]
    return sorted(suitable, key=lambda algorithm: not algorithm.is_exact(problem))


other_methods.append(lambda problem: [f"solver {one.name!r}" for one in algorithms_for(problem)])


def register(method: Algorithm | Formulation, *, replace: bool = False) -> None:
    """Make a formulation or an algorithm known to ``solve``, ``methods`` and Pyomo.

    A name that is taken for the same class of problem is an error, unless ``replace`` is set.
    """
    if isinstance(method, Formulation):
        formulations.add(method, replace=replace)
        return
    if isinstance(method, Algorithm) and method.name in BACKENDS:
        raise InputError(f"{method.name!r} names a back end; choose another name")
    algorithms.add(method, replace=replace)
    offer_to_pyomo()


def offer_to_pyomo() -> None:
    """Put the algorithms in Pyomo's ``SolverFactory``: now, or as soon as Pyomo is imported."""
    from wrapt import register_post_import_hook

    register_post_import_hook("mlcseg_solvers.engine.pyomo_plugin:register_algorithms", "pyomo.opt")
