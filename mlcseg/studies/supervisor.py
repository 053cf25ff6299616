"""Hand runs to worker processes, and hold each run to its limits on time and memory."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from mlcseg.studies.study import Settings

_POLL_SECONDS = 0.05
_SECONDS_TO_COMPILE = 900
_IDLE_SECONDS = 30


def hard_limit(time_limit: float) -> float:
    """Leave a solver time to hand over its plan."""
    return time_limit + max(3, time_limit / 10)


class Worker:
    """A process that takes one run after another, for as long as they go well."""

    def __init__(self, threads: int) -> None:
        folder = tempfile.mkdtemp(prefix="mlcseg-")
        paths = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        environment = os.environ | {"PYTHONPATH": paths, "TMPDIR": folder}
        environment |= dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(threads))
        self._log = Path(folder, "log")
        piped: dict[str, Any] = {"stdin": subprocess.PIPE, "start_new_session": True}
        with self._log.open("ab") as log:
            command = [sys.executable, "-P", "-m", f"{__package__}.worker"]
            self._child = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, env=environment, **piped
            )
        guard = Path(__file__).with_name("guard.py")
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", guard, str(self._child.pid), folder], **piped
        )
        self._process = psutil.Process(self._child.pid)
        self._messages: SimpleQueue[tuple[str, dict[str, Any]]] = SimpleQueue()
        self._closing = threading.Lock()
        self.is_open = True
        self.idle_since: float | None = None
        threading.Thread(target=self._listen, daemon=True).start()

    def run(self, task: bytes, settings: Settings) -> dict[str, Any]:
        """Return the cells of the run's row. After a failure the worker is closed."""
        assert self._child.stdin
        with suppress(OSError, ValueError):  # a dead worker is noticed below
            self._log.write_bytes(b"")
            pickle.dump(task, self._child.stdin)
            self._child.stdin.flush()
        row: dict[str, Any] = {}
        stage, began, peak = "preparing", time.monotonic(), 0.0
        while stage not in ("ready", "worn"):
            with suppress(Empty):
                stage, cells = self._messages.get(timeout=_POLL_SECONDS)
                if stage == "gone":
                    return self._failed(row, "crash", None, peak)
                row, began = cells | row, time.monotonic()
                continue
            seconds, memory = time.monotonic() - began, self._memory_mb()
            peak = max(peak, memory) if stage == "solving" else peak
            if not self.is_running():
                return self._failed(row, "crash", None, peak)
            if stage == "preparing":
                if seconds > _SECONDS_TO_COMPILE:
                    return self._failed(row, "crash", "the worker did not get ready", peak)
            elif memory > settings.memory_limit:
                return self._failed(row, "memory", f"ended at {memory:.0f} MB", peak)
            elif seconds > hard_limit(settings.time_limit):
                return self._failed(row, "timeout", f"ended after {seconds:.1f} s", peak)
        if stage == "worn":
            self.close()
        if "peak_memory_mb" in row:
            row["peak_memory_mb"] = peak = round(max(row["peak_memory_mb"], peak), 1)
            if peak > settings.memory_limit:  # between two samples
                known = {name: row[name] for name in ("version", "machine")}
                return self._failed(known, "memory", f"reached {peak:.0f} MB", peak)
        return row

    def close(self) -> None:
        with self._closing:
            self.is_open = False
            for process in (self._guard, self._child):
                assert process.stdin
                with suppress(OSError):
                    process.stdin.close()
                if process is self._child:
                    process.kill()
                process.wait()

    def _listen(self) -> None:
        assert self._child.stdout
        with self._child.stdout as stream, suppress(Exception):  # at its end, or in mid-message
            while True:
                self._messages.put(pickle.load(stream))
        self._messages.put(("gone", {}))

    def is_running(self) -> bool:
        with suppress(psutil.Error):
            return (
                bool(self._process.status() != psutil.STATUS_ZOMBIE) or not self._messages.empty()
            )
        return False

    def _memory_mb(self) -> float:
        total = 0
        with suppress(psutil.Error):
            for process in (self._process, *self._process.children(recursive=True)):
                with suppress(psutil.Error):
                    total += process.memory_info().rss
        return total / 2**20

    def _failed(
        self, row: dict[str, Any], status: str, message: str | None, peak: float
    ) -> dict[str, Any]:
        last_words = ""
        with suppress(OSError), self._log.open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - 300, 0))
            last_words = " ".join(log.read().decode(errors="replace").split())
        self.close()
        message = message or f"the worker ended with status {self._child.returncode} {last_words}"
        failure = {"status": status, "message": message, "peak_memory_mb": round(peak, 1) or None}
        return failure | row  # if only the LP bound is lost, the result stands


class Workers:
    """As many workers as there are runs at a time. One that stands idle for long is closed."""

    def __init__(self) -> None:
        self._all: list[Worker] = []
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._close_idle, daemon=True).start()

    def run(self, task: bytes, settings: Settings) -> dict[str, Any]:
        with self._lock:
            if self._closed.is_set():
                raise RuntimeError("the study has ended")
            for dead in (w for w in self._all if w.idle_since and not w.is_running()):
                dead.close()
            self._all = [worker for worker in self._all if worker.is_open]
            worker = next((worker for worker in self._all if worker.idle_since), None)
            if worker is None:
                self._all.append(worker := Worker(settings.threads))
            worker.idle_since = None
        try:
            return worker.run(task, settings)
        finally:
            worker.idle_since = time.monotonic()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for worker in self._all:
                worker.close()

    def _close_idle(self) -> None:
        """On a cluster, nobody closes the workers of a study whose client was killed."""
        while not self._closed.wait(_IDLE_SECONDS):
            with self._lock:
                for worker in self._all:
                    if worker.idle_since and worker.idle_since < time.monotonic() - _IDLE_SECONDS:
                        worker.close()
