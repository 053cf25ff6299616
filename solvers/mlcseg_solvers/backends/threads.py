"""Run a solver in a second thread, so that the calling thread can handle Ctrl-C and the clock."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from mlcseg_solvers.engine.run import Run

_POLL_SECONDS = 0.02
_Value = TypeVar("_Value")


def call_until_stopped(
    work: Callable[[], _Value],
    interrupt: Callable[[], object],
    run: Run,
    on_poll: Callable[[], object] = lambda: None,
) -> _Value:
    """Return ``work()``. Once the run should stop, call ``interrupt`` to make it return.

    ``on_poll`` is called in the calling thread at short intervals, while the run goes on.
    """
    with ThreadPoolExecutor(1) as thread:
        working = thread.submit(work)
        try:
            while not (working.done() or run.should_stop()):
                wait([working], _POLL_SECONDS)
                on_poll()
        finally:
            while not working.done():  # repeat, since a solver that has not begun ignores it
                interrupt()
                wait([working], _POLL_SECONDS)
    return working.result()
