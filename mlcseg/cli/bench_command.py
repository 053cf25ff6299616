"""``mlcseg bench``."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import mlcseg
from mlcseg.cli.output import INTERRUPTED, NO_PLAN, say
from mlcseg.cli.report_command import print_summary
from mlcseg.core.plain_text import complain
from mlcseg.requests.flags import Maps, ProblemFlags, with_flags
from mlcseg.requests.jobs import problems_by_name, read_jobs
from mlcseg.requests.solver_flags import with_options
from mlcseg.studies.description import read_description
from mlcseg.studies.folder import REPORTS, RESULTS
from mlcseg.studies.running import DEFAULT_MEMORY_LIMIT
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT

_study = partial(typer.Option, rich_help_panel="Study")


@with_flags
def bench(
    maps: Maps,
    problem: ProblemFlags,
    out: Annotated[
        Path,
        _study(
            metavar="DIR",
            help="The folder for the results. If it holds a study, only the missing runs are run.",
        ),
    ],
    solver: Annotated[
        list[str] | None,
        _study(
            metavar="NAME",
            help="An algorithm or a back end to compare; repeat the flag for each. Default: "
            "all that apply, or auto on a suite.",
        ),
    ] = None,
    formulation: Annotated[
        list[str] | None,
        _study(
            metavar="NAME",
            help="A model for the back ends to run; repeat the flag for each, or give all.",
        ),
    ] = None,
    option: Annotated[
        list[str] | None,
        _study(
            metavar="NAME=VALUE",
            help="Pass an option to every solver that takes it. SOLVER:NAME=VALUE passes it "
            "to one.",
        ),
    ] = None,
    formulation_option: Annotated[
        list[str] | None,
        _study(
            metavar="NAME=VALUE",
            help="Pass an option to the formulations. SOLVER:NAME=VALUE passes it only where "
            "that back end runs them.",
        ),
    ] = None,
    seeds: Annotated[
        int | None, _study(metavar="N", help="Repeat each run with the seeds 0 to N - 1.")
    ] = None,
    seed: Annotated[
        list[int] | None,
        _study(metavar="N", help="Run with this seed; repeat the flag for several."),
    ] = None,
    time_limit: Annotated[
        float | None,
        _study(
            metavar="SECONDS", help=f"The time limit of each run. Default: {DEFAULT_TIME_LIMIT:g}."
        ),
    ] = None,
    memory_limit: Annotated[
        float | None,
        _study(
            metavar="MB", help=f"The memory limit of each run. Default: {DEFAULT_MEMORY_LIMIT}."
        ),
    ] = None,
    threads: Annotated[
        int | None, _study(metavar="N", help="How many threads each run may use. Default: 1.")
    ] = None,
    lp_bound: Annotated[
        bool | None,
        _study(
            help="Also solve each model's LP relaxation, which is the default, or leave that out."
        ),
    ] = None,
    jobs: Annotated[
        int,
        _study(metavar="N", help="How many runs take place at a time on this machine. Default: 1."),
    ] = 1,
    scheduler: Annotated[
        str | None,
        _study(
            metavar="ADDRESS",
            help="Run on the Dask cluster at this address, instead of on this machine.",
        ),
    ] = None,
) -> None:
    """Compare solvers and formulations on maps, and write a report.

    Examples:
        mlcseg bench beam.csv --solver sweep --solver highs --out study
        mlcseg bench --suite quick --time-limit 10 --out quick-study

    In place of maps and flags, FILE may be a .toml file that describes the study.

    The exit status is 0 when the study is complete, 1 if methods disagree or all runs are skipped,
    2 for bad input, and 130 after Ctrl-C.
    """
    if seed and seeds is not None:
        raise InputError("--seed and --seeds say the same thing; give one of them")
    if maps.suite and not (solver or formulation):
        solver = ["auto"]
    settings: dict[str, Any] = {
        "solvers": with_options(solver or [], option or [], formulation_option or []) or None,
        "formulations": formulation,
        "seeds": seed or seeds,
        "time_limit": time_limit,
        "memory_limit": memory_limit,
        "threads": threads,
        "lp_bound": lp_bound,
    }
    given = {name: value for name, value in settings.items() if value is not None}
    problems = _problems(maps, problem, out, has_settings=bool(given))
    runs = mlcseg.bench(problems, **given, out=out, jobs=jobs, scheduler=scheduler)
    if len(runs):
        print_summary(runs, read_description(out).settings.time_limit)
        say(f"See {out / REPORTS[0]} and {out / RESULTS}.")
    failed = runs[runs["status"].isin(["skipped", "crash", "memory"])]
    for (method, status), some in failed.groupby(["method", "status"], sort=False):
        complain(f"{method}, {len(some)} × {status}: {some['message'].iloc[0]}", "note")
    if runs["disagrees"].any() or set(runs["status"]) == {"skipped"}:
        raise typer.Exit(NO_PLAN)
    if not runs.attrs["complete"]:
        raise typer.Exit(INTERRUPTED)


def _problems(maps: Maps, flags: ProblemFlags, out: Path, has_settings: bool) -> Any:
    files = maps.files or []
    if any(file.suffix.lower() == ".toml" for file in files):
        has_maps = len(files) > 1 or replace(maps, files=None) != Maps()
        if has_maps or has_settings or flags != ProblemFlags():
            raise InputError("a .toml file describes the whole study; put the other settings in it")
        return files[0]
    if out.exists() and any(file.exists() and out.samefile(file) for file in files):
        raise InputError(f"{out} is also an input; choose another folder for the results")
    jobs = read_jobs(maps, flags)
    if quantised := [job for job in jobs if job.levels]:
        print(f"Quantised {len(quantised)} of {len(jobs)} maps to {quantised[0].levels} levels.")
    return problems_by_name(jobs)
