"""Digests of the user's code, which change with what it does but not with comments or layout."""

import dis
import hashlib
import inspect
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from enum import Enum
from functools import cached_property, partial
from numbers import Number
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from mlcseg.studies.user_modules import UserModules, instructions

_PLAIN = str, bytes, Number, PurePath, range, slice, np.generic, type(None), type(...)
_DEEPEST, _MOST_OBJECTS = 100, 100_000
_HEAP_TYPE = 1 << 9  # the flag of a class that Python code has made


class Digest:
    """A hash of some functions and classes, the roots, and of the user's code that they use.

    Code from an installed library is hashed by its name only, unless a root comes from that
    library.

    Attributes:
        code: the digest of all that code.
        data: a digest of each outside variable that the code reads, by name. These are kept apart
            because some change without an edit, such as a clock reading or a cache.
        texts: the strings in the code, which may include the names of other methods.
    """

    def __init__(self, roots: Iterable[Any]) -> None:
        roots = list(roots)
        self._modules = UserModules(getattr(getattr(x, "func", x), "__module__", "") for x in roots)
        self._known: dict[int, tuple[Any, str]] = {}  # holding a value keeps its id in use
        self._depth = 0
        self.data: dict[str, str] = {}
        self.texts: set[str] = set()
        self.code = self._of(roots)

    def _of(self, value: Any) -> str:
        if isinstance(value, _PLAIN) and not isinstance(value, Enum):
            self.texts.update([value] if isinstance(value, str) else [])
            return repr(value)
        has_room = self._depth < _DEEPEST and len(self._known) < _MOST_OBJECTS
        if id(value) not in self._known and has_room:
            self._known[id(value)] = value, "a cycle"
            self._depth += 1
            parts = [self._of(part) for part in self._parts(value)]
            self._depth -= 1
            is_unordered = isinstance(value, set | frozenset | Mapping)
            self._known[id(value)] = value, _hashed(sorted(parts) if is_unordered else parts)
        return self._known.get(id(value), (value, "beyond the limits"))[1]

    def _variables(self, variables: Iterable[tuple[str, Any]]) -> Iterator[Any]:
        """Yield the variables that hold code, and record the others in ``data``."""
        for name, value in variables:
            if callable(value) or isinstance(value, ModuleType):
                yield value
            else:
                self.data[name] = _hashed([self._of(value), self.data.get(name)])

    def _members(self, members: Iterable[tuple[str, Any]]) -> Iterator[Any]:
        """Yield defaults and class attributes as code, except containers, which may be caches."""
        for name, value in members:
            is_variable = isinstance(value, dict | list | set | np.ndarray)
            yield from self._variables([(name, value)]) if is_variable else [name, value]

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        yield kind if self._is_users(kind) else kind.__name__
        if isinstance(value, Mapping):
            yield from value.items()
        elif isinstance(value, list | tuple | set | frozenset):
            yield from value
        elif isinstance(value, np.ndarray):
            yield from (value.shape, value.tolist() if value.dtype.hasobject else value.tobytes())
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_names, value.co_varnames, value.co_consts)
        elif isinstance(value, ModuleType):
            yield from (value.__name__, self._modules.code_of([value.__name__]))
        elif isinstance(value, FunctionType | type) and self._is_users(value):
            yield from self._class(value) if isinstance(value, type) else self._function(value)
        elif isinstance(value, FunctionType | type):
            yield from (value.__module__, value.__qualname__)
            yield from map(vars(value).get, ("__wrapped__", "registry") * (kind is FunctionType))
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, partial):
            yield from (value.func, value.args, *self._members(value.keywords.items()))
        elif isinstance(value, property | cached_property):
            yield value.fget if isinstance(value, property) else value.func
        elif isinstance(value, classmethod | staticmethod):
            yield value.__func__
        elif callable(value) and hasattr(value, "__wrapped__"):  # cached or compiled
            yield value.__wrapped__
        elif callable(value) and self._is_users(kind):
            yield from self._variables(getattr(value, "__dict__", {}).items())
        else:
            yield _state_of(value)

    def _class(self, kind: type) -> Iterator[Any]:
        yield kind.__bases__
        yield from self._members(
            (name, member)
            for name, member in sorted(vars(kind).items())
            if not name.startswith(("__", "_abc")) or isinstance(member, FunctionType)
        )

    def _function(self, function: FunctionType) -> Iterator[Any]:
        code, scope = function.__code__, function.__globals__
        constants = [None if x is function.__doc__ else x for x in code.co_consts]
        yield from (code.co_code, code.co_names, code.co_varnames, constants)
        arguments = reversed(code.co_varnames[: code.co_argcount])
        yield from self._members(
            zip(arguments, reversed(function.__defaults__ or ()), strict=False)
        )
        yield from self._members((function.__kwdefaults__ or {}).items())
        steps = list(instructions(code))
        loaded = dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL")
        used = [*((name, scope[name]) for name in loaded if name in scope), *vars(function).items()]
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell
                used.append((name, cell.cell_contents))
        names, opened = sorted({x.argval for x in steps if x.opcode in dis.hasname}), set()
        for name, value in used:  # the list grows as names like helpers.costs.weight are followed
            is_helper = inspect.ismodule(value) and self._modules.is_own(value.__name__)
            if not (is_helper and (parts := [x for x in names if x in vars(value)])):
                yield from self._variables([(name, value)])
            elif value not in opened:
                opened.add(value)
                used += [(f"{name}.{part}", vars(value)[part]) for part in parts]
        yield self._modules.code_imported_by(code, scope.get("__package__"))

    def _is_users(self, code: FunctionType | type) -> bool:
        if isinstance(code, FunctionType):  # a wrapper may bear the name of what it wraps
            return self._modules.is_own(code.__globals__.get("__name__"))
        is_from_exec = code.__module__ == "builtins" and code.__flags__ & _HEAP_TYPE
        return bool(is_from_exec) or self._modules.is_own(code.__module__)


def _state_of(value: Any) -> Any:
    """Return what pickling would keep of an object, if anything."""
    with suppress(Exception):
        if isinstance(state := value.__reduce_ex__(2), str):
            return state
        return [list(part) if isinstance(part, Iterator) else part for part in state]
    return getattr(value, "__name__", None)


def _hashed(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
