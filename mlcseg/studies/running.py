"""``bench``: start a study, resume it, or add to it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from mlcseg.core.disk import as_path
from mlcseg.core.fluence_map import notice
from mlcseg.studies import folder as files
from mlcseg.studies.contenders import Contender, contenders, requested
from mlcseg.studies.description import DESCRIPTION, Description, read_description, write_description
from mlcseg.studies.growing import grown
from mlcseg.studies.study import MOST_RUNS, Settings, Study, named_problems
from mlcseg_models.core.arrays import Vector
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.validation import non_negative_number, switch, whole_number
from mlcseg_models.core.waits import announced
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_MEMORY_LIMIT = 4096


@announced("running the study")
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
    """Run a study: solve each problem with each method and seed, and return a table of the runs.

    The table is a DataFrame with a row for each run. If two runs contradict each other, or a run
    contradicts a best known value, there is a warning and the column ``disagrees`` marks them.
    After Ctrl-C, the table holds the finished runs and its ``attrs["complete"]`` is false.

    Args:
        problems: a dict of problems by name, or a list of problems or of instances, such as
            ``suite`` returns. It may also be the path of a TOML file that describes the entire
            study.
        solvers: the algorithms and back ends to run. Each is a name, or a dict with the key
            ``solver`` and any of ``formulation``, ``label``, ``options`` and
            ``formulation_options``. By default, all that apply are run.
        formulations: the formulations that each back end solves. ``"all"`` stands for all that
            apply.
        seeds: a list of random seeds, or a number n for the seeds 0 to n − 1.
        time_limit: the limit for each run, in seconds. A run that overruns it is ended.
        memory_limit: the limit for each run, in MB. It includes the run's Python interpreter and
            child processes.
        threads: the number of threads that each run may use.
        lp_bound: if true, also solve each formulation's LP relaxation. That time is not counted.
        out: a folder for ``results.csv`` and the report. If it already holds a study, only the
            missing runs are run, and the table has all runs in the folder.
        jobs: how many runs take place at the same time on this machine.
        scheduler: the address of a Dask scheduler, to run on its cluster instead of this machine.
    """
    from mlcseg.studies.dispatching import run_the_rest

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
    (entries, posed), asked = named_problems(problems), list(map(requested, _listed(solvers)))
    models = _listed(formulations)
    methods = contenders(posed, asked, models, not scheduler)
    study = Study(entries, posed, methods, _seeds(seeds), settings)
    with nullcontext(out) if out is not None else TemporaryDirectory(prefix="mlcseg-") as name:
        folder = as_path(name)
        with files.claimed(folder):
            begun = _begun(folder, study, asked, models)
            meanwhile = partial(_import_reporting, out is not None)
            missing = run_the_rest(folder, *begun, int(jobs), scheduler, meanwhile)
            return _concluded(folder, missing, with_report=out is not None)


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


def _begun(
    folder: Path, study: Study, asked: list[Contender], models: list[str]
) -> tuple[Study, Vector, bytearray]:
    """Record the study in the folder. Return it, its runs' numbers, and which runs are done."""
    from mlcseg.studies.machine import SOURCE, machine, versions
    from mlcseg.studies.outdated import set_aside_interrupted, with_current_code

    stored = Description(study.settings, [], [], [], [], {}, machine(), now := versions())
    if (folder / DESCRIPTION).exists():
        stored = read_description(folder)
    description, study, request = grown(folder, stored, study, asked, models)
    set_aside_interrupted(folder)
    description = with_current_code(folder, description, study)
    if description != stored:
        files.remove_reports(folder)
        write_description(folder, description)
    if stored.machine != machine() or stored.versions | {SOURCE: ""} != now | {SOURCE: ""}:
        notice(f"{folder} was begun on another machine or with other versions; times may differ")
    elif stored.versions != now:
        notice(
            f"the code of mlcseg itself has changed since {folder} was begun, and the stored runs "
            "are kept; to run them again, choose a new folder"
        )
    numbers = description.run_numbers()[np.ix_(*request[:3])].ravel()
    return study, numbers.astype(np.int64), files.finished_runs(folder, description.run_count())


@cache
def _import_reporting(with_report: bool) -> None:
    """Import the modules for the table and the report, while the first worker starts."""
    import_module(f"{__package__}.findings")
    if with_report and find_spec("matplotlib"):
        import_module(f"{__package__}.charts")


def _concluded(folder: Path, missing: int, with_report: bool) -> "pd.DataFrame":
    from mlcseg.studies.findings import findings_of, tell_findings
    from mlcseg.studies.report import write_report

    findings = findings_of(folder)
    runs = findings.runs
    if with_report and len(runs) and not (folder / files.REPORTS[0]).exists():
        write_report(folder, findings)
    tell_findings(runs)
    if missing:
        resume = "; run it again to resume it" if with_report else ""
        notice(f"the study was interrupted after {len(runs)} runs{resume}")
    elif not runs.attrs["complete"]:
        notice(f"{folder} still lacks runs of an earlier call; repeat that call to get them")
    runs.attrs["complete"] = not missing
    return runs


@announced("loading the study")
def load_study(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return the table of the finished runs in a study's folder, as ``bench`` returns it.

    Nothing is run, and the study may be unfinished.
    """
    from mlcseg.studies.findings import findings_of

    return findings_of(as_path(folder)).runs
