"""Where runs take place: on this machine, or on a Dask cluster."""

import secrets
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from mlcseg.core.extras import require
from mlcseg.core.fluence_map import notice
from mlcseg.studies.study import Settings
from mlcseg.studies.supervisor import Workers
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.errors import SolverError

_Cells = dict[str, Any]
_CLUSTER_WINDOW = 1000
_workers_by_study: dict[str, Workers] = {}  # in each of a cluster's workers
_lock = threading.Lock()


class Place(NamedTuple):
    """``window`` runs are handed out at a time, so that memory does not grow with the study."""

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


@contextmanager
def cluster(address: str) -> Iterator[Place]:
    require("distributed", "dask", "a study on a cluster")
    import distributed

    def cells(future: Future[_Cells]) -> _Cells:
        try:
            return future.result()
        except distributed.KilledWorker:
            return {"status": "crash", "message": "each Dask worker that took this run died"}
        except Exception as error:
            raise SolverError(
                f"the cluster failed ({error!r}); check that its workers have this version of "
                "mlcseg, and run the study again to resume it"
            ) from error

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}); start one") from None
    study = secrets.token_hex(8)
    with client:
        if not client.nthreads():
            notice(f"the scheduler at {address} has no workers yet; the study waits for one")
        executor = client.get_executor(pure=False)
        try:
            yield Place(partial(executor.submit, _run, study), cells, _CLUSTER_WINDOW)
        finally:
            with suppress(Exception):  # the cluster may be gone
                executor.shutdown(wait=False)
                client.run(_close, study, on_error="ignore")


def _workers(study: str) -> Workers:
    with _lock:
        if study not in _workers_by_study:
            _workers_by_study[study] = Workers()
        return _workers_by_study[study]


def _run(study: str, task: bytes, settings: Settings) -> _Cells:
    return _workers(study).run(task, settings)


def _close(study: str) -> None:
    _workers(study).close()
