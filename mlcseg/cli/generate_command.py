"""``mlcseg generate``."""

import json
from pathlib import Path
from typing import Annotated, Literal

import typer

import mlcseg
from mlcseg.core.disk import make_folder, write_text
from mlcseg.core.plain_text import printable
from mlcseg.instances.generating import MAPS, REDUCTIONS
from mlcseg.instances.instance import instance_record
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.validation import whole_number


def generate(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help=f"A kind of map: {', '.join(MAPS)}. "
            f"Or an NP-hard problem to reduce from: {', '.join(REDUCTIONS)}.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|FILE",
            help="A folder or a file to write. Without it, one instance goes to standard output.",
        ),
    ] = None,
    rows: Annotated[
        int | None, typer.Option(metavar="N", help="The number of rows of a map. Default: 15.")
    ] = None,
    columns: Annotated[
        int | None, typer.Option(metavar="N", help="The number of columns of a map. Default: 15.")
    ] = None,
    levels: Annotated[
        int | None, typer.Option(metavar="N", help="The greatest entry of a map. Default: 20.")
    ] = None,
    size: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How many triples, variables or elements the NP-hard problem has."
        ),
    ] = None,
    answer: Annotated[
        Literal["yes", "no"] | None,
        typer.Option(
            metavar="yes|no", help="The answer that the NP-hard problem is to have. Default: yes."
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="The seed of the first instance. Default: 0.")
    ] = 0,
    count: Annotated[
        int,
        typer.Option(
            metavar="N", help="How many instances to write, each with the next seed. Default: 1."
        ),
    ] = 1,
) -> None:
    """Write random maps as CSV, or hard instances with a known answer as JSON.

    Examples:
        mlcseg generate smooth --rows 20 --columns 20 --count 10 --out maps
        mlcseg generate 3-partition --size 3 --out hard.json
    """
    is_yes = None if answer is None else answer == "yes"
    extension = ".json" if kind in REDUCTIONS else ".csv"
    is_folder = out is not None and (out.is_dir() or not out.suffix)
    if whole_number("--count", count, 1, 10**6) > 1 and not is_folder:
        raise InputError("several instances need a folder; give --out DIR")
    for number in range(seed, seed + count):
        instance = mlcseg.generate(
            kind, rows=rows, columns=columns, levels=levels, size=size, answer=is_yes, seed=number
        )
        text = (
            json.dumps(instance_record(instance)) + "\n" if kind in REDUCTIONS else _table(instance)
        )
        if out is None:
            print(text, end="")
            return
        path = out / (instance.name + extension) if is_folder else out
        if path.suffix.lower() != extension:
            raise InputError(f"{kind} is written as {extension}; end the name {path} in that")
        make_folder(path.parent)
        write_text(path, [text])
        print(printable(str(path)))


def _table(instance: mlcseg.Instance) -> str:
    """Where a first row or column starts to count up, decimal points mark it as data."""
    a = instance.problem.a
    counts_up = any(line[:2].tolist() in ([0], [0, 1], [1, 2]) for line in (a[0], a[:, 0]))
    return "".join(",".join(map(str, row)) + "\n" for row in (a * 1.0 if counts_up else a).tolist())
