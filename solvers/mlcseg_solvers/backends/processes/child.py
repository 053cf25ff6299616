"""A child process with a scratch folder. Neither outlasts the parent, even after ``kill -9``."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE, STDOUT
from typing import IO, Any, Self
from weakref import WeakSet

from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.run import Run

POLL_SECONDS = 0.05
_SECONDS_TO_DRAIN = 3  # a process that has left the child's group may hold its pipes open

# The guard is a small process that cleans up if the parent dies. It reads the child's process id
# from a pipe, which closes no matter how the parent ends. It then kills the child and the child's
# descendants, and removes the folder. An empty line withdraws the id.
# APART holds the settings of Popen that keep a process from getting the terminal's Ctrl-C.
if sys.platform == "win32":
    APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    _GUARD_SCRIPT = """import shutil, subprocess, sys
if pid := ["", *sys.stdin][-1].strip(): subprocess.run(["taskkill", "/F", "/T", "/PID", pid])
shutil.rmtree(sys.argv[1], ignore_errors=True)"""
    _GUARD = [sys.executable, "-I", "-S", "-c", _GUARD_SCRIPT]
else:
    APART: dict[str, Any] = {"start_new_session": True}
    _GUARD_SCRIPT = """while read -r line; do pid=$line; done
[ -z "$pid" ] || kill -s KILL -- "-$pid"; command -p rm -rf -- "$1" """
    _GUARD = ["/bin/sh", "-c", _GUARD_SCRIPT, "mlcseg-guard"]

# A fork copies our ends of all pipes, which keeps them open. A guard would then miss the parent's
# death. A fork during a call of ``Popen`` would also block that call until the forked process ends.
_starting = threading.RLock()
_processes: WeakSet[subprocess.Popen[bytes]] = WeakSet()


def _started(command: Sequence[Any], **settings: Any) -> subprocess.Popen[bytes]:
    with _starting:
        _processes.add(process := subprocess.Popen(command, **settings))
    return process


def _release_pipes() -> None:
    """In a forked process, point our pipes at the null device, so their files can still close."""
    global _starting
    _starting = threading.RLock()
    with Path(os.devnull).open("wb") as nowhere:
        for process in _processes:
            if process.stdin and not process.stdin.closed:
                os.dup2(nowhere.fileno(), process.stdin.fileno(), inheritable=False)
    _processes.clear()


if sys.platform != "win32":
    os.register_at_fork(
        before=lambda: _starting.acquire(),
        after_in_parent=lambda: _starting.release(),
        after_in_child=_release_pipes,
    )


def python_environment() -> dict[str, str]:
    """Return environment variables with which a new interpreter can import what this one can."""
    paths = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
    return os.environ | {"PYTHONPATH": paths}


class Child:
    """A scratch folder, and one process that may be started in it.

    Attributes:
        lines: each line that the process printed, with the run's elapsed time when it arrived.
        on_line: is called with each such time and line, in a thread.
        cut_short: whether the run had been asked to stop by the time that the process ended.
    """

    def __init__(self, run: Run, most_lines: int | None = None) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="mlcseg-"))
        self.lines: deque[tuple[float, str]] = deque(maxlen=most_lines)
        self.on_line: Callable[[float, str], None] = lambda time, line: None
        self.cut_short = False
        self._run, self._lock = run, threading.Lock()
        self._readers: list[threading.Thread] = []
        self._is_started = False
        self._owner = os.getpid()
        self._guard = _started(
            [*_GUARD, self.folder], stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, bufsize=0, **APART
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self, command: Sequence[str], **settings: Any) -> None:
        """Start the process, by default in the folder. ``settings`` are those of ``Popen``."""
        # On Windows, Ctrl-C cannot be passed on: the child must get it from the console.
        usual: dict[str, Any] = {"cwd": self.folder, "start_new_session": True}
        usual |= {"stdin": DEVNULL, "stdout": PIPE, "stderr": STDOUT}
        try:
            self.process = _started(command, **usual | settings)
        except OSError as error:
            self.close()
            raise SolverError(f"{command[0]} does not start ({error}); install it again") from error
        self._is_started = True
        self._tell_guard(str(self.process.pid))
        self.read_in_thread(self._read_log, self.process.stderr or self.process.stdout)

    def read_in_thread(self, read: Callable[[IO[bytes]], None], stream: IO[bytes] | None) -> None:
        self._readers.append(threading.Thread(target=read, args=[stream], daemon=True))
        self._readers[-1].start()

    def wait(self, grace: float) -> None:
        """Wait for the process, and pass Ctrl-C on to it.

        Kill it if it is still running ``grace`` seconds after Ctrl-C or the time limit.
        """
        log_reader = self._readers[0]
        while log_reader.is_alive() and not self._run.should_stop():
            log_reader.join(POLL_SECONDS)
        if self._run.should_stop() == "interrupt" and os.name == "posix":
            self.process.send_signal(signal.SIGINT)
        last_moment = time.monotonic() + grace
        log_reader.join(grace)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(last_moment - time.monotonic(), 0))
        self.kill()
        self.cut_short = self._run.should_stop() is not None

    def kill(self) -> None:
        """End the process and its descendants, and read the rest of their output."""
        if os.getpid() != self._owner:  # a forked copy of the parent
            return
        with self._lock:
            if not self._is_started:
                return
            with suppress(OSError):
                if sys.platform != "win32":
                    os.killpg(self.process.pid, signal.SIGKILL)
                elif self.process.poll() is None:
                    command = ["taskkill", "/F", "/T", "/PID", str(self.process.pid)]
                    subprocess.run(command, capture_output=True)
            self.process.kill()
            self._tell_guard("")  # the id is about to be free for another process
            self._is_started = False
            self.process.wait()
            for reader in self._readers:
                reader.join(_SECONDS_TO_DRAIN)
            if self.process.stdin:
                self.process.stdin.close()

    def close(self) -> None:
        """Kill the process and remove the folder."""
        if os.getpid() != self._owner:
            return
        self.kill()
        shutil.rmtree(self.folder, ignore_errors=True)
        with self._guard:
            self._guard.kill()

    def log(self) -> str:
        return "".join(line for _, line in self.lines)

    def failure(self, solver: str) -> SolverError:
        last_lines = " / ".join(self.log().strip().splitlines()[-3:])
        return SolverError(
            f"{solver} gave no answer (exit status {self.process.returncode}): {last_lines}; "
            "see its log with verbose=True (--verbose), or try another solver"
        )

    def _read_log(self, stream: IO[bytes]) -> None:
        with stream:
            for raw in stream:
                line = raw.decode(errors="replace").rstrip()
                self.lines.append((self._run.elapsed(), line + "\n"))
                self.on_line(*self.lines[-1])
                self._run.log(line)

    def _tell_guard(self, pid: str) -> None:
        assert self._guard.stdin
        with suppress(OSError):
            self._guard.stdin.write(f"{pid}\n".encode())
