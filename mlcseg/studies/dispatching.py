"""Hand a study's missing runs to workers, and store each as it ends."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from mlcseg.core.progress import progress
from mlcseg.studies import folder as files
from mlcseg.studies.places import cluster, this_machine
from mlcseg.studies.sending import pickled
from mlcseg.studies.study import Study
from mlcseg_models.core.arrays import Vector
from mlcseg_solvers.engine.run import Run, catching_interrupts


def run_the_rest(
    folder: Path,
    study: Study,
    numbers: Vector,
    done: bytearray,
    jobs: int,
    scheduler: str | None,
    meanwhile: Callable[[], None],
) -> int:
    """Return how many runs are still missing. An interrupted run is not stored.

    ``numbers`` has each run's number in the folder, and ``done`` flags the numbers with a row.
    ``meanwhile`` is called while runs are under way.
    """
    positions = np.flatnonzero(np.frombuffer(done, np.uint8)[numbers] == 0)
    if not (missing := len(positions)):
        return 0
    waiting, again, repeated = map(int, positions), list[int](), set[int]()
    running: dict[Any, int] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    with (
        catching_interrupts(watch := Run()),
        cluster(scheduler) if scheduler else this_machine(jobs) as place,
        progress(len(study), "done") as show,
    ):
        files.remove_reports(folder)
        show(len(study) - missing, "(starting; a first use also compiles)")
        while not (watch.should_stop() and finished.empty()):
            while len(running) < place.window and not watch.should_stop():
                if (position := again.pop() if again else next(waiting, None)) is None:
                    break
                future = place.submit(pickled(study.task(position)), study.settings)
                running[future] = position
                future.add_done_callback(finished.put)
            if not running:
                break
            meanwhile()
            with suppress(Empty):
                position = running.pop(future := finished.get(timeout=0.1))
                row = (
                    study.heading(position) | {"run": numbers.item(position)} | place.cells(future)
                )
                is_suspect = watch.should_stop() and row.get("status") == "crash"
                if is_suspect or row.get("stopped") == "interrupt":
                    if position not in repeated:
                        again.append(position)
                        repeated.add(position)
                    continue
                files.append_run(folder, row)
                show(len(study) - (missing := missing - 1), f"{row['instance']}, {row['method']}")
    files.remove_reports(folder)  # one of the unfinished study may have been made meanwhile
    return missing
