"""``mlcseg export``."""

from pathlib import Path
from typing import Annotated

import typer

import mlcseg
from mlcseg.core.disk import require_writable
from mlcseg.requests.flags import Maps, ProblemFlags, named_values, with_flags
from mlcseg.requests.jobs import read_jobs
from mlcseg_models.core.errors import InputError


@with_flags
def export(
    maps: Maps,
    problem: ProblemFlags,
    out: Annotated[Path, typer.Option(metavar="FILE", help="An .lp or .mps file.")],
    formulation: Annotated[
        str | None, typer.Option(metavar="NAME", help="The best for the rules unless given.")
    ] = None,
    formulation_option: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="An option of the formulation.")
    ] = None,
) -> None:
    """Write the model of one map for another solver."""
    require_writable(out, [*maps.inputs(), *problem.inputs()])
    jobs = read_jobs(maps, problem)
    if len(jobs) > 1:
        raise InputError(
            f"there are {len(jobs)} maps; choose one, as with --map {jobs[0].source.name}"
        )
    mlcseg.export(
        jobs[0].problem, out, formulation, formulation_options=named_values(formulation_option)
    )
