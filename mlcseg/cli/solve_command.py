"""``mlcseg solve``."""

import json
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import mlcseg
from mlcseg.cli.output import NO_PLAN, complain, print_table, printable
from mlcseg.files.disk import require_writable, write_text
from mlcseg_models.errors import InputError, unknown_name, whole_number
from mlcseg_models.limits import MAX_ENTRY
from mlcseg_models.matrices import DEFAULT_LEVELS
from mlcseg_solvers.solving import DEFAULT_TIME_LIMIT

_PROBLEMS: dict[str, type[mlcseg.Problem]] = {"beam-on": mlcseg.MinBeamOnTime}

_map = partial(typer.Option, rich_help_panel="Maps")
_rule = partial(typer.Option, rich_help_panel="Collimator rules")
_method = partial(typer.Option, rich_help_panel="Method")
_output = partial(typer.Option, rich_help_panel="Output")


@dataclass
class _Job:
    """One map. ``levels`` is set if it was quantised, and ``result`` once it is solved."""

    name: str
    problem: mlcseg.Problem
    levels: int | None
    result: mlcseg.Result | None = None
    json_line: str = ""


def solve(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="CSV files with one line per leaf pair."),
    ] = None,
    sample: Annotated[
        list[str] | None,
        _map(metavar="NAME", help="A bundled map, such as tg119_5mm_g000, or a pattern with *."),
    ] = None,
    levels: Annotated[
        int | None,
        _map(metavar="N", help=f"Levels for maps with fractions; {DEFAULT_LEVELS} unless given."),
    ] = None,
    quantize: Annotated[
        bool, _map("--quantize", help="Quantise maps of whole numbers too.")
    ] = False,
    problem: Annotated[
        str, _map(metavar="NAME", help=f"What to minimise: {', '.join(_PROBLEMS)}.")
    ] = "beam-on",
    collision: Annotated[
        bool, _rule("--collision", help="No leaf passes the opposite leaf of the next row.")
    ] = False,
    max_leaf_distance: Annotated[
        int | None, _rule(metavar="C", help="Leaves of one bank stay within C columns.")
    ] = None,
    tongue_and_groove: Annotated[
        bool, _rule("--tongue-and-groove", help="No underdosage between neighbouring rows.")
    ] = False,
    one_way: Annotated[bool, _rule("--one-way", help="Leaves move only left to right.")] = False,
    min_opening: Annotated[
        int | None, _rule(metavar="WIDTH", help="Each row is closed or at least this wide.")
    ] = None,
    overtravel: Annotated[
        tuple[int, int] | None,
        _rule(metavar="MAX_LEFT MIN_RIGHT", help="How far each bank can travel."),
    ] = None,
    solver: Annotated[str, _method(metavar="NAME", help="See mlcseg methods.")] = "auto",
    formulation: Annotated[
        str | None, _method(metavar="NAME", help="The model for a back end to run.")
    ] = None,
    time_limit: Annotated[
        float, _method(metavar="SECONDS", help="For each map; inf lifts the limit.")
    ] = DEFAULT_TIME_LIMIT,
    gap: Annotated[float, _method(metavar="FRACTION", help="Stop this close to the bound.")] = 0.0,
    relax: Annotated[
        bool, _method("--relax", help="Give the formulation's LP bound, and no plan.")
    ] = False,
    seed: Annotated[int | None, _method(metavar="N", help="For random choices.")] = None,
    threads: Annotated[int, _method(metavar="N", help="Threads for the solver.")] = 1,
    option: Annotated[
        list[str] | None, _method(metavar="NAME=VALUE", help="An option of the solver.")
    ] = None,
    formulation_option: Annotated[
        list[str] | None, _method(metavar="NAME=VALUE", help="An option of the formulation.")
    ] = None,
    as_json: Annotated[
        bool, _output("--json", help="Print one result per line instead of the table.")
    ] = False,
    out: Annotated[
        Path | None, _output(metavar="FILE", help="Save those lines to a .json or .jsonl file.")
    ] = None,
    verbose: Annotated[
        bool, _output("--verbose", help="Write the solver's log to standard error.")
    ] = False,
) -> None:
    """Split fluence maps into apertures.

    Exit status: 0 with a plan for every map, 1 without, 2 for bad input.
    """
    if problem not in _PROBLEMS:
        raise unknown_name("problem", problem, _PROBLEMS)
    if out is not None:
        if out.suffix.lower() not in (".json", ".jsonl"):
            raise InputError(f"cannot tell how to write {out}; end its name in .json or .jsonl")
        require_writable(out, files or [])
    collimator = mlcseg.Collimator(
        collision=collision,
        max_leaf_distance=max_leaf_distance,
        tongue_and_groove=tongue_and_groove,
        one_way=one_way,
        min_opening=min_opening,
        overtravel=overtravel,
    )
    jobs = _jobs(files or [], sample or [], levels, quantize, _PROBLEMS[problem], collimator)
    settings: dict[str, Any] = {
        "time_limit": time_limit,
        "gap": gap,
        "relax": relax,
        "seed": seed,
        "threads": threads,
        "verbose": verbose,
        "options": _named_values(option or []),
        "formulation_options": _named_values(formulation_option or []),
    }
    try:
        for job in jobs:
            try:
                job.result = mlcseg.solve(job.problem, solver, formulation, **settings)
                job.json_line = _json_line(job, job.result) if as_json or out else ""
            except InputError as error:
                raise InputError(f"{job.name}: {error}") from None
            except mlcseg.SolverError as error:
                complain(f"{job.name}: {error}")
                continue
            if as_json:
                print(job.json_line, end="", flush=True)
            if job.result.stopped == "interrupt":
                raise KeyboardInterrupt
    except KeyboardInterrupt:
        waiting = sum(job.result is None for job in jobs)
        complain(f"interrupted, with {waiting} of {len(jobs)} maps not solved", "note")
    finally:  # whatever ends the loop, finished work is kept
        if out and any(job.json_line for job in jobs):
            write_text(out, (job.json_line for job in jobs))
        if not as_json:
            _print_summary(jobs)
    if not all(job.result and job.result.status in ("optimal", "feasible") for job in jobs):
        raise typer.Exit(NO_PLAN)


