"""Where Numba keeps compiled kernels.

Never beside the source: pip would not remove those files, and their folders could shadow a later
install. Each kernel's folder is named by all that is compiled into it, so none can be stale.
"""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumMeta
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile
from types import CodeType
from typing import Any, get_type_hints

from platformdirs import user_cache_path

_FILES_WITH_SETTINGS = "compiled.py", "numba_bridge.py"


class CacheEntry:
    """A kernel's place in the cache. Finding it does not import Numba.

    Attributes:
        folder: for Numba's files, or ``None`` if no folder can be written.
        is_compiled: an earlier process has left a mark that it compiled the kernel. This only
            decides whether the kernel is tried in Python; Numba checks its own files.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        root = _writable_root(os.environ.get("NUMBA_CACHE_DIR", ""))
        self.folder = root and root / _digest(_contents(function))
        self._mark = self.folder and self.folder / f"{_digest(_identity(function))}.compiled"
        self.is_compiled = False
        with suppress(OSError):
            self.is_compiled = bool(self._mark and self._mark.exists())

    def mark_compiled(self) -> None:
        if self._mark and not self.is_compiled:
            with suppress(OSError):
                self._mark.touch()
        self.is_compiled = True


def _contents(function: Callable[..., Any]) -> list[str]:
    """Describe all that is compiled into a kernel."""
    settings = [_file_digest(Path(__file__).with_name(name)) for name in _FILES_WITH_SETTINGS]
    arguments = [_described(hint) for hint in get_type_hints(function).values()]
    return [*settings, *arguments, *sorted(set(_ingredients(function, set())))]


def _identity(function: Callable[..., Any]) -> list[str]:
    """Describe what else Numba tells its files apart by: the source file, Python and itself."""
    files = function.__code__.co_filename, _numba_file()
    stamps = [f"{file} {Path(file).stat().st_mtime_ns}" for file in files]
    return [function.__qualname__, sys.version, *stamps]


@cache
def _numba_file() -> str:
    found = find_spec("numba")
    return found.origin if found and found.origin else sys.executable


def _digest(lines: list[str]) -> str:
    return hashlib.sha256("\n".join(lines).encode(errors="replace")).hexdigest()[:16]


@cache
def _writable_root(chosen: str) -> Path | None:
    places = [Path(chosen, "mlcseg")] if chosen else []
    places += [user_cache_path("mlcseg", appauthor=False), Path(sys.prefix, "var/cache/mlcseg")]
    for place in places:
        try:
            place.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=place).close()
        except OSError:
            continue
        return place
    return None


def _ingredients(function: Callable[..., Any], seen: set[Any]) -> Iterator[str]:
    """Describe a function's file, and the constants and subroutines that it takes from others."""
    seen.add(function)
    yield _file_digest(function.__code__.co_filename)
    for name in _names_in(function.__code__):
        value = function.__globals__.get(name)
        if inspect.isfunction(called := getattr(value, "py_func", None)):
            yield from () if called in seen else _ingredients(called, seen)
        elif isinstance(value, int | float | tuple):
            yield f"{name} = {value!r}"
        elif isinstance(value, EnumMeta):
            yield f"{name} = {value.__members__!r}"
        elif isinstance(value, type) and issubclass(value, tuple):
            yield f"{name} = {_described(value)}"


def _described(hint: Any) -> str:
    """Give a named tuple's fields in order, with their defaults and those of nested tuples."""
    if not hasattr(hint, "_fields"):
        return ""
    fields = {name: _described(field) for name, field in get_type_hints(hint).items()}
    return f"{fields} {hint._field_defaults}"


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _file_digest(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
