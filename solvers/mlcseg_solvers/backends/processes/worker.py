"""A child interpreter that takes tasks and replies with pickled messages."""

import os
import pickle
import pkgutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from subprocess import PIPE
from typing import IO, Any, TypeVar

from mlcseg_solvers.backends.processes.child import Child, python_environment
from mlcseg_solvers.engine.run import Run, catching_interrupts

_GRACE_SECONDS = 0.5
_KEPT_LOG_LINES = 20
_MESSAGES_BEGIN = b"mlcseg: messages begin\n"  # an interpreter may print something as it starts
_Value = TypeVar("_Value")


class Worker(Child):
    """A child interpreter that passes each task to ``handler``, named as ``module:function``.

    Each message that the handler passes to ``reply`` reaches ``on_message`` in the parent, in a
    separate thread. ``variables`` are added to the environment, and ``settings`` go to ``Popen``.
    """

    def __init__(
        self,
        handler: str,
        on_message: Callable[[Any], object],
        run: Run,
        variables: dict[str, str] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(run, _KEPT_LOG_LINES)
        self._on_message = on_message
        (self.folder / "task").touch()
        code = f"from {__name__} import serve; serve({handler!r}, {str(self.folder)!r})"
        settings["env"] = python_environment() | {"TMPDIR": str(self.folder)} | (variables or {})
        settings["env"]["MLCSEG_PROGRESS"] = "0"  # the parent says what it waits for
        command = [sys.executable, "-P", "-u", "-c", code]
        self.start(command, cwd=None, stdin=PIPE, stderr=PIPE, **settings)
        self.read_in_thread(self._read_messages, self.process.stdout)

    def send(self, task: bytes) -> None:
        """Send the next task. It travels in a file, since writing to a full pipe would block."""
        assert self.process.stdin
        with suppress(OSError, ValueError):  # the caller notices a dead worker as it waits
            with (self.folder / "task").open("r+b") as stream:  # emptying it first is slow
                stream.write(task)
            os.write(self.process.stdin.fileno(), b"%d\n" % len(task))

    def _read_messages(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, pickle.UnpicklingError):  # a kill may cut a message short
            if any(line.endswith(_MESSAGES_BEGIN) for line in stream):
                while True:
                    self._on_message(pickle.load(stream))


def call_in_child(
    function: Callable[..., _Value],
    *arguments: Any,
    run: Run,
    on_save: Callable[[_Value], None] | None = None,
) -> tuple[_Value | None, float]:
    """Return ``function(*arguments, run)`` from a child process, and the child's start-up seconds.

    The child gets a new ``Run``, with the settings of ``run`` and the time that is left. If it
    overruns, it is killed. The value is then the last one that it passed to ``save``, or ``None``.
    ``on_save`` is called with each value as it arrives, in a thread.
    """
    settings = {name: getattr(run, name) for name in ("gap", "seed", "threads", "verbose")}
    settings |= {"options": dict(run.options), "time_limit": run.remaining()}
    began, latest = time.time(), dict[str, Any](value=None, start_up=0.0)

    def on_message(message: dict[str, Any]) -> None:
        latest.update(message)
        if on_save and "value" in message:
            on_save(message["value"])

    with Worker(f"{__name__}:_call", on_message, run) as worker:
        worker.send(pickle.dumps((function, arguments, settings, began)))
        worker.wait(_GRACE_SECONDS)
    if worker.process.returncode != 0 and not worker.cut_short:
        raise worker.failure("a child process")
    return latest["value"], latest["start_up"]


# What follows runs in the child.


def serve(handler: str, folder: str) -> None:
    """Handle tasks until the parent closes the pipe. Each line on it gives a task's length."""
    prompts = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    _message_stream()
    handle = pkgutil.resolve_name(handler)
    for length in prompts:
        with Path(folder, "task").open("rb") as stream:
            task = stream.read(int(length))
        handle(task)


def reply(message: object) -> None:
    """Send a message to the parent."""
    _message_stream().write(pickle.dumps(message))
    _message_stream().flush()


def save(value: object) -> None:
    """Give ``call_in_child`` a value to return if this process is killed."""
    reply({"value": value})


@cache
def _message_stream() -> IO[bytes]:
    """Take over standard output. What solvers print there goes to the log from now on."""
    stream = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    stream.write(_MESSAGES_BEGIN)
    return stream


def _call(task: bytes) -> None:
    function, arguments, settings, began = pickle.loads(task)
    start_up = max(time.time() - began, 0)
    reply({"start_up": start_up})
    run = Run(**settings | {"time_limit": max(settings["time_limit"] - start_up, 0)})
    with catching_interrupts(run):
        save(function(*arguments, run))
    sys.exit()
