"""Hand runs to worker processes, and hold each run to its limits on time and memory."""

import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

import psutil

from mlcseg.studies.study import Settings
from mlcseg_solvers.backends.processes.child import APART, POLL_SECONDS
from mlcseg_solvers.backends.processes.worker import Worker
from mlcseg_solvers.engine.run import Run

_SECONDS_TO_COMPILE = 900
_IDLE_SECONDS = 30
# SIGHUP, SIGINT and SIGTERM; and on Windows, Ctrl-C, Ctrl-Break or a closed console.
_ENDED_ON_REQUEST = {-1, -2, -15, 0xC000013A}
INTERRUPTED = {"stopped": "interrupt"}


def _hard_limit(time_limit: float) -> float:
    """Return when a run is killed. The margin lets a solver hand over its best plan."""
    return time_limit + max(3, time_limit / 10)


class _SupervisedWorker:
    """A process that takes one run after another, for as long as they go well."""

    def __init__(self, threads: int) -> None:
        self._messages: SimpleQueue[tuple[str, dict[str, Any]]] = SimpleQueue()
        variables = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], str(threads))
        handler = f"{__package__}.worker:run_task"
        self._worker = Worker(handler, self._messages.put, Run(), variables, **APART)
        self.close = self._worker.close
        self.idle_since: float | None = None
        self._is_dismissed = False

    def run(self, task: bytes, settings: Settings) -> dict[str, Any]:
        """Return the cells of the run's row. After a failure the worker is closed.

        If the run was interrupted, ``stopped`` says so, and it is not to be stored.
        """
        self._worker.lines.clear()
        self._worker.send(task)
        row: dict[str, Any] = {}
        stage, began, peak = "preparing", time.monotonic(), 0.0
        while stage not in ("ready", "must restart"):
            with suppress(Empty):
                stage, cells = self._messages.get(timeout=POLL_SECONDS)
                row, began = cells | row, time.monotonic()
                continue
            seconds, memory = time.monotonic() - began, self._memory_mb()
            peak = max(peak, memory) if stage == "solving" else peak
            if not self.is_running():
                if self._messages.empty():
                    return (
                        INTERRUPTED
                        if self._was_told_to_end()
                        else self._failed(row, "crash", None, peak)
                    )
            elif stage == "preparing":
                if seconds > _SECONDS_TO_COMPILE:
                    return self._failed(row, "crash", "the worker did not get ready", peak)
            elif memory > settings.memory_limit:
                return self._failed(row, "memory", f"ended at {memory:.0f} MB", peak)
            elif seconds > _hard_limit(settings.time_limit):
                return self._failed(row, "timeout", f"ended after {seconds:.1f} s", peak)
        if stage == "must restart":
            self.close()
        if "peak_memory_mb" in row:
            row["peak_memory_mb"] = peak = round(max(row["peak_memory_mb"], peak), 1)
            if peak > settings.memory_limit:  # the peak fell between two samples
                known = {name: row[name] for name in ("version", "machine")}
                return self._failed(known, "memory", f"reached {peak:.0f} MB", peak)
        return row

    def is_running(self) -> bool:
        """If the process has ended, also close the worker, which queues its last messages."""
        if self._worker.process.poll() is None:
            return True
        self.close()
        return False

    def _was_told_to_end(self) -> bool:
        """Say whether Ctrl-C, a batch system or a closed terminal ended the process."""
        status, log_tail = self._worker.process.returncode, self._worker.log().split()[-1:]
        return (
            self._is_dismissed or status in _ENDED_ON_REQUEST or log_tail == ["KeyboardInterrupt"]
        )

    def dismiss(self) -> None:
        """End the worker, and with it a run that is under way."""
        self._is_dismissed = True
        self.close()

    def _memory_mb(self) -> float:
        total = 0
        with suppress(psutil.Error):
            worker = psutil.Process(self._worker.process.pid)
            for process in (worker, *worker.children(recursive=True)):
                with suppress(psutil.Error):
                    total += process.memory_info().rss
        return total / 2**20

    def _failed(
        self, row: dict[str, Any], status: str, message: str | None, peak: float
    ) -> dict[str, Any]:
        self.close()
        log_tail = " ".join(self._worker.log()[-300:].split())
        exit_status = self._worker.process.returncode
        message = message or f"the worker ended with status {exit_status} {log_tail}"
        failure = {"status": status, "message": message, "peak_memory_mb": round(peak, 1) or None}
        return failure | row  # a result that arrived before the failure is kept


class Workers:
    """As many workers as there are runs at a time. One that stands idle for long is closed."""

    def __init__(self) -> None:
        self._all: list[_SupervisedWorker] = []
        self._lock, self._closed = threading.Lock(), threading.Event()
        threading.Thread(target=self._close_idle, daemon=True).start()

    def run(self, task: bytes, settings: Settings) -> dict[str, Any]:
        with self._lock:
            if self._closed.is_set():
                return INTERRUPTED
            self._all = [worker for worker in self._all if worker.is_running()]
            worker = next((worker for worker in self._all if worker.idle_since), None)
            if worker is None:
                self._all.append(worker := _SupervisedWorker(settings.threads))
            worker.idle_since = None
        try:
            return worker.run(task, settings)
        finally:
            worker.idle_since = time.monotonic()

    def close(self) -> None:
        with self._lock:
            self._closed.set()
            for worker in self._all:
                worker.dismiss()

    def _close_idle(self) -> None:
        """Close idle workers. On a cluster nothing else does, if the study's client is killed."""
        while not self._closed.wait(_IDLE_SECONDS):
            with self._lock:
                for worker in self._all:
                    if worker.idle_since and worker.idle_since < time.monotonic() - _IDLE_SECONDS:
                        worker.close()
