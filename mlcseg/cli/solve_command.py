"""``mlcseg solve``."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

import mlcseg
from mlcseg.cli.jobs import Job, number_or_map, problem_maker, read_jobs
from mlcseg.cli.output import NO_PLAN, complain
from mlcseg.cli.summary import print_summary
from mlcseg.files.disk import require_writable, write_text
from mlcseg_models.errors import InputError
from mlcseg_models.matrices import DEFAULT_LEVELS
from mlcseg_models.problem_names import PROBLEMS
from mlcseg_solvers.solving import DEFAULT_TIME_LIMIT

_map = partial(typer.Option, rich_help_panel="Maps")
_problem = partial(typer.Option, rich_help_panel="Problem")
_rule = partial(typer.Option, rich_help_panel="Collimator rules")
_method = partial(typer.Option, rich_help_panel="Method")
_output = partial(typer.Option, rich_help_panel="Output")


def solve(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="CSV or MiniZinc files."),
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
        str, _problem(metavar="NAME", help=f"What to minimise: {', '.join(PROBLEMS)}.")
    ] = "beam-on",
    keep_beam_on_time: Annotated[
        bool | None,
        _problem(help="For segments: count only plans of least beam-on time (default)."),
    ] = None,
    setup_time: Annotated[
        float | None, _problem(metavar="TIME", help="For treatment-time: the time per segment.")
    ] = None,
    tolerance: Annotated[
        int | None, _problem(metavar="N", help="For tolerance: how far each entry may move.")
    ] = None,
    lower: Annotated[
        str | None, _problem(metavar="N|FILE", help="For tolerance: the least dose of each entry.")
    ] = None,
    upper: Annotated[
        str | None, _problem(metavar="N|FILE", help="For tolerance: the greatest dose.")
    ] = None,
    minimize_change: Annotated[
        bool | None, _problem(help="For tolerance: go on to the least total change (default).")
    ] = None,
    cap: Annotated[
        str | None, _problem(metavar="N|FILE", help="For closest: how far each entry may move.")
    ] = None,
    change_weight: Annotated[
        float | None, _problem(metavar="WEIGHT", help="For closest: 1 unless given.")
    ] = None,
    beam_on_weight: Annotated[
        float | None, _problem(metavar="WEIGHT", help="For closest: 0 unless given.")
    ] = None,
    norm: Annotated[
        int | None, _problem(metavar="1|2", help="For closest: sum deviations, or their squares.")
    ] = None,
    shape: Annotated[
        tuple[int, int] | None,
        _problem(metavar="ROWS COLUMNS", help="For penumbra: the bixels, if the map is finer."),
    ] = None,
    decline: Annotated[
        str | None, _problem(metavar="NAME", help="For penumbra: step, linear or quadratic.")
    ] = None,
    width: Annotated[
        float | None, _problem(metavar="BIXELS", help="For penumbra: 2 unless given.")
    ] = None,
    leakage: Annotated[
        float | None, _problem(metavar="FRACTION", help="For penumbra: fluence behind the leaves.")
    ] = None,
    scale: Annotated[
        int | None, _problem(metavar="K", help="For penumbra: weights are multiples of 1/K.")
    ] = None,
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
    min_field: Annotated[
        tuple[int, int, int] | None,
        _rule(metavar="W H F", help="Areas of W columns by H rows; F open rows in all."),
    ] = None,
    connected: Annotated[bool, _rule("--connected", help="One connected opening.")] = False,
    rotation: Annotated[bool, _rule("--rotation", help="The head can turn by 90°.")] = False,
    dual_layer: Annotated[bool, _rule("--dual-layer", help="Two crossed layers.")] = False,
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
    if out is not None:
        if out.suffix.lower() not in (".json", ".jsonl"):
            raise InputError(f"cannot tell how to write {out}; end its name in .json or .jsonl")
        require_writable(out, [*(files or []), *(Path(x) for x in (lower, upper, cap) if x)])
    collimator = mlcseg.Collimator(
        collision=collision,
        max_leaf_distance=max_leaf_distance,
        tongue_and_groove=tongue_and_groove,
        one_way=one_way,
        min_opening=min_opening,
        overtravel=overtravel,
        min_field=min_field,
        connected=connected,
        rotation=rotation,
        dual_layer=dual_layer,
    )
    arguments = {
        "keep_beam_on_time": keep_beam_on_time,
        "setup_time": setup_time,
        "tolerance": tolerance,
        "lower": number_or_map(lower),
        "upper": number_or_map(upper),
        "minimize_change": minimize_change,
        "cap": number_or_map(cap),
        "change_weight": change_weight,
        "beam_on_weight": beam_on_weight,
        "norm": norm,
        "shape": shape,
        "decline": decline,
        "width": width,
        "leakage": leakage,
        "scale": scale,
    }
    make_problem = problem_maker(problem, collimator, arguments)
    jobs = read_jobs(files or [], sample or [], levels, quantize, make_problem)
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
            print_summary(jobs)
    if not all(job.result and job.result.status in ("optimal", "feasible") for job in jobs):
        raise typer.Exit(NO_PLAN)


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


def _json_line(job: Job, result: mlcseg.Result) -> str:
    return json.dumps({"name": job.name, "levels": job.levels} | result.to_dict()) + "\n"
