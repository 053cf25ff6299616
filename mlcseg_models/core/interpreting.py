"""Run a kernel as plain Python, and undo the call if that proves too slow or goes wrong."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any, NamedTuple

import numpy as np

_ENTRIES_PER_LINE = 200  # copying this many entries takes about as long as a line of a kernel


class Attempt(NamedTuple):
    """How a call in Python went.

    If it has not ``finished``, its arguments are as they were and ``value`` is the error, if any.
    """

    finished: bool
    lines: int
    value: Any = None


class _OutOfLines(Exception):
    pass


def interpret(function: Callable[..., Any], arguments: Sequence[Any], most_lines: int) -> Attempt:
    """Call a function, and give up after ``most_lines`` lines.

    Lines are counted, not seconds, so that a busy machine takes the same decisions. Any error also
    ends the attempt: Numba widens small integers and lets large ones wrap where NumPy would not,
    so only the compiled kernel can say what the right answer is.
    """
    arrays = list(_arrays_in(arguments))
    lines = sum(array.size for array in arrays) // _ENTRIES_PER_LINE
    if lines >= most_lines:
        return Attempt(False, lines)
    copies = [(array, array.copy()) for array in arrays if array.flags.writeable]

    def count(*_: object) -> Any:
        nonlocal lines
        lines += 1
        if lines > most_lines:
            raise _OutOfLines
        return count

    draws = "random" in function.__code__.co_names
    debugger = sys.gettrace()
    try:
        with (
            np.errstate(over="raise", divide="raise", invalid="ignore", under="ignore"),
            _users_generator_kept() if draws else nullcontext(),
        ):
            try:
                sys.settrace(count)
                value = function(*arguments)
            finally:
                sys.settrace(debugger)
    except Exception as error:
        for array, copy in copies:
            array[...] = copy
        return Attempt(False, lines, error)
    return Attempt(True, lines, _as_numba_returns(value))


def _arrays_in(values: Sequence[Any]) -> Iterator[np.ndarray[Any, Any]]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from _arrays_in(value)


def _as_numba_returns(value: Any) -> Any:
    """Turn NumPy's scalars into Python's, also within tuples."""
    if isinstance(value, tuple):
        parts = map(_as_numba_returns, value)
        return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
    return value.item() if isinstance(value, np.generic) else value


@contextmanager
def _users_generator_kept() -> Iterator[None]:
    """Compiled code has its own ``np.random``. In Python a kernel would reseed the user's."""
    state = np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        np.random.set_state(state)  # noqa: NPY002
