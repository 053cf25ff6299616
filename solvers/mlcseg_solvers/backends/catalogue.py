"""The back ends, whether each is installed, and how to install it."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

if TYPE_CHECKING:
    from mlcseg_solvers.engine.models.compilation import CompiledModel

DEFAULT_BACKEND = "highs"


@dataclass(frozen=True)
class Backend:
    """A general solver. It is installed if its Python package or its program is."""

    solve: Callable[["CompiledModel", Run], Solution]
    package: str | None = None
    program: str | None = None
    install: str = ""
    linear_only: bool = False

    def is_installed(self) -> bool:
        return bool(
            (self.program and shutil.which(self.program))
            or (self.package and find_spec(self.package))
        )


BACKENDS = {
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
}


def find_backend(name: str, other_solvers: list[str]) -> Backend:
    """Return one of our back ends, or any other solver that Pyomo knows by this name."""
    if backend := BACKENDS.get(name):
        if not backend.is_installed():
            raise InputError(f"solver {name!r} is not installed; run {backend.install}")
        return backend

    from mlcseg_solvers.backends import any_pyomo

    known = any_pyomo.solver_names()
    if name not in known:
        raise unknown_name("solver", name, [*other_solvers, *BACKENDS], also=known)
    any_pyomo.require_installed(name)
    return Backend(partial(any_pyomo.solve, name))
