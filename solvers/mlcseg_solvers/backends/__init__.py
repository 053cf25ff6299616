"""Back ends: general solvers that run any formulation. Each is imported on first use."""

from mlcseg_models.core.deferred import Deferred
from mlcseg_solvers.backends import commercial, forks
from mlcseg_solvers.engine.backend import Backend

forks.guard_forks()

DECLARED = {
    "highs": Backend(
        Deferred(f"{__package__}.highs", "solve"), "highspy", install="pip install highspy"
    ),
    "cbc": Backend(
        Deferred(f"{__package__}.cbc", "solve"),
        "cbcbox",
        "cbc",
        "apt install coinor-cbc, or pip install cbcbox (the extra mlcseg[cbc])",
        linear_only=True,
    ),
    "glpk": Backend(
        Deferred(f"{__package__}.glpk", "solve"),
        "swiglpk",
        "glpsol",
        "apt install glpk-utils, or pip install swiglpk (the extra mlcseg[glpk])",
        linear_only=True,
    ),
    "scip": Backend(
        Deferred(f"{__package__}.scip", "solve"),
        "pyscipopt",
        "scip",
        "pip install pyscipopt (the extra mlcseg[scip])",
    ),
    "cp-sat": Backend(
        Deferred(f"{__package__}.cp_sat.solving", "solve"),
        "ortools",
        install="pip install ortools (the extra mlcseg[cp-sat])",
        linear_only=True,
        integer_only=True,
    ),
}
COMMERCIAL = commercial.DECLARED

any_other_solver = Deferred(f"{__package__}.any_pyomo", "backend_named")