def _jobs(
    files: list[Path],
    sample_patterns: list[str],
    levels: int | None,
    quantize_all: bool,
    kind: type[mlcseg.Problem],
    collimator: mlcseg.Collimator,
) -> list[_Job]:
    """Read and check every map before any is solved."""
    steps = DEFAULT_LEVELS if levels is None else whole_number("--levels", levels, 1, MAX_ENTRY)
    maps = [fluence for file in files for fluence in mlcseg.read(file)]
    maps += [fluence for pattern in sample_patterns for fluence in mlcseg.samples(pattern)]
    if not maps:
        raise InputError("no map is given; name a CSV file, or try --sample tg119_5mm_g000")
    jobs = []
    for fluence in maps:
        as_it_is = not quantize_all and not (fluence.values % 1).any()
        if as_it_is and levels is not None:
            unused = "holds whole numbers and is used as it is; --quantize applies --levels to it"
            complain(f"{fluence.name} {unused}", "note")
        try:
            a = fluence.values if as_it_is else mlcseg.quantize(fluence.values, steps)
            jobs.append(_Job(fluence.name, kind(a, collimator), None if as_it_is else steps))
        except InputError as error:
            raise InputError(f"{fluence.name}: {error}") from None
    return jobs


def _named_values(assignments: list[str]) -> dict[str, Any]:
    """Read ``NAME=VALUE``; a value is a number or truth value where it looks like one."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        try:
            values[name] = json.loads(text.lower()) if equals else True
        except ValueError:
            values[name] = text
    return values


def _json_line(job: _Job, result: mlcseg.Result) -> str:
    return json.dumps({"name": job.name, "levels": job.levels} | result.to_dict()) + "\n"


def _print_summary(jobs: list[_Job]) -> None:
    solved = [(job, job.result) for job in jobs if job.result]
    if not solved:
        return
    headers = ["map", "size", "beam-on time", "bound", "segments", "status", "solver", "time"]
    rows = (_table_row(job.name, result) for job, result in solved)
    print_table(headers, rows, numeric={*headers[1:5], "time"})
    if quantised := [job for job, _ in solved if job.levels]:
        which = "" if len(quantised) == len(solved) else ": " + ", ".join(j.name for j in quantised)
        print(printable(f"Quantised to {quantised[0].levels} levels{which}."))
    for job, result in solved:
        for note in (*result.notes, *([f"stopped by {result.stopped}"] if result.stopped else [])):
            print(printable(f"{job.name}: {note}"))


def _table_row(name: str, result: mlcseg.Result) -> list[str]:
    figures = result.beam_on_time, result.bound, None if result.plan is None else len(result.plan)
    seconds = result.build_time + result.solve_time
    return [
        name,
        "×".join(map(str, result.problem.a.shape)),
        *("-" if figure is None else str(round(figure, 4)) for figure in figures),
        result.status + (" LP" if result.relaxed else ""),
        result.solver + (f"/{result.formulation}" if result.formulation else ""),
        f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.2f} ms",
    ]
