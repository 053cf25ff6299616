"""``mlcseg solve``."""

import sys
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import mlcseg
from mlcseg.cli.output import NO_PLAN, say
from mlcseg.cli.summary import print_summary
from mlcseg.core.disk import require_writable
from mlcseg.core.plain_text import complain
from mlcseg.core.progress import progress
from mlcseg.files.saving import json_line, output_files, require_format
from mlcseg.pictures.plotting import KINDS, require_drawable
from mlcseg.requests.flags import Maps, ProblemFlags, named_values, with_flags
from mlcseg.requests.jobs import Job, read_jobs
from mlcseg_models.core import waits
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.engine.solving import DEFAULT_TIME_LIMIT

_method = partial(typer.Option, rich_help_panel="Method")
_output = partial(typer.Option, rich_help_panel="Output")
_FILES_NAMED = 4
_PICTURES = ", ".join(KINDS)


@with_flags
def solve(
    maps: Maps,
    problem: ProblemFlags,
    solver: Annotated[
        str,
        _method(
            metavar="NAME",
            help="An algorithm or a back end from mlcseg methods. Default: auto, which "
            "chooses the best for the problem.",
        ),
    ] = "auto",
    formulation: Annotated[
        str | None,
        _method(
            metavar="NAME", help="The model for a back end to run. Default: the best for the rules."
        ),
    ] = None,
    time_limit: Annotated[
        float,
        _method(
            metavar="SECONDS",
            help="Stop each map's search after this time; inf lifts the limit. Default: "
            f"{DEFAULT_TIME_LIMIT:g}.",
        ),
    ] = DEFAULT_TIME_LIMIT,
    gap: Annotated[
        float,
        _method(
            metavar="FRACTION",
            help="Stop once the bound is within this fraction of the objective. Default: 0.",
        ),
    ] = 0.0,
    relax: Annotated[
        bool,
        _method(
            "--relax",
            help="Solve only the formulation's LP relaxation, which gives a bound but no plan.",
        ),
    ] = False,
    seed: Annotated[
        int | None, _method(metavar="N", help="The seed for the solver's random choices.")
    ] = None,
    threads: Annotated[
        int, _method(metavar="N", help="How many threads the solver may use. Default: 1.")
    ] = 1,
    start: Annotated[
        Path | None,
        _method(metavar="FILE", help="Begin from the plans in a .json file that --out has saved."),
    ] = None,
    option: Annotated[
        list[str] | None,
        _method(
            metavar="NAME=VALUE", help="Pass an option to the solver; repeat the flag for several."
        ),
    ] = None,
    formulation_option: Annotated[
        list[str] | None,
        _method(
            metavar="NAME=VALUE",
            help="Pass an option to the formulation; repeat the flag for several.",
        ),
    ] = None,
    as_json: Annotated[
        bool, _output("--json", help="Print each result as a line of JSON, instead of the summary.")
    ] = False,
    verbose: Annotated[
        bool, _output("--verbose", help="Write the solver's log to standard error.")
    ] = False,
    out: Annotated[
        list[Path] | None,
        _output(
            metavar="FILE",
            help="Save the plans as .json, .csv or .dcm, or draw them as .html, .png, .svg, "
            ".pdf or .gif; repeat the flag for several files.",
        ),
    ] = None,
    picture: Annotated[
        str | None,
        _output(metavar="KIND", help=f"What a .png, .svg or .pdf file shows: {_PICTURES}."),
    ] = None,
    keep_identity: Annotated[
        bool,
        _output(
            "--keep-identity",
            help="Copy the patient's identity from a DICOM source into the saved .dcm file.",
        ),
    ] = False,
) -> None:
    """Split fluence maps into segments, and verify the plans.

    Examples:
        mlcseg solve --sample tg119_5mm_g000 --collision
        mlcseg solve beam.csv --problem segments --out plan.json --out plan.html

    The exit status is 0 if every map has a plan, 1 if not, and 2 for bad input.
    """
    jobs, paths = read_jobs(maps, problem), out or []
    saving = {"picture": picture, "keep_identity": keep_identity}
    _check_outputs(paths, jobs, maps, problem, relax, saving)
    if start:
        _find_starts(start, jobs)
    settings: dict[str, Any] = {
        "solver": solver,
        "formulation": formulation,
        "time_limit": time_limit,
        "gap": gap,
        "relax": relax,
        "seed": seed,
        "threads": threads,
        "verbose": verbose,
        "options": named_values(option),
        "formulation_options": named_values(formulation_option),
    }
    try:
        _solve_each(jobs, settings, as_json)
    except KeyboardInterrupt:
        waiting = sum(job.result is None for job in jobs)
        rest = f", with {waiting} of {len(jobs)} maps not solved" if waiting else ""
        complain(f"interrupted{rest}", "note")
    finally:  # whatever ends the loop, finished work is kept
        if not as_json:
            print_summary(jobs)
        widths = {"bixel_width": maps.bixel_width, "leaf_width": maps.leaf_width}
        _save_each(paths, [job for job in jobs if job.result], saving | widths)
    if not as_json and (paths or any(job.result and job.result.plan is not None for job in jobs)):
        _say_where_plans_are(paths, jobs)
    if not all(job.result and job.result.status in ("optimal", "feasible") for job in jobs):
        raise typer.Exit(NO_PLAN)


