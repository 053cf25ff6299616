"""``mlcseg report``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mlcseg.cli.output import NO_PLAN, print_table, say
from mlcseg.core.disk import make_folder
from mlcseg.core.plain_text import complain
from mlcseg.studies.description import DESCRIPTION
from mlcseg.studies.folder import REPORTS
from mlcseg_models.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_ALWAYS_SHOWN = 3  # the method, its runs, and how many are solved


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="FOLDER...", help="The folders of studies that mlcseg bench has run."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="The folder for the report. For a single study, the default is the study's "
            "own folder.",
        ),
    ] = None,
) -> None:
    """Report on one study, or compare several, without running anything.

    Examples:
        mlcseg report study
        mlcseg report before after --out comparison

    The exit status is 0 when done, 1 if methods disagree, and 2 for bad input.
    """
    from mlcseg.studies.comparing import compared
    from mlcseg.studies.findings import tell_findings
    from mlcseg.studies.report import write_report

    findings = compared(folders)
    make_folder(out := _destination(folders, out))
    write_report(out, findings)
    print_summary(findings.runs, findings.settings.time_limit)
    say(f"See {out / REPORTS[0]}.")
    for remark in findings.remarks:
        complain(remark, "note")
    tell_findings(findings.runs)
    if findings.runs["disagrees"].any():
        raise typer.Exit(NO_PLAN)


def print_summary(runs: "pd.DataFrame", time_limit: float) -> None:
    from mlcseg.studies.statistics import as_cells, summary

    header, *rows = as_cells(summary(runs, time_limit))
    shown = [k for k in range(len(header)) if k < _ALWAYS_SHOWN or _says_something(rows, k)]
    print_table([header[k] for k in shown], ([row[k] for k in shown] for row in rows), header[1:])
    say(f"SGM is the shifted geometric mean of the times. {REPORTS[0]} explains each column.")


def _says_something(rows: list[list[str]], column: int) -> bool:
    """Leave out, for instance, the crashes of a study that had none."""
    return any(row[column] not in ("0", "-") for row in rows)


def _destination(folders: list[Path], out: Path | None) -> Path:
    from mlcseg.studies.report import holds_our_report

    if out is None and len(folders) > 1:
        raise InputError("a report on several studies needs a folder of its own; give --out DIR")
    if out is None or (len(folders) == 1 and out.exists() and out.samefile(folders[0])):
        return folders[0]
    if (out / DESCRIPTION).exists():
        raise InputError(f"{out} holds a study, with a report of its own; choose another --out")
    if (taken := [x for x in REPORTS if (out / x).exists()]) and not holds_our_report(out):
        raise InputError(
            f"{out} holds a {taken[0]} that is no report of ours; choose another --out"
        )
    return out
