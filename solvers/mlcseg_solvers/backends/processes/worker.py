"""Call a function in a child process, for work that may ignore the clock and Ctrl-C."""

import pickle
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from mlcseg_solvers.backends.processes.child import run_module
from mlcseg_solvers.engine.run import Run, catching_interrupts

_GRACE_SECONDS = 0.5
_Value = TypeVar("_Value")


def call_in_child(
    function: Callable[..., _Value], *arguments: Any, run: Run
) -> tuple[_Value | None, float]:
    """Return ``function(*arguments, run)``, and the seconds spent starting the child.

    A child that outlasts the run is killed; the value is then the last that it passed to ``save``.
    """
    with TemporaryDirectory(prefix="mlcseg-") as name:
        folder = Path(name)
        task = function, arguments, replace(run, time_limit=run.remaining()), time.time()
        (folder / "task").write_bytes(pickle.dumps(task))
        ended = run_module(__name__, [], folder, run, _GRACE_SECONDS)
        if ended.status != 0 and not ended.cut_short:
            raise ended.failure("a child process")
        value, start_up = (
            pickle.loads(file.read_bytes()) if file.exists() else None
            for file in (folder / "answer", folder / "start-up")
        )
        return value, start_up or 0.0


def save(value: object, name: str = "answer") -> None:
    """In the child, keep a value where it survives being killed."""
    Path("draft").write_bytes(pickle.dumps(value))
    Path("draft").replace(name)


def _serve() -> None:
    function, arguments, settings, began = pickle.loads(Path("task").read_bytes())
    start_up = max(time.time() - began, 0)
    save(start_up, "start-up")
    run = replace(settings, time_limit=max(settings.time_limit - start_up, 0))
    with catching_interrupts(run):
        save(function(*arguments, run))


if __name__ == "__main__":
    _serve()
