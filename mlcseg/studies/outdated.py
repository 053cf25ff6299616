"""Set aside the runs that no longer count, as after an edit of the user's code."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mlcseg.core.fluence_map import notice
from mlcseg.files.own_classes import own_classes
from mlcseg.studies import folder as files
from mlcseg.studies.description import Description
from mlcseg.studies.digests import digest
from mlcseg.studies.study import CHOSEN_BY_AUTO, Study
from mlcseg_models.core.deferred import loaded
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.backend import BACKENDS, COMMERCIAL_BACKENDS

if TYPE_CHECKING:
    import pandas as pd

_NO_BEARING = "reference", "guarantee"


def with_current_code(folder: Path, description: Description, study: Study) -> Description:
    """Set aside the runs of older code, and return the description with today's digests."""
    bytecode = f"{sys.implementation.cache_tag}:"  # another Python compiles to other code
    code = {name: bytecode + value for name, value in _digests(study).items()}
    changed = sorted(name for name, value in code.items() if description.code.get(name) != value)
    if not changed:
        return description
    runs, stored = files.read_runs(folder), description.code
    outdated = {x: some for x in changed if (some := _runs_of(x, runs, study, x not in stored))}
    is_format_1 = description.versions.get("mlcseg", "").startswith("0.1.")
    if unsure := [
        name
        for name in outdated
        if (not stored[name].startswith(bytecode) if name in stored else is_format_1)
    ]:
        notice(
            f"{folder} was begun with release 0.1 or another Python, so an edit of "
            f"{', '.join(unsure)} since then would go unnoticed; if there was one, use a new folder"
        )
    if edited := [name for name in outdated if name not in unsure]:
        numbers = set().union(*(outdated[name] for name in edited))
        files.set_aside(folder, numbers)
        notice(
            f"the code of {', '.join(edited)} has changed, so {len(numbers):,} stored runs were "
            f"moved to {folder / files.SUPERSEDED}; those that are asked for are run again"
        )
    return replace(description, code=stored | code)


def set_aside_interrupted(folder: Path) -> None:
    """Release 0.1 stored a run that Ctrl-C had reached, as if it were a result or a crash."""
    if b"nterrupt" in files.whole_lines(folder / files.RESULTS):
        runs = files.read_runs(folder)
        crashed = (runs["status"] == "crash") & runs["message"].str.endswith("KeyboardInterrupt")
        if numbers := set(runs["run"][crashed | (runs["stopped"] == "interrupt")]):
            files.set_aside(folder, numbers)


def _digests(study: Study) -> dict[str, str]:
    parts: dict[str, list[object]] = {}
    for method in study.own_methods:
        name = f"{'solver' if isinstance(method, Algorithm) else 'formulation'} {method.name}"
        values = (value for field, value in vars(method).items() if field not in _NO_BEARING)
        parts.setdefault(name, []).extend(loaded(value) for value in values)
    for problem in study.problems:
        for kind in own_classes(problem):
            parts[f"class {kind.__name__}"] = [kind]
    return {name: digest(*values) for name, values in parts.items()}


def _runs_of(code: str, runs: "pd.DataFrame", study: Study, is_new: bool) -> set[int]:
    """Return the numbers of the runs in which a solver, a formulation or a class took part."""
    kind, name = code.split(" ", 1)
    if kind == "class":
        keys = {
            entry.hash
            for entry, problem in zip(study.entries, study.problems, strict=True)
            if any(one.__name__ == name for one in own_classes(problem))
        }
        took_part = runs["hash"].isin(keys) | (runs["problem"] == name)
        took_part |= runs["rules"].str.contains(rf"\b{re.escape(name)}\(")
    else:
        chosen = runs["message"].str.partition(";", expand=False).str[0]
        took_part = (runs[kind] == name) | (chosen == CHOSEN_BY_AUTO.format(name))
        # A run that failed does not say which method was chosen for it.
        choosers = ["auto", *(BACKENDS | COMMERCIAL_BACKENDS if kind == "formulation" else ())]
        had_choice = runs["solver"].isin(choosers) & (runs["formulation"] == "")
        took_part |= had_choice & runs["status"].isin(files.FAILURES) & (not is_new)
    return set(runs["run"][took_part])
