"""``bench``: start a study or resume it."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from mlcseg.core.disk import as_path
from mlcseg.core.fluence_map import notice
from mlcseg.core.progress import progress
from mlcseg.studies import folder as files
from mlcseg.studies.contenders import Contender, contenders, requested
from mlcseg.studies.study import MOST_RUNS, Settings, Study, named_problems
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.validation import non_negative_number, switch, whole_number
from mlcseg_solvers.engine.run import Run, catching_interrupts
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_MEMORY_LIMIT = 4096


def bench(
    problems: Any,
    solvers: Sequence[str | Mapping[str, Any]] = (),
    formulations: Sequence[str] = (),
    *,
    seeds: int | Sequence[int] = 1,
    time_limit: float = DEFAULT_TIME_LIMIT,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    threads: int = 1,
    lp_bound: bool = True,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Run instances × formulations × solvers × seeds, and return a row for each run.

    Methods that contradict each other raise a warning and are marked in ``disagrees``. After
    Ctrl-C the table holds the finished runs, and ``attrs["complete"]`` is false.

    Args:
        problems: a dict of problems by name, a list of problems or of what ``generate`` returns,
            or the path of a TOML file that describes the whole study.
        solvers: names, or dicts with ``solver`` and any of ``formulation``, ``label``, ``options``
            and ``formulation_options``. Without any, all that apply are run.
        formulations: for the back ends to run; ``"all"`` stands for all that apply.
        seeds: a list, or how many, counted from 0.
        time_limit: seconds for each run. One that overruns is ended.
        memory_limit: MB for each run, with its interpreter and child processes.
        threads: for each run.
        lp_bound: also solve each formulation's relaxation, off the clock.
        out: a folder for ``results.csv`` and the report. A study that is in it is resumed.
        jobs: how many runs take place at a time on this machine.
        scheduler: the address of a Dask scheduler, to run on its cluster instead.
    """
    if isinstance(problems, str | os.PathLike):
        from mlcseg.studies.toml_file import read_study

        if as_path(problems).suffix.lower() != ".toml":
            raise InputError(f"{problems} is no .toml file; read its maps and give their problems")
        given = solvers, formulations, seeds, time_limit, memory_limit, threads, lp_bound
        if any(given[:2]) or given[2:] != (1, DEFAULT_TIME_LIMIT, DEFAULT_MEMORY_LIMIT, 1, True):
            raise InputError(f"{problems} describes the whole study; put the other settings in it")
        return bench(**read_study(as_path(problems)), out=out, jobs=jobs, scheduler=scheduler)
    if whole_number("jobs", jobs, 1, 1024) > 1 and scheduler:
        raise InputError("a cluster sets its own number of jobs; leave out jobs or the scheduler")
    settings = Settings(
        non_negative_number("time_limit", time_limit),
        non_negative_number("memory_limit", memory_limit),
        whole_number("threads", threads, 1, 1024),
        switch("lp_bound", lp_bound),
    )
    instances, asked = named_problems(problems), [requested(one) for one in _listed(solvers)]
    models = _listed(formulations)
    methods = contenders([problem for _, problem in instances], asked, models, not scheduler)
    study = Study(instances, methods, _seeds(seeds), settings)
    request = study.description() | {"solvers": list(map(asdict, asked)), "formulations": models}
    with nullcontext(out) if out is not None else TemporaryDirectory(prefix="mlcseg-") as name:
        folder = as_path(name)
        with files.claimed(folder):
            study = _begun(folder, study, json.loads(json.dumps(request)))
            _run_the_rest(folder, study, int(jobs), scheduler)
            return _concluded(folder, with_report=out is not None)


def _listed(values: Any) -> list[Any]:
    is_one = isinstance(values, str | Mapping) or not isinstance(values, Iterable)
    return [] if values is None else [values] if is_one else list(values)


def _seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable):
        return list(range(whole_number("seeds", seeds, 1, MOST_RUNS)))
    listed = [whole_number("seed", seed, 0, 2**31 - 2) for seed in seeds]
    if not listed or len(set(listed)) < len(listed):
        raise InputError(f"seeds is {listed}; give a count, or a list of different numbers")
    return listed


def _begun(folder: Path, study: Study, request: dict[str, Any]) -> Study:
    """Describe a new study, or check that the folder's is the same and take its methods."""
    from mlcseg.studies.machine import machine, versions

    setting = {"machine": machine(), "versions": versions()}
    if not (folder / files.DESCRIPTION).exists():
        methods = list(map(asdict, study.contenders))
        files.describe(
            folder, {"runs": len(study), "request": request, "methods": methods} | setting
        )
    stored = files.read_description(folder)
    try:
        changed = [key for key, value in stored["request"].items() if request.get(key) != value]
        study = replace(study, contenders=[Contender(**one) for one in stored["methods"]])
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{folder / files.DESCRIPTION} is damaged; use a new folder") from None
    if changed:
        were = (
            f"{key} ({x})" if len(str(x := stored["request"][key])) < 30 else key for key in changed
        )
        raise InputError(
            f"{folder} holds a study with other settings: {', '.join(were)}; "
            "give the same ones to resume it, or choose a new folder"
        )
    if any(stored.get(key) != value for key, value in setting.items()):
        notice(f"{folder} was begun on another machine or with other versions; times may differ")
    return study


def _run_the_rest(folder: Path, study: Study, jobs: int, scheduler: str | None) -> None:
    from mlcseg.studies.places import cluster, this_machine
    from mlcseg.studies.sending import pickled

    done = files.finished_runs(folder, len(study))
    if all(done):
        return
    for name in files.REPORTS:
        (folder / name).unlink(missing_ok=True)
    waiting, count = (run for run, is_done in enumerate(done) if not is_done), sum(done)
    running: dict[Any, int] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    with (
        catching_interrupts(watch := Run()),
        cluster(scheduler) if scheduler else this_machine(jobs) as place,
        progress(len(study)) as show,
    ):
        show(count, "")
        while count < len(study) and not (watch.should_stop() and finished.empty()):
            for run in islice(waiting, 0 if watch.should_stop() else place.window - len(running)):
                running[future := place.submit(pickled(study.task(run)), study.settings)] = run
                future.add_done_callback(finished.put)
            with suppress(Empty):
                future = finished.get(timeout=0.1)
                row = study.heading(running.pop(future)) | place.cells(future)
                files.append_row(folder, row)
                show(count := count + 1, f"{row['instance']}, {row['method']}")


def _concluded(folder: Path, with_report: bool) -> "pd.DataFrame":
    from mlcseg.studies.disagreements import explained
    from mlcseg.studies.report import write_report

    runs = files.load_study(folder)
    if with_report and len(runs) and not (folder / files.REPORTS[0]).exists():
        write_report(folder, runs, files.read_description(folder))
    if lines := explained(runs):
        more = f"; and on {len(lines) - 5} more instances" if len(lines) > 5 else ""
        notice(f"METHODS DISAGREE on {' | '.join(lines[:5])}{more}")
    if not runs.attrs["complete"]:
        resume = "; run it again to resume it" if with_report else ""
        notice(f"the study was interrupted after {len(runs)} runs{resume}")
    return runs
