"""Tell the user's modules from installed libraries, and find their code without importing it."""

import dis
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import CodeType

OUR_PACKAGES = "mlcseg", "mlcseg_models", "mlcseg_solvers"


class UserModules:
    """The user's modules: those that are not installed, and the packages listed in ``named``."""

    def __init__(self, named: Iterable[str | None]) -> None:
        self._named = set(map(_package, named)) - set(sys.stdlib_module_names)

    def is_own(self, module: str | None) -> bool:
        package = _package(module)
        return package not in OUR_PACKAGES and (package in self._named or not _is_library(package))

    def code_imported_by(self, code: CodeType, package: str | None) -> list[CodeType]:
        return self.code_of(_imports(code, package))

    def code_of(self, modules: Iterable[str]) -> list[CodeType]:
        """Compile those of the modules that are the user's, and the user's that they import."""
        waiting, found = list(modules), dict[str, CodeType]()
        for name in waiting:
            if name not in found and self.is_own(name) and (spec := _spec(name)):
                with suppress(OSError, SyntaxError, ValueError):
                    found[name] = compile(
                        Path(str(spec.origin)).read_bytes(), name, "exec", optimize=2
                    )
                    waiting += _imports(found[name], spec.parent)
        return list(found.values())


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the bytecode instructions of some code, and of the functions within it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def _imports(code: CodeType, package: str | None) -> Iterator[str]:
    """Yield the modules that some code imports.

    In bytecode, the two instructions before an import load its number of leading dots and the names
    that it takes.
    """
    steps = [step for step in instructions(code) if step.opname != "EXTENDED_ARG"]
    for dots, names, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            with suppress(ImportError):
                module = resolve_name("." * dots.argval + step.argval, package)
                yield from (module, *(f"{module}.{name}" for name in names.argval or ()))


def _package(module: str | None) -> str:
    return str(module).partition(".")[0]


@cache
def _is_library(package: str) -> bool:
    spec = _spec(package)
    places = [spec.origin or "", *(spec.submodule_search_locations or ())] if spec else []
    folders = {part for place in places for part in Path(place).parts}
    return package in sys.stdlib_module_names or bool(folders & {"site-packages", "dist-packages"})


def _spec(module: str) -> ModuleSpec | None:
    parent, _, name = module.rpartition(".")
    with suppress(ImportError, ValueError, AttributeError, KeyError):
        if not parent:
            return find_spec(name)
        if (above := _spec(parent)) and above.submodule_search_locations:
            return PathFinder.find_spec(module, list(above.submodule_search_locations))
    return None
