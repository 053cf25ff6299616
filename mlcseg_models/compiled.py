"""Numba decorators. Import modules that use them late: Numba is slow to import.

Numba's cache notices edits only to a kernel's own file, so a kernel calls no other file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np

from mlcseg_models.arrays import Layout

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def kernel(function: _Function) -> _Function:
    """Compile a function on import, for the argument types in its annotations.

    Compiling on import keeps that time out of every solve time and time limit.
    """
    hints = get_type_hints(function, include_extras=True)
    del hints["return"]
    signature = tuple(_numba_type(hint) for hint in hints.values())
    try:
        compile_ = numba.njit(signature, cache=True, nogil=True)
        return cast(_Function, compile_(function))
    except (RuntimeError, OSError):  # no folder can hold the cache
        return cast(_Function, numba.njit(signature, nogil=True)(function))


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as part of them."""
    return cast(_Function, numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True))


def _numba_type(hint: Any) -> Any:
    if hint in _SCALARS:
        return _SCALARS[hint]
    layout: Layout = hint.__metadata__[0]
    element = numba.from_dtype(np.dtype(layout.dtype))
    return numba.types.Array(element, layout.dimensions, "C", readonly=not layout.writable)
