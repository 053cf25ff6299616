"""Run a solver in a child process that cannot outlast its run."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.run import Run

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class Exit:
    """How a child ended.

    Attributes:
        lines: what it printed, each line with the run's time when it arrived.
        cut_short: its run had been asked to stop by then.
    """

    status: int
    lines: list[tuple[float, str]]
    cut_short: bool

    @cached_property
    def log(self) -> str:
        return "".join(line for _, line in self.lines)

    def failure(self, solver: str) -> SolverError:
        last_words = " / ".join(self.log.strip().splitlines()[-3:])
        return SolverError(
            f"{solver} gave no answer (exit status {self.status}): {last_words}; "
            "see its log with verbose=True (--verbose), or try another solver"
        )


def run_child(
    command: Sequence[str],
    folder: Path,
    run: Run,
    grace: float,
    environment: Mapping[str, str] | None = None,
) -> Exit:
    """Pass Ctrl-C on to the child, and kill it ``grace`` seconds after that or after the limit."""
    lines: list[tuple[float, str]] = []

    def read(log: Iterable[str]) -> None:
        for line in log:
            lines.append((run.elapsed(), line))
            run.log(line.rstrip())

    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise SolverError(f"{command[0]} does not start ({error}); install it again") from error
    with child:
        reader = threading.Thread(target=read, args=[child.stdout], daemon=True)
        reader.start()
        try:
            while reader.is_alive() and not run.should_stop():
                reader.join(_POLL_SECONDS)
            if run.should_stop() == "interrupt" and os.name == "posix":
                child.send_signal(signal.SIGINT)  # on Windows the console has already told it
            last_moment = time.monotonic() + grace
            reader.join(grace)
            child.wait(max(last_moment - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            pass
        finally:
            child.kill()
            reader.join(grace)
    return Exit(child.returncode, lines, run.should_stop() is not None)


def run_module(module: str, arguments: Sequence[str], folder: Path, run: Run, grace: float) -> Exit:
    """Run one of our modules in a fresh interpreter; forking after HiGHS has run can hang."""
    paths = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    command = [sys.executable, "-P", "-u", "-m", module, *arguments]
    return run_child(command, folder, run, grace, os.environ | {"PYTHONPATH": paths})
