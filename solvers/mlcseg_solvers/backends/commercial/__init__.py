"""Gurobi, CPLEX and Xpress, under each name that Pyomo has for them.

All names of a solver lead to one back end, which passes arrays to the solver's Python package. We
avoid Pyomo's interfaces, since some lose the time limit, named expressions, or the plan on Ctrl-C.
"""

import sys

from mlcseg_models.core.deferred import functions_in
from mlcseg_solvers.engine.backend import Backend

_function = functions_in(__name__)


def _named(solver: str, package: str, program: str | None, others: str) -> dict[str, Backend]:
    """Declare a solver under all its names. Only the plain name falls back on its program."""
    solve = _function(solver)
    install = f"pip install {package} (the extra mlcseg[commercial])"
    by_program = _function("plug_ins", f"solve_{solver}") if program else None
    plain = Backend(solve, package, program, install, solve_by_program=by_program)
    return {solver: plain} | dict.fromkeys(others.split(), Backend(solve, package, None, install))


DECLARED = (
    _named(
        "gurobi",
        "gurobipy",
        "gurobi.bat" if sys.platform == "win32" else "gurobi.sh",
        "gurobi_direct gurobi_direct_v2 gurobi_direct_minlp gurobi_persistent "
        "gurobi_persistent_v2 appsi_gurobi",
    )
    | _named("cplex", "cplex", "cplex", "cplex_direct cplex_persistent appsi_cplex")
    | _named(
        "xpress",
        "xpress",
        None,
        "xpress_direct xpress_direct_v2 xpress_persistent xpress_persistent_v2",
    )
)
