"""Digests of the user's code, which change with what it does but not with comments or layout."""

import dis
import hashlib
import inspect
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property, partial
from importlib.util import find_spec
from numbers import Number
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

OUR_PACKAGES = "mlcseg", "mlcseg_models", "mlcseg_solvers"
_PLAIN = str, bytes, Number, Enum, PurePath, range, slice, np.generic, type(None), type(...)
_DEEPEST = 100
_HEAP_TYPE = 1 << 9  # the flag of a class that Python code has made


def digest(*roots: Any) -> str:
    """Cover functions and classes, with the user's functions, classes and data that they name.

    Installed libraries count by name only, except for the packages that define the roots.
    """
    packages = {_package(getattr(getattr(x, "func", x), "__module__", "")) for x in roots}
    return _Digest(packages - set(sys.stdlib_module_names)).of(roots)


class _Digest:
    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._known: dict[int, tuple[Any, str]] = {}  # holding a value keeps its id in use
        self._depth = 0

    def of(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) not in self._known and self._depth < _DEEPEST:
            self._known[id(value)] = value, "a cycle"
            self._depth += 1
            parts = [self.of(part) for part in self._parts(value)]
            self._depth -= 1
            text = repr(sorted(parts) if isinstance(value, set | frozenset) else parts)
            self._known[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()[:16]
        return self._known.get(id(value), (value, "too deep"))[1]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        yield kind.__name__
        if isinstance(value, Mapping):
            yield from (part for pair in value.items() for part in pair)
        elif isinstance(value, list | tuple | set | frozenset):
            yield from value
        elif isinstance(value, np.ndarray):
            yield from (value.shape, value.tolist() if value.dtype.hasobject else value.tobytes())
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_names, value.co_varnames, value.co_consts)
        elif isinstance(value, ModuleType):
            yield value.__name__
        elif isinstance(value, FunctionType | type) and self._is_users(value):
            yield from self._class(value) if isinstance(value, type) else self._function(value)
        elif isinstance(value, FunctionType | type):
            yield from (value.__module__, value.__qualname__, vars(value).get("__wrapped__"))
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, property | cached_property):
            yield value.fget if isinstance(value, property) else value.func
        elif callable(value) and hasattr(value, "__wrapped__"):  # cached, compiled or static
            yield value.__wrapped__
        elif isinstance(value, classmethod):
            yield value.__func__
        elif self._is_users(kind) or _package(kind.__module__) in ("types", "argparse"):
            slots = {name: getattr(value, name, None) for name in getattr(kind, "__slots__", ())}
            yield from (kind, getattr(value, "__dict__", slots))
        elif callable(value):
            yield getattr(value, "__name__", None)

    def _class(self, kind: type) -> Iterator[Any]:
        yield kind.__bases__
        for name, member in sorted(vars(kind).items()):
            if not name.startswith(("__", "_abc")) or isinstance(member, FunctionType):
                yield from (name, member)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        code = function.__code__
        constants = [None if x is function.__doc__ else x for x in code.co_consts]
        yield from (code.co_code, code.co_names, code.co_varnames, constants)
        yield from (function.__defaults__, function.__kwdefaults__)
        steps = list(_instructions(code))
        used = [function.__globals__.get(x.argval) for x in steps if x.opname == "LOAD_GLOBAL"]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                used.append(cell.cell_contents)
        names = sorted({step.argval for step in steps if step.opcode in dis.hasname})
        opened = set()
        for value in used:  # which grows, as in helpers.costs.weight
            yield value
            if inspect.ismodule(value) and value not in opened and self._is_own(value.__name__):
                opened.add(value)
                used += [vars(value)[name] for name in names if name in vars(value)]
        for step in steps:
            if step.opname == "IMPORT_NAME" and step.argval and self._is_own(step.argval):
                yield _source_of(step.argval)

    def _is_users(self, code: FunctionType | type) -> bool:
        is_from_exec = code.__module__ == "builtins" and getattr(code, "__flags__", 0) & _HEAP_TYPE
        return bool(is_from_exec) or self._is_own(code.__module__)

    def _is_own(self, module: str | None) -> bool:
        package = _package(module)
        return package not in OUR_PACKAGES and (
            package in self._packages or not _is_library(package)
        )


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _package(module: str | None) -> str:
    return str(module).partition(".")[0]


@cache
def _is_library(package: str) -> bool:
    if package in sys.stdlib_module_names:
        return True
    place = Path(_file_of(package) or "")
    return bool({"site-packages", "dist-packages"} & set(place.parts)) or place.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def _file_of(module: str) -> str | None:
    with suppress(ImportError, ValueError, AttributeError):
        if spec := find_spec(module):
            return spec.origin or next(iter(spec.submodule_search_locations or ()), None)
    return None


def _source_of(module: str) -> bytes | None:
    """A module that a function imports may not be loaded here, so its file stands for it."""
    with suppress(OSError):
        return Path(_file_of(module) or "").read_bytes()
    return None
