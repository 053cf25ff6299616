"""Decorators for hot loops, which Numba compiles when they are first needed.

Compiling takes a second or so for each kernel, while Python solves a tiny map in far less. So a
kernel that is not in the cache yet has an allowance of lines to run in Python, and is compiled when
that is used up. ``expect`` sets the allowance. Numba is imported only to compile or load a kernel.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property, update_wrapper
from typing import Any, Literal, TypeVar, cast, get_type_hints

from mlcseg_models.core import numba_bridge
from mlcseg_models.core.interpreting import Attempt, interpret
from mlcseg_models.core.kernel_cache import CacheEntry
from mlcseg_models.core.waits import Wait, paused

_Function = TypeVar("_Function", bound=Callable[..., Any])

_MOST_BIXELS_OF_TINY_MAP = 36
_LINES_FOR_TINY_MAP = 5_000_000  # two or three seconds
_LINES_IN_COMMAND = 100_000
_AMPLE_TIME_LIMIT = 30  # seconds; Python's slowness must not use up a shorter one

_purpose: Literal["library", "command", "timing"] = "library"
_allowance = _LINES_FOR_TINY_MAP
_is_on_the_clock = True  # whether time in Python counts as solving
_kernels: list["_Kernel"] = []
_this_thread = threading.local()


def kernel(function: _Function) -> _Function:
    """Mark a function that Python calls. It is compiled for the types in its annotations.

    It must give the same answer in Python as compiled, or else raise an error in Python. NumPy
    differs silently in two ways: the sum of two of its booleans is their "or", and a shift of a
    narrow integer stays narrow. Convert such operands first; ``tests/twin_kernels.py`` compares.

    An argument may be a ``NamedTuple``. Numba converts none of its fields, so each must have just
    the annotated type: no ``int`` for a ``float``, no writable array for a read-only one.
    """
    return function if _is_switched_off() else cast(_Function, _Kernel(function))


def subroutine(function: _Function) -> _Function:
    """Mark a function that kernels call. It is compiled and cached as part of them."""
    return cast(_Function, _Subroutine(function))


def inlined(function: _Function) -> _Function:
    """Mark a subroutine of a hot loop to be compiled into its callers, so that a call is free.

    It counts no references to arrays. It may take views, but must not allocate or return an array,
    and the subroutines that it calls must be ``inlined`` too.
    """
    return cast(_Function, _Subroutine(function, forceinline=True, _nrt=False))


def uncounted(function: _Function) -> _Function:
    """Mark a subroutine that meets the conditions of ``inlined``, but is compiled only once."""
    return cast(_Function, _Subroutine(function, _nrt=False))


def expect(bixels: int, time_limit: float | None, threads: int) -> None:
    """Set each kernel's allowance of lines in Python, for a problem that is about to be solved."""
    global _allowance, _is_on_the_clock
    is_tiny = bixels <= _MOST_BIXELS_OF_TINY_MAP
    _is_on_the_clock = is_tiny and (time_limit is None or time_limit >= _AMPLE_TIME_LIMIT)
    if threads > 1 or _purpose == "timing":  # Python would run one thread at a time
        _allowance = 0
    elif is_tiny:
        _allowance = _LINES_FOR_TINY_MAP
    else:
        _allowance = _LINES_IN_COMMAND if _purpose == "command" else 0


@contextmanager
def as_command() -> Iterator[None]:
    """Compile only the kernels that do much work, as suits a process that soon ends.

    The others run in Python. On a map that is not tiny, the solvers' clock stands still meanwhile,
    so that the reported time is within a millisecond or so of that with all kernels compiled.
    """
    global _purpose
    before, _purpose = _purpose, "command"
    try:
        yield
    finally:
        _purpose = before


def compile_for_timing() -> None:
    """Compile every kernel that is imported, now or later, and run none in Python."""
    global _purpose, _allowance
    _purpose, _allowance = "timing", 0
    compile_imported()


def compile_imported() -> None:
    for one in _kernels:
        one.dispatcher  # noqa: B018


@contextmanager
def _ctrl_c_held(wait: Wait) -> Iterator[None]:
    """Deliver a first Ctrl-C only afterwards, since the compiler's callbacks could swallow it."""
    handler, is_held = signal.getsignal(signal.SIGINT), False
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def hold(*_: object) -> None:
        nonlocal is_held
        if is_held:
            raise KeyboardInterrupt
        is_held, wait.describe = True, lambda: "stopping when Numba has finished this kernel"

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if is_held:
            signal.raise_signal(signal.SIGINT)


def _is_switched_off() -> bool:
    return os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")


class _Routine:
    """A function that Numba takes for its ``dispatcher``, when a kernel's code names it."""

    # A slot, so that each instance passes its calls on without a step through Python.
    __slots__ = ("__call__", "__dict__")
    dispatcher: Any

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.py_func = self.__call__ = function

    @property
    def _numba_type_(self) -> Any:
        return numba_bridge.type_of(self.dispatcher)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__


class _Subroutine(_Routine):
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function)
        self._options = options

    @cached_property
    def dispatcher(self) -> Any:
        return numba_bridge.subroutine(self.py_func, self._options)


class _Kernel(_Routine):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.__call__ = self._call_uncompiled
        self._lines = 0  # that it has run in Python
        self._compiled: Any = None
        _kernels.append(self)
        if _purpose == "timing":
            self.dispatcher  # noqa: B018

    @property
    def dispatcher(self) -> Any:
        """The compiled kernel. The solvers' clock stands still while it is compiled or loaded."""
        if self._compiled is None:
            is_new = not self._entry.is_compiled
            text = "compiling with Numba, on first use only" if is_new else "loading compiled code"
            with paused(), Wait(text, is_for_compiler=is_new) as wait, _ctrl_c_held(wait):
                compiled, is_cached = numba_bridge.kernel(self.py_func, self._entry.folder)
                if is_cached:
                    self._entry.mark_compiled()
                self._compiled = self.__call__ = compiled
        return self._compiled

    def in_python(self, arguments: tuple[Any, ...], most_lines: int) -> Attempt:
        pairs = zip(self._conversions, arguments, strict=True)
        try:
            _this_thread.is_interpreting = True
            return interpret(self.py_func, [convert(x) for convert, x in pairs], most_lines)
        finally:
            _this_thread.is_interpreting = False

    @cached_property
    def _entry(self) -> CacheEntry:
        with paused():
            return CacheEntry(self.py_func)

    @cached_property
    def _conversions(self) -> list[Callable[[Any], Any]]:
        """Give each scalar argument its annotated type, as Numba does."""
        hints = list(get_type_hints(self.py_func).values())[:-1]
        return [hint if hint in (int, float, bool) else lambda value: value for hint in hints]

    def _call_uncompiled(self, *arguments: Any) -> Any:
        if getattr(_this_thread, "is_interpreting", False):  # called by another kernel
            return self.py_func(*arguments)
        left = _allowance - self._lines
        if left > 0 and not self._entry.is_compiled:
            with nullcontext() if _is_on_the_clock else paused():
                attempt = self.in_python(arguments, left)
            self._lines += attempt.lines
            if attempt.finished:
                return attempt.value
        return self.dispatcher(*arguments)
