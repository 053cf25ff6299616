"""``mlcseg verify``."""

from pathlib import Path
from typing import Annotated

import typer

from mlcseg.cli.output import NO_PLAN, say_of_one_map
from mlcseg.files.results import read_records, verified_result
from mlcseg_models.core.errors import InputError, PlanError
from mlcseg_models.problems.delivery_time import MinDeliveryTime
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_solvers.engine.result import Result


def verify(
    plans: Annotated[
        list[Path],
        typer.Argument(
            metavar="PLAN...",
            help="JSON files that mlcseg solve has written, with --out or --json.",
        ),
    ],
) -> None:
    """Check that saved plans deliver their maps and obey their rules.

    Example:
        mlcseg verify plan.json

    The exit status is 0 if every plan is valid, 1 if not, and 2 for bad input.
    """
    failed = False
    for path in plans:
        for number, record in enumerate(read_records(path), start=1):
            try:
                verdict = _summary(verified_result(record))
            except PlanError as error:
                verdict, failed = f"FAILED: {error}", True
            except InputError as error:
                raise InputError(f"{path}, result {number}: {error}") from None
            say_of_one_map(f"{record.get('name', f'{path}, result {number}')}: {verdict}")
    if failed:
        raise typer.Exit(NO_PLAN)


def _summary(result: Result) -> str:
    if result.plan is None:
        raise PlanError(f"there is no plan to verify; the status is {result.status}")
    rules = ", ".join(result.problem.collimator.to_dict()) or "no rules"
    proof = "the bound has no certificate to check"
    if result.critical_path is not None:
        proof = f"the critical path proves the bound {result.bound}"
    figure = f"beam-on time {result.beam_on_time}"
    if isinstance(result.problem, MinDeliveryTime | SlidingWindow):
        figure = f"{result.problem.objective(result.plan):.10g} seconds"
    return f"valid under {rules}; {figure}; {proof}"
