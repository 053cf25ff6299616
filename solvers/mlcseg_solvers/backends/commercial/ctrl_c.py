"""Keep Python's handler for Ctrl-C in place during a solve.

CPLEX installs a handler of its own, and Xpress lets Ctrl-C end the process.
"""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import c_int, c_void_p

# Unlike the module ``signal``, these see what C code has set, and work in any thread.
_get_handler = ctypes.PYFUNCTYPE(c_void_p, c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(c_void_p, c_int, c_void_p)(("PyOS_setsig", ctypes.pythonapi))
_kept: list[int | None] = []  # the original handler, once for each solve under way


@contextmanager
def keeping_ctrl_c() -> Iterator[None]:
    """Remember the handler from before any solver ran, and restore it on leaving."""
    _kept.extend(_kept[:1] or [_get_handler(signal.SIGINT)])
    try:
        yield
    finally:
        take_back_ctrl_c()
        _kept.pop()


def take_back_ctrl_c() -> None:
    """Restore the handler that ``keeping_ctrl_c`` remembers."""
    _set_handler(signal.SIGINT, _kept[0])


def _forget_solves_of_parent() -> None:
    if _kept:
        take_back_ctrl_c()
        _kept.clear()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_solves_of_parent)
