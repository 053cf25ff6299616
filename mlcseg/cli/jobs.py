"""From the maps and flags of a command to problems."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mlcseg
from mlcseg.cli.output import complain
from mlcseg_models.errors import InputError, unknown_name, whole_number
from mlcseg_models.limits import MAX_ENTRY
from mlcseg_models.matrices import DEFAULT_LEVELS
from mlcseg_models.problem_names import PROBLEMS


@dataclass
class Job:
    """One map. ``levels`` is set if it was quantised, and ``result`` once it is solved."""

    name: str
    problem: mlcseg.Problem
    levels: int | None
    result: mlcseg.Result | None = None
    json_line: str = ""


def number_or_map(text: str | None) -> Any:
    """Read a flag that holds one number, or names a file with one for each entry."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return mlcseg.read(str(text))[0].values


def problem_maker(
    name: str, collimator: mlcseg.Collimator, flags: Mapping[str, Any]
) -> Callable[..., mlcseg.Problem]:
    """Return a function from a map to the named problem. Flags that are ``None`` were not given."""
    if name not in PROBLEMS:
        raise unknown_name("problem", name, PROBLEMS)
    arguments = {flag: value for flag, value in flags.items() if value is not None}
    for flag in arguments:
        takers = [n for n, kind in PROBLEMS.items() if flag in inspect.signature(kind).parameters]
        if name not in takers:
            raise InputError(f"--{flag.replace('_', '-')} needs --problem {' or '.join(takers)}")
    return partial(PROBLEMS[name], collimator=collimator, **arguments)


def read_jobs(
    files: list[Path],
    sample_patterns: list[str],
    levels: int | None,
    quantize_all: bool,
    make_problem: Callable[..., mlcseg.Problem],
) -> list[Job]:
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
            jobs.append(Job(fluence.name, make_problem(a), None if as_it_is else steps))
        except InputError as error:
            raise InputError(f"{fluence.name}: {error}") from None
    return jobs
