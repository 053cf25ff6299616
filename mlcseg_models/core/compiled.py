"""Numba decorators. Import modules that use them late: Numba is slow to import."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np

from mlcseg_models.core.arrays import Layout
from mlcseg_models.core.kernel_cache import cache_folder

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def kernel(function: _Function) -> _Function:
    """Compile a function on import, for the argument types in its annotations.

    Compiling on import keeps that time out of every solve time and time limit.

    An argument may be a ``NamedTuple``. Numba converts none of its fields, so each must have just
    the annotated type: no ``int`` for a ``float``, no writable array for a read-only one.
    """
    if numba.config.DISABLE_JIT:
        return function
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_numba_type(hint) for hint in hints.values())
    try:
        compiled = _with_cache(function)
        compiled.compile(signature)
    except (RuntimeError, OSError):  # the cache cannot be written after all
        compiled = numba.njit(signature, nogil=True)(function)
    compiled.disable_compile()
    return cast(_Function, compiled)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as part of them."""
    return cast(_Function, numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True))


def inlined(function: _Function) -> _Function:
    """Compile a subroutine of a hot loop into its callers, so that a call costs nothing.

    It counts no references to arrays. It may take views, but must not allocate or return an array,
    and the subroutines that it calls must be ``inlined`` too.
    """
    compiled = numba.njit(
        function, no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, _nrt=False
    )
    return cast(_Function, compiled)


def uncounted(function: _Function) -> _Function:
    """Compile a subroutine under the conditions of ``inlined``, but once for all its callers."""
    compiled = numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
    return cast(_Function, compiled)


def _with_cache(function: Callable[..., Any]) -> Any:
    """Numba reads its setting for the folder once, as caching is switched on for a function."""
    compiled, chosen = numba.njit(function, nogil=True), numba.config.CACHE_DIR
    if folder := cache_folder(function, chosen):
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = chosen
    return compiled


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    if isinstance(hint, type) and issubclass(hint, tuple):
        fields = get_type_hints(hint, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(field) for field in fields], hint)
    layout: Layout = hint.__metadata__[0]
    element = numba.from_dtype(np.dtype(layout.dtype))
    return numba.types.Array(element, layout.dimensions, "C", readonly=not layout.writable)
