"""The ``mlcseg`` command."""

import os
import sys
import warnings
from typing import Annotated, NoReturn

import typer

import mlcseg
from mlcseg.cli import (
    bench_command,
    export_command,
    generate_command,
    methods_command,
    report_command,
    solve_command,
    suites_command,
    verify_command,
)
from mlcseg.cli.help_pages import Command, Overview
from mlcseg.cli.output import BAD_INPUT, NO_PLAN
from mlcseg.core.plain_text import complain
from mlcseg_models.core.compiled import as_command

app = typer.Typer(
    cls=Overview, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
for _command in (
    solve_command.solve,
    verify_command.verify,
    methods_command.methods,
    export_command.export,
    bench_command.bench,
    report_command.report,
    suites_command.suites,
    generate_command.generate,
):
    app.command(cls=Command)(_command)


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Split fluence maps into multileaf-collimator apertures. For research, not for treatment.

    Examples:
        mlcseg solve --sample tg119_5mm_g000 --collision
        mlcseg solve --help
    """
    if version:
        print(f"mlcseg {mlcseg.__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def run(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit status.

    Without arguments Typer takes the program's, and only then expands wildcards on Windows.
    """
    with warnings.catch_warnings(), as_command():
        warnings.showwarning = lambda message, *_, **__: complain(str(message), "note")
        try:
            return int(app(arguments, prog_name="mlcseg", standalone_mode=False) or 0)
        except typer.TyperException as error:
            complain(f"{error.format_message()} (see --help)")
            return BAD_INPUT
        except mlcseg.InputError as error:
            complain(str(error))
            return BAD_INPUT
        except mlcseg.SolverError as error:
            complain(str(error))
            return NO_PLAN
        except MemoryError:
            complain("out of memory; use fewer levels or a smaller map")
            return NO_PLAN


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a console may lack some characters
    try:
        status = run()
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = NO_PLAN
    sys.exit(status)
