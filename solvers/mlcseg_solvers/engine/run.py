"""The settings and the clock of one call to ``solve``."""

import ctypes
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

StopReason = Literal["time limit", "interrupt", "gap"]
_Value = TypeVar("_Value")
_ABANDON_AGAIN_AFTER = 0.5  # seconds


class _Abandoned(BaseException):
    """Unwinds work that has no partial result."""


def _is_abandonment(error: BaseException | None) -> bool:
    """Look down the chain too: compiled code wraps the exception in a ``SystemError``."""
    return error is not None and (
        isinstance(error, _Abandoned) or _is_abandonment(error.__context__)
    )


@dataclass(slots=True)
class Run:
    """What a solver is told: the user's settings, and when to stop.

    Attributes:
        time_limit: seconds of wall time for the whole run, or ``None``.
        gap: stop once ``objective − bound <= gap × objective``.
        seed: for random choices; ``None`` stands for a fixed default.
        threads: how many threads may be used.
        verbose: whether to write a log to standard error.
        options: the solver's own options.
    """

    time_limit: float | None = None
    gap: float = 0.0
    seed: int | None = None
    threads: int = 1
    verbose: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    _started: float = field(default_factory=time.perf_counter, init=False, repr=False)
    _interrupted: bool = field(default=False, init=False, repr=False)
    _abandonable: bool = field(default=False, init=False, repr=False)

    def elapsed(self) -> float:
        """Return the seconds since the run began."""
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        """Return the seconds left, which are infinite without a limit."""
        return math.inf if self.time_limit is None else max(self.time_limit - self.elapsed(), 0.0)

    def should_stop(self) -> StopReason | None:
        """Give the reason to return the best answer so far, if there is one."""
        if self._interrupted:
            return "interrupt"
        return "time limit" if self.remaining() == 0 else None

    def log(self, line: str) -> None:
        """Write a line to the log, if the user asked for one."""
        if self.verbose:
            print(line, file=sys.stderr, flush=True)

    @contextmanager
    def _part(self, share: float) -> Iterator[None]:
        """Give one stage a share of the time that is left."""
        whole = self.time_limit
        if whole is not None:
            self.time_limit = min(self.elapsed() + share * self.remaining(), whole)
        try:
            yield
        finally:
            self.time_limit = whole

    @contextmanager
    def _without_options(self) -> Iterator[None]:
        """Keep an algorithm's options from a back end that it calls."""
        options, self.options = self.options, {}
        try:
            yield
        finally:
            self.options = options

    @contextmanager
    def _catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into a request to stop. A second one raises as usual."""
        if (
            threading.current_thread() is not threading.main_thread()
            or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
        ):
            yield  # the signal is not ours to handle
            return
        signal.signal(signal.SIGINT, self._on_signal)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _unless_stopped(self, work: Callable[[], _Value]) -> _Value | None:
        """Do Python work that never checks the clock; drop it at the limit or on Ctrl-C."""
        if self.should_stop():
            return None
        worker, lock = ctypes.c_ulong(threading.get_ident()), threading.Lock()
        raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc  # needs no signal, so any thread
        ended = threading.Event()

        def abandon(delay: float) -> None:
            while not ended.wait(delay):
                with lock:
                    if self._abandonable:
                        raise_in(worker, ctypes.py_object(_Abandoned))
                delay = _ABANDON_AGAIN_AFTER  # a finaliser may have swallowed the exception

        delay = min(self.remaining(), threading.TIMEOUT_MAX)
        try:
            try:
                with lock:
                    threading.Thread(target=abandon, args=[delay], daemon=True).start()
                    self._abandonable = True
                return None if self.should_stop() else work()
            finally:
                with lock:
                    self._abandonable = False
                ended.set()  # a pending exception arrives here at the latest
        except BaseException as error:
            self._abandonable = False
            if _is_abandonment(error):
                return None
            raise
        finally:
            ended.set()

    def _on_signal(self, *_: object) -> None:
        if self._interrupted:
            raise KeyboardInterrupt
        self._interrupted = True
        if self._abandonable:
            self._abandonable = False
            raise _Abandoned
