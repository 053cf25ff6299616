"""What a back end says about itself, and the registered back ends."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING

from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

if TYPE_CHECKING:
    from mlcseg_solvers.engine.models.compilation import CompiledModel

DEFAULT_BACKEND = "highs"


@dataclass(frozen=True)
class Backend:
    """A general solver. It is installed if its Python package or its program is.

    ``solve_by_program`` takes the place of a ``solve`` whose package is absent. One that is
    ``integer_only`` solves no LP relaxation.
    """

    solve: Callable[["CompiledModel", Run], Solution]
    package: str | None = None
    program: str | None = None
    install: str = ""
    linear_only: bool = False
    solve_by_program: Callable[["CompiledModel", Run], Solution] | None = None
    integer_only: bool = False

    def is_installed(self) -> bool:
        return bool(
            (self.program and shutil.which(self.program))
            or (self.package and find_spec(self.package))
        )


BACKENDS: dict[str, Backend] = {}
# Back ends that take a licence, under all their names. They run only when they are named.
COMMERCIAL_BACKENDS: dict[str, Backend] = {}
# Functions that are asked for any other name. Each returns the back end, or the names it knows.
backend_sources: list[Callable[[str], Backend | list[str]]] = []


def declared_backend(name: str) -> Backend | None:
    """Return our back end of this name, installed or not."""
    return BACKENDS.get(name) or COMMERCIAL_BACKENDS.get(name)


def find_backend(name: str, other_solvers: list[str]) -> Backend:
    """Return one of our back ends, or any other solver that Pyomo knows by this name."""
    if backend := declared_backend(name):
        if not backend.is_installed():
            raise InputError(f"solver {name!r} is not installed; run {backend.install}")
        if backend.solve_by_program and not find_spec(str(backend.package)):
            return replace(backend, solve=backend.solve_by_program)
        return backend

    known: list[str] = []
    for source in backend_sources:
        if isinstance(found := source(name), Backend):
            return found
        known += found
    raise unknown_name("solver", name, [*other_solvers, *BACKENDS], also=known)