def _say_where_plans_are(paths: list[Path], jobs: list[Job]) -> None:
    if not paths:
        say("Add --out plan.json to save the result, or --out plan.html to draw it.")
    elif names := [job.source.name for job in jobs if job.result]:
        files = [str(file) for path in paths for file in output_files(path, names) if file.exists()]
        more = f" and {len(files) - _FILES_NAMED} more" if len(files) > _FILES_NAMED else ""
        if files:
            say(f"Saved {', '.join(files[:_FILES_NAMED])}{more}.")


def _find_starts(path: Path, jobs: list[Job]) -> None:
    """Give each map the saved plan for the same target; of several, that of the same name."""
    try:
        saved = [result for result in mlcseg.load(path) if result.plan is not None]
    except mlcseg.PlanError as error:
        raise InputError(f"{path} fails verification: {error}; give another start") from None
    for job in jobs:
        fitting = [one for one in saved if np.array_equal(one.problem.a, job.problem.a)]
        if fitting:
            job.start = max(fitting, key=lambda one: one.name == job.source.name).plan
        elif len(jobs) > 1:
            complain(f"{path} has no plan for {job.source.name}", "note")
    if all(job.start is None for job in jobs):
        raise InputError(f"{path} has no plan for any of the maps; save one at the same levels")


def _solve_each(jobs: list[Job], settings: dict[str, Any], as_json: bool) -> None:
    with progress(len(jobs)) as show:
        for number, job in enumerate(jobs):
            show(number, job.source.name)
            try:
                with redirect_stdout(sys.stderr):  # whatever a solver prints is no result
                    job.result = mlcseg.solve(job.problem, start=job.start, **settings)
                if as_json:
                    waits.observer.make_room()
                    print(json_line(job.result, job.source), end="", flush=True)
            except InputError as error:
                raise InputError(f"{job.source.name}: {error}") from None
            except mlcseg.SolverError as error:
                complain(f"{job.source.name}: {error}")
            if job.result and job.result.stopped == "interrupt":
                raise KeyboardInterrupt


def _check_outputs(
    paths: list[Path],
    jobs: list[Job],
    maps: Maps,
    flags: ProblemFlags,
    relax: bool,
    saving: dict[str, Any],
) -> None:
    """Refuse, before any solving, what cannot be written and flags that would do nothing."""
    kinds = {path.suffix.lower() for path in paths}
    for path in paths:
        require_format(path, [job.problem for job in jobs], [job.source for job in jobs])
        for file in (path, *output_files(path, [job.source.name for job in jobs])):
            require_writable(file, [*maps.inputs(), *flags.inputs()])
    if saving["picture"] not in (None, *KINDS):
        raise unknown_name("picture", saving["picture"], KINDS)
    if saving["picture"] and not kinds & {".png", ".svg", ".pdf"}:
        raise InputError("--picture needs --out with a .png, .svg or .pdf file")
    for job in jobs:
        require_drawable(saving["picture"], job.problem)
    if saving["keep_identity"] and ".dcm" not in kinds:
        raise InputError("--keep-identity needs --out with a .dcm file")
    if relax and kinds - {".json", ".jsonl"}:
        raise InputError("--relax gives no plan to write or draw; save its bound as .json")
    has_lengths = ".dcm" in kinds or any(job.source.geometry for job in jobs)
    if (maps.bixel_width or maps.leaf_width) and not has_lengths:
        complain(
            "widths in mm apply only to DICOM and Eclipse files and to lists of beamlets", "note"
        )


def _save_each(paths: list[Path], solved: list[Job], how: dict[str, Any]) -> None:
    """One file that is refused does not cost the others."""
    results = [job.result for job in solved if job.result]
    refusals = []
    for path in paths if solved else ():
        try:
            mlcseg.save(results, path, [job.source for job in solved], **how)
        except InputError as error:
            refusals.append(str(error))
    if refusals:
        raise InputError("; also, ".join(refusals))
