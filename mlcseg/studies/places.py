"""Where runs take place: on this machine, or on a Dask cluster."""

import pickle
import pkgutil
import secrets
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from mlcseg.core.extras import require
from mlcseg.core.fluence_map import notice
from mlcseg.core.version import VERSION
from mlcseg.studies.study import Settings
from mlcseg.studies.supervisor import INTERRUPTED, Workers
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.errors import SolverError

_Cells = dict[str, Any]
_CLUSTER_WINDOW = 1000
_workers_by_study: dict[str, Workers] = {}  # in each of a cluster's workers
_lock = threading.Lock()


class Place(NamedTuple):
    """Where runs are sent.

    Attributes:
        submit: starts a pickled run, and returns a future.
        cells: returns the cells of the run's row from the finished future.
        window: how many runs are submitted at a time, so that memory does not grow with the study.
    """

    submit: Callable[[bytes, Settings], Future[_Cells]]
    cells: Callable[[Future[_Cells]], _Cells]
    window: int


@contextmanager
def this_machine(jobs: int) -> Iterator[Place]:
    workers = Workers()
    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield Place(lambda *task: threads.submit(workers.run, *task), Future.result, jobs)
        finally:
            workers.close()


class _Call:
    """An object whose pickle, when loaded, calls a function.

    A Dask scheduler unpickles each task that it passes on. A task that consists only of
    ``pickle.loads`` and these bytes lets the scheduler do so without having mlcseg installed.
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


@contextmanager
def cluster(address: str) -> Iterator[Place]:
    require("distributed", "dask", "a study on a cluster")
    import distributed

    def submit(task: bytes, settings: Settings) -> Any:
        call = _Call(_run, VERSION, study, task, settings)
        return executor.submit(pickle.loads, pickle.dumps(call))

    def cells(future: Future[_Cells]) -> _Cells:
        try:
            return future.result()
        except distributed.KilledWorker:  # not the run's fault: it has a process of its own
            return INTERRUPTED
        except Exception as error:
            _require_our_version(client)  # of a worker that has joined since
            raise SolverError(
                f"the cluster failed ({error!r}); run the study again to resume it"
            ) from error

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); start one") from None
    study = secrets.token_hex(8)
    with client:
        if not client.nthreads():
            notice(f"the scheduler at {address} has no workers yet; the study waits for one")
        _require_our_version(client)
        executor = client.get_executor(pure=False)
        try:
            yield Place(submit, cells, _CLUSTER_WINDOW)
        finally:
            with suppress(Exception):  # the cluster may be gone
                executor.shutdown(wait=False)
                client.run(_close, study, on_error="ignore")


def _require_our_version(client: Any) -> None:
    answers = {}
    with suppress(Exception):  # the cluster may be gone
        answers = client.run(pkgutil.resolve_name, "mlcseg:__version__", on_error="return")
    for worker, answer in answers.items():
        if answer != VERSION and isinstance(answer, str | ImportError | AttributeError):
            theirs = f"mlcseg {answer}" if isinstance(answer, str) else "no mlcseg"
            raise InputError(
                f"the Dask worker at {worker} has {theirs}, and this machine has {VERSION}; "
                "install the same version there, and run the study again"
            )


def _workers(study: str) -> Workers:
    with _lock:
        if study not in _workers_by_study:
            _workers_by_study[study] = Workers()
        return _workers_by_study[study]


def _run(version: str, study: str, task: bytes, settings: Settings) -> _Cells:
    if version != VERSION:
        raise RuntimeError(f"a worker has mlcseg {VERSION}, and the client version {version}")
    return _workers(study).run(task, settings)


def _close(study: str) -> None:
    _workers(study).close()
