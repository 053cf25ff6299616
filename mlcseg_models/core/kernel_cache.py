"""Where Numba keeps compiled kernels.

Never beside the source: pip would not remove those files, and their folders could shadow a later
install. Each kernel's folder is named by all that is compiled into it, so none can be stale.
"""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from enum import EnumMeta
from functools import cache
from pathlib import Path
from tempfile import TemporaryFile
from types import CodeType
from typing import Any, get_type_hints

from platformdirs import user_cache_path


def cache_folder(function: Callable[..., Any], chosen: str) -> Path | None:
    """Return the folder for a kernel, or ``None`` if none can be written.

    ``chosen`` is the user's ``NUMBA_CACHE_DIR``, which may be empty.
    """
    root = _writable_root(chosen)
    if root is None:
        return None
    decorators = _file_digest(Path(__file__).with_name("compiled.py"))
    arguments = [_described(hint) for hint in get_type_hints(function).values()]
    ingredients = "\n".join([decorators, *arguments, *sorted(set(_ingredients(function, set())))])
    return root / hashlib.sha256(ingredients.encode()).hexdigest()[:16]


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
