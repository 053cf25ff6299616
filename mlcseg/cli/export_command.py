"""``mlcseg export``."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mlcseg
from mlcseg.cli.output import NO_PLAN
from mlcseg.core.disk import make_folder, require_writable
from mlcseg.core.plain_text import complain, printable
from mlcseg.core.progress import progress
from mlcseg.files.exporting import KINDS, write_model
from mlcseg.files.model_folders import INDEX, ModelIndex, file_names
from mlcseg.requests.flags import Maps, ProblemFlags, named_values, with_flags
from mlcseg.requests.jobs import problems_by_name, read_jobs
from mlcseg.studies.study import Entry, described, named_problems
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_models.methods.catalogue import choose_formulation
from mlcseg_models.problems.problem import Problem


@with_flags
def export(
    maps: Maps,
    problem: ProblemFlags,
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE|DIR",
            help="An .lp or .mps file for one model, or a folder for several, which also "
            "gets an index.",
        ),
    ],
    formulation: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The model to write. Default: the best for the rules."),
    ] = None,
    formulation_option: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="Pass an option to the formulation; repeat the flag for several.",
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="lp|mps", help="The format of the files in a folder. Default: mps."
        ),
    ] = None,
) -> None:
    """Write models as LP or MPS files, for any other solver.

    Examples:
        mlcseg export beam.csv --collision --out model.lp
        mlcseg export --suite quick --out models

    The exit status is 0 if every map has a model, 1 if not, and 2 for bad input.
    """
    if kind not in (None, *KINDS):
        raise unknown_name("format", kind, KINDS)
    jobs, options = read_jobs(maps, problem), named_values(formulation_option)
    extension = out.suffix.lower()[1:]
    if out.is_dir() or not extension or (len(jobs) > 1 and extension not in KINDS):
        _export_all(problems_by_name(jobs), out, kind or "mps", formulation, options)
        return
    require_writable(out, [*maps.inputs(), *problem.inputs()])
    if len(jobs) > 1:
        raise InputError(
            f"there are {len(jobs)} maps; give a folder as --out, or choose one, as with "
            f"--map {jobs[0].source.name}"
        )
    if kind not in (None, extension):
        raise InputError(f"{out} does not end in .{kind}; leave out --format")
    mlcseg.export(jobs[0].problem, out, formulation, formulation_options=options)


def _export_all(
    given: dict[str, Problem], out: Path, kind: str, name: str | None, options: dict[str, Any]
) -> None:
    """A map without a model gets a line of the index that says why."""
    entries, problems = named_problems(given)
    _require_some_model(entries, problems, name, options)
    index = ModelIndex(out, files := file_names(given, kind))
    make_folder(out)
    failures = []
    with index.kept_current(), progress(len(entries), "models written") as show:
        for count, (entry, problem, file) in enumerate(zip(entries, problems, files, strict=True)):
            show(count, entry.name)
            row: dict[str, Any] = {"name": entry.name, **described(problem)}
            row |= dict(zip(("rows", "columns"), problem.a.shape, strict=True))
            row |= {f"best_{value}": entry.best.get(value) for value in ("objective", "bound")}
            try:
                row |= _written(problem, entry, out / file, name, options)
            except InputError as error:
                row["message"] = str(error)
                failures.append(f"{entry.name}: {error}")
            index.add(row)
    print(printable(f"Models written: {len(entries) - len(failures)}. See {out / INDEX}."))
    if failures:
        complain(
            f"no model for {len(failures)} of {len(entries)} maps, such as {failures[0]}", "note"
        )
        raise typer.Exit(NO_PLAN)


def _require_some_model(
    entries: list[Entry], problems: list[Problem], name: str | None, options: dict[str, Any]
) -> None:
    refusals = []
    for entry, problem in zip(entries, problems, strict=True):
        try:
            choose_formulation(problem, name, options)
            return
        except InputError as error:
            refusals.append(f"{entry.name}: {error}")
    raise InputError(refusals[0])


def _written(
    problem: Problem, entry: Entry, file: Path, name: str | None, options: dict[str, Any]
) -> dict[str, Any]:
    formulation = choose_formulation(problem, name, options)
    size, time_weight, remarks = write_model(problem, formulation.model(problem, **options), file)
    best = entry.best
    objective = time_weight * best["beam_on_time"] + best["objective"] if best else None
    return vars(size) | {
        "file": file.name,
        "formulation": formulation.name,
        "exact": formulation.is_exact(problem),
        "best_model_objective": objective,
        "message": "; ".join(f"the model {remark}" for remark in remarks),
    }
