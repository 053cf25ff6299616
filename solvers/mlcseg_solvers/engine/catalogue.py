"""The registered combinatorial solvers, and the choice among them."""

from collections.abc import Callable
from typing import Any, TypeVar

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.records import add_class
from mlcseg_models.machine.rule import Rule
from mlcseg_models.methods.catalogue import first_exact, formulations, other_methods, remedy
from mlcseg_models.methods.formulation import Formulation
from mlcseg_models.methods.registry import Registry
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.backend import BACKENDS
from mlcseg_solvers.engine.pyomo_hook import offer_to_pyomo

_Registered = TypeVar("_Registered", bound=Algorithm | Formulation | type[Rule] | type[Problem])

algorithms = Registry(Algorithm, "mlcseg.solvers")
# Quick tests for infeasibility, by the name of their method. Each returns the reason or None.
screens: dict[str, Callable[[Problem], str | None]] = {}


def best_algorithm(problem: Problem) -> Algorithm | None:
    """Choose for ``auto``; ``None`` stands for the first exact formulation.

    The methods for the problem's own class come before those for a base class. Among them, an exact
    or preferred algorithm comes first, then an exact formulation, then a heuristic. An algorithm of
    negative priority yields to any method of a higher one.
    """
    kind = type(problem)
    for tier, candidates in enumerate(algorithms.tiers(kind)):
        suitable = []
        for algorithm in candidates:
            if algorithm.refusal(problem) is None:
                if algorithm.priority >= 0 and _goes_first(algorithm, problem):
                    return algorithm
                suitable.append(algorithm)
        formulation = first_exact(formulations.tiers(kind)[tier], problem)
        if formulation and formulation.priority >= 0:
            return None
        if first := next((one for one in suitable if _goes_first(one, problem)), None):
            return suitable[0] if suitable[0].priority > first.priority else first
        if formulation or suitable:
            return None if formulation else suitable[0]
    near = (
        one
        for one in algorithms
        if one.problem is kind and problem.required_features <= set(one.rules)
    )
    reasons = "".join(f"; solver {one.name!r} {one.refusal(problem)}" for one in near)
    raise InputError(f"no method handles {problem!r}{reasons}; {remedy(problem)}")


def _goes_first(algorithm: Algorithm, problem: Problem) -> bool:
    preferred = algorithm.preferred
    return (preferred(problem) if callable(preferred) else preferred) or algorithm.is_exact(problem)


def algorithms_for(problem: Problem) -> list[Algorithm]:
    """List the algorithms that handle a problem, the exact ones first."""
    suitable = [algorithm for algorithm in algorithms if algorithm.refusal(problem) is None]
    return sorted(suitable, key=lambda algorithm: not algorithm.is_exact(problem))


other_methods.append(lambda problem: [f"solver {one.name!r}" for one in algorithms_for(problem)])


def register(method: _Registered, *, replace: bool = False) -> _Registered:
    """Add a formulation or an algorithm, or let files and studies name a rule or a problem.

    A method becomes known to ``solve``, ``methods`` and Pyomo. For a rule or a problem, pass its
    class, or use this as a decorator. A name that is taken is an error, unless ``replace`` is set.
    """
    given: Any = method
    if isinstance(given, type) and issubclass(given, Rule | Problem):
        add_class(given, replace=replace)
    elif isinstance(given, Rule | Problem):
        raise InputError(f"register takes the class; call register({type(given).__name__})")
    elif isinstance(given, Formulation):
        formulations.add(given, replace=replace)
    elif not isinstance(given, Algorithm):
        raise InputError(
            f"{given!r} is no Algorithm or Formulation, and no subclass of Rule or Problem; "
            "give one of those"
        )
    elif given.name in BACKENDS:
        raise InputError(f"{given.name!r} names a back end; choose another name")
    else:
        algorithms.add(given, replace=replace)
        offer_to_pyomo()
    return method
