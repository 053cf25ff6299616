"""All calls to Numba. Each function imports it, since that takes a third of a second."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from mlcseg_models.core.arrays import Layout


def kernel(function: Callable[..., Any], cache: Path | None) -> tuple[Any, bool]:
    """Compile a function for the types in its annotations, or load it from the cache.

    Also say whether the cache holds it now.
    """
    import numba
    from numba.core.compiler_lock import global_compiler_lock

    if numba.config.DISABLE_JIT:
        return function, False
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_numba_type(hint) for hint in hints.values())
    options = {"nogil": True, "no_cfunc_wrapper": True}
    with global_compiler_lock:
        try:
            compiled = numba.njit(function, **options)
            if cache:
                _cache_in(cache, compiled)
            compiled.compile(signature)
        except (RuntimeError, OSError):  # the cache cannot be written after all
            compiled, cache = numba.njit(signature, **options)(function), None
    compiled.disable_compile()
    return compiled, cache is not None


def subroutine(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    import numba

    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options)


def type_of(value: object) -> Any:
    import numba

    return numba.typeof(value)


def _cache_in(folder: Path, compiled: Any) -> None:
    """Numba reads its setting for the folder once, as caching is switched on for a function."""
    from numba import config

    chosen, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        config.CACHE_DIR = chosen


def _numba_type(hint: Any) -> Any:
    import numba

    scalars = {int: numba.int64, float: numba.float64, bool: numba.boolean}
    if hint in scalars:
        return scalars[hint]
    if isinstance(hint, type) and issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    layout: Layout = hint.__metadata__[0]
    element = numba.from_dtype(np.dtype(layout.dtype))
    return numba.types.Array(element, layout.dimensions, "C", readonly=not layout.writable)
