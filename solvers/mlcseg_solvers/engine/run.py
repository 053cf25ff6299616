"""The settings and the clock of one call to ``solve``."""

import ctypes
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from mlcseg_models.core.waits import is_paused, solver_time
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.activity import Activity
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.outcome import StopReason

# The module behind ``signal``, whose wrappers would add a tenth to the time of a small search.
_signal: Any = sys.modules.get("_signal", signal)
_Value = TypeVar("_Value")
_SHORTEST_DELAY, _LONGEST_DELAY = 0.001, 0.5  # seconds, between two looks at the clock


class _Abandoned(BaseException):
    """Is raised inside work that has no partial result, to end it at the time limit."""


def _is_abandonment(error: BaseException | None) -> bool:
    """Look at the causes too, since compiled code wraps the exception in a ``SystemError``."""
    return error is not None and (
        isinstance(error, _Abandoned) or _is_abandonment(error.__context__)
    )


@dataclass(slots=True)
class Run:
    """The user's settings for one call to ``solve``, and its clock. An ``Algorithm`` receives one.

    Attributes:
        time_limit: seconds of wall time for the whole run, or ``None``.
        gap: stop once ``objective − bound <= gap × objective``.
        seed: the seed for random choices; ``None`` stands for a fixed default.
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
    _started: float = field(default_factory=solver_time, init=False, repr=False)
    _interrupted: bool = field(default=False, init=False, repr=False)
    _abandonable: bool = field(default=False, init=False, repr=False)
    _problem: Problem | None = field(default=None, init=False, repr=False)
    _incumbent: Incumbent | None = field(default=None, init=False, repr=False)
    _activity: Activity | None = field(default=None, init=False, repr=False)

    def elapsed(self) -> float:
        """Return the seconds since the run began."""
        return solver_time() - self._started

    def remaining(self) -> float:
        """Return the seconds left, which are infinite without a limit."""
        return math.inf if self.time_limit is None else max(self.time_limit - self.elapsed(), 0.0)

    def should_stop(self) -> StopReason | None:
        """Return ``"time limit"`` or ``"interrupt"`` if the solver should stop, or ``None``."""
        if self._interrupted:
            return "interrupt"
        return "time limit" if self.remaining() == 0 else None

    def log(self, line: str) -> None:
        """Write a line to the log, if the user asked for one."""
        if self.verbose:
            print(line, file=sys.stderr, flush=True)

    def incumbent(self, problem: Problem) -> Incumbent:
        """Return the record of the run's best plan and bound. A subproblem gets an empty one."""
        if problem is not self._problem and problem != self._problem:
            return Incumbent(problem, self)
        if self._incumbent is None:
            self._incumbent = Incumbent(problem, self)
            if self._activity:
                self._activity.incumbent = self._incumbent
        return self._incumbent

    @contextmanager
    def stage(self, name: str, share: float = 1.0, at_most: float = math.inf) -> Iterator[None]:
        """Log a stage of a search, and shorten the time limit while it lasts.

        The stage gets this ``share`` of the time that is left, but ``at_most`` so many seconds.
        """
        if self.verbose:
            self.log(f"{self.elapsed():.3f} s: {name}")
        whole = self.time_limit
        if (seconds := min(at_most, share * self.remaining())) < math.inf:
            self.time_limit = min(self.elapsed() + seconds, math.inf if whole is None else whole)
        try:
            yield
        finally:
            self.time_limit = whole


def run_for(problem: Problem, *settings: Any) -> Run:
    """Start the run of one call to ``solve``, whose incumbent is for this problem."""
    run = Run(*settings)
    run._problem = problem
    return run


def report_to(activity: Activity, run: Run, method: str) -> None:
    """Let the progress display follow a run that is about to begin."""
    activity.method, activity.step, run._activity = method, "", activity
    if run.time_limit is not None:
        activity.deadline = run._started + run.time_limit


def activity_of(run: Run, problem: Problem) -> Activity:
    """Return what the display shows of a run; for a subproblem, something that nobody sees."""
    return run._activity if run._activity and problem == run._problem else Activity()


def incumbent_if_used(run: Run) -> Incumbent | None:
    return run._incumbent


@contextmanager
def off_the_clock(run: Run) -> Iterator[None]:
    """Leave what happens in this context, such as a late import, out of the run's time."""
    began = solver_time()
    try:
        yield
    finally:
        run._started += (seconds := solver_time() - began)
        if run._activity:
            run._activity.deadline += seconds


@contextmanager
def without_options(run: Run) -> Iterator[None]:
    """Keep an algorithm's options from a back end that it calls."""
    options, run.options = run.options, {}
    try:
        yield
    finally:
        run.options = options


@contextmanager
def catching_interrupts(run: Run) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop. A second one raises as usual."""
    if (
        threading.current_thread() is not threading.main_thread()
        or _signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield  # the signal is not ours to handle
        return
    _signal.signal(signal.SIGINT, partial(_on_signal, run, threading.get_ident()))
    try:
        yield
    finally:
        _signal.signal(signal.SIGINT, signal.default_int_handler)


def unless_stopped(run: Run, work: Callable[[], _Value]) -> _Value | None:
    """Do Python work that never checks the clock; drop it at the limit or on Ctrl-C."""
    if run.should_stop():
        return None
    worker, lock = ctypes.c_ulong(threading.get_ident()), threading.Lock()
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc  # needs no signal, so any thread
    ended = threading.Event()

    def abandon(delay: float) -> None:
        while not ended.wait(delay):
            with lock:
                if run.should_stop() and run._abandonable and not is_paused():
                    raise_in(worker, ctypes.py_object(_Abandoned))
            # The clock may have stood still, or a finaliser may have swallowed the exception.
            delay = max(run.remaining(), _SHORTEST_DELAY) if run.remaining() else _LONGEST_DELAY

    delay = min(run.remaining(), threading.TIMEOUT_MAX)
    try:
        try:
            with lock:
                threading.Thread(target=abandon, args=[delay], daemon=True).start()
                run._abandonable = True
            return None if run.should_stop() else work()
        finally:
            with lock:
                run._abandonable = False
            ended.set()  # a pending exception arrives here at the latest
    except BaseException as error:
        run._abandonable = False
        if _is_abandonment(error):
            return None
        raise
    finally:
        ended.set()


def _on_signal(run: Run, *_: object) -> None:
    if run._interrupted:
        raise KeyboardInterrupt
    run._interrupted = True
    if run._abandonable:
        run._abandonable = False
        raise _Abandoned


def _free_ctrl_c_in_fork() -> None:
    """A process that another thread forks is no part of the run, and must not swallow Ctrl-C."""
    handler = _signal.getsignal(signal.SIGINT)
    if getattr(handler, "func", None) is _on_signal and handler.args[1] != threading.get_ident():
        _signal.signal(signal.SIGINT, signal.default_int_handler)


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_free_ctrl_c_in_fork)
