"""The table of methods."""

from typing import TYPE_CHECKING, Any

from mlcseg_models.core.waits import announced
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.methods.method import Method
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.backend import BACKENDS
from mlcseg_solvers.engine.catalogue import algorithms
from mlcseg_solvers.engine.solving import require_problem

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [
    "solver",
    "formulation",
    "exact",
    "available",
    "reference",
    "problem",
    "rules",
    "guarantee",
]


@announced("listing the methods")
def methods(problem: Problem | None = None) -> "pd.DataFrame":
    """List the ways to solve a problem, or all registered ones.

    There is a row for each algorithm, whose ``formulation`` is empty, and one for each pair of
    back end and formulation. Given a problem, methods that refuse its rules or size are left
    out. Without one, ``exact`` is true only for methods that are exact wherever they apply.
    """
    import pandas as pd

    if problem is not None:
        require_problem(problem)

    def applies(method: Method) -> bool:
        return problem is None or method.refusal(problem) is None

    def describe(method: Method) -> dict[str, Any]:
        return {
            "exact": method.exact is True if problem is None else method.is_exact(problem),
            "reference": method.reference,
            "problem": method.problem.__name__,
            "rules": ", ".join(sorted(method.rules)),
        }

    rows = [
        {"solver": one.name, "formulation": "", "available": True, "guarantee": one.guarantee}
        | describe(one)
        for one in filter(applies, algorithms)
    ]
    installed = {name: backend.is_installed() for name, backend in BACKENDS.items()}
    rows += [
        {"solver": name, "formulation": one.name, "available": available, "guarantee": ""}
        | describe(one)
        for one in filter(applies, formulations)
        for name, available in installed.items()
        if not (one.quadratic and BACKENDS[name].linear_only)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)
