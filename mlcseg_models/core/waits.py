"""What the library is busy with, for a progress display to show, and the clock of the solvers."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from inspect import CO_GENERATOR
from traceback import walk_stack
from typing import ParamSpec, Self, TypeVar

_P = ParamSpec("_P")
_Value = TypeVar("_Value")


class Wait:
    """A context in which the user may have to wait. It costs little, and prints nothing itself.

    Attributes:
        describe: gives the current text. A display calls it from a thread of its own.
        is_for_compiler: the user has not asked for this work, so even a log should mention it.
        has_own_log: the work writes a log, which a display would garble.
    """

    __slots__ = ("began", "describe", "frame", "has_own_log", "is_for_compiler")

    def __init__(
        self,
        text: str | Callable[[], str],
        has_own_log: bool = False,
        is_for_compiler: bool = False,
    ) -> None:
        self.describe: Callable[[], str] = (lambda: text) if isinstance(text, str) else text
        self.has_own_log, self.is_for_compiler = has_own_log, is_for_compiler

    def __enter__(self) -> Self:
        self.began, self.frame = time.perf_counter(), sys._getframe(1)
        in_progress.append(self)
        observer.began(self)
        return self

    def __exit__(self, *_: object) -> None:
        try:  # noqa: SIM105  (suppress would be slower than all the rest)
            in_progress.remove(self)
        except ValueError:  # it was taken for abandoned
            pass
        observer.ended(self)


class Observer:
    """Is told when a wait begins and ends. This one does nothing."""

    def began(self, wait: Wait) -> None: ...

    def ended(self, wait: Wait) -> None: ...

    def make_room(self) -> None:
        """Erase what is shown, since something else is about to be printed."""


in_progress: list[Wait] = []  # the outermost first
observer = Observer()
_suspects: set[Wait] = set()

_lock = threading.RLock()
_pauses = 0  # how many are in progress
_paused_at: float | None = None
_seconds_paused = 0.0


def forget_abandoned() -> None:
    """Drop each wait whose ``with`` statement is no longer running.

    Ctrl-C can strike within ``__enter__`` or ``__exit__``, and the wait then never ends by itself.
    A wait is dropped only when two calls in a row miss it, since stacks change while they are read.
    """
    global _suspects
    waiting, tops = in_progress.copy(), sys._current_frames().values()
    running = {frame for top in tops for frame, _ in walk_stack(top)}
    # A suspended generator is on no stack.
    absent = {x for x in waiting if x.frame not in running and not _is_in_generator(x)}
    for wait in absent & _suspects:
        with suppress(ValueError):
            in_progress.remove(wait)
    _suspects = absent


def _is_in_generator(wait: Wait) -> bool:
    return bool(wait.frame.f_code.co_flags & CO_GENERATOR)


def announced(text: str) -> Callable[[Callable[_P, _Value]], Callable[_P, _Value]]:
    """Make each call of a function a ``Wait``."""

    def decorate(function: Callable[_P, _Value]) -> Callable[_P, _Value]:
        @wraps(function)
        def call(*arguments: _P.args, **keywords: _P.kwargs) -> _Value:
            with Wait(text):
                return function(*arguments, **keywords)

        return call

    return decorate


def solver_time() -> float:
    """Return the seconds on a clock that stands still while a kernel is compiled or loaded."""
    return _paused_at or time.perf_counter() - _seconds_paused


def is_paused() -> bool:
    return _paused_at is not None


@contextmanager
def paused() -> Iterator[None]:
    """Stop ``solver_time`` for all threads, since they would wait for the compiler too."""
    global _pauses, _paused_at, _seconds_paused
    with _lock:
        _pauses, _paused_at = _pauses + 1, solver_time()
    try:
        yield
    finally:
        with _lock:
            _pauses -= 1
            if not _pauses:
                _seconds_paused = time.perf_counter() - solver_time()
                _paused_at = None


def _resume_in_fork() -> None:
    """The thread that paused the clock does not exist in a forked process."""
    global _lock, _pauses, _paused_at
    _lock, _pauses, _paused_at = threading.RLock(), 0, None


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_resume_in_fork)
