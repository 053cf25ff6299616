"""Set aside the runs that no longer count, as after an edit of the user's code."""

import re
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlcseg.core.fluence_map import notice
from mlcseg.files.own_classes import own_classes
from mlcseg.studies import folder as files
from mlcseg.studies.description import Description
from mlcseg.studies.digests import Digest
from mlcseg.studies.study import CHOSEN_BY_AUTO, Study
from mlcseg_models.core.deferred import loaded
from mlcseg_solvers.engine.algorithm import Algorithm
from mlcseg_solvers.engine.backend import BACKENDS, COMMERCIAL_BACKENDS

if TYPE_CHECKING:
    import pandas as pd

_DESCRIPTIVE_FIELDS = "name", "reference", "guarantee"
_NOTICES = {
    "edited": "the code of {names} has changed, so its runs ({count:,}) were moved to "
    "superseded.csv in {folder}; those that are asked for are run again",
    "data": "variables in the code of {names} have changed since its runs in {folder}, which are "
    "kept; if the change matters, give the method a new label, or choose a new folder",
    "unsure": "{folder} was begun with release 0.1 or another Python, so a change in the code of "
    "{names} since then would go unnoticed; if there was one, choose a new folder",
}


def with_current_code(folder: Path, description: Description, study: Study) -> Description:
    """Set aside the runs of edited code, and return the description with the current digests."""
    stored, entered, digests = description.code, {}, _digests(study)
    findings: dict[str, list[str]] = {"edited": [], "unsure": [], "data": []}
    outdated: set[int] = set()
    runs = cache(lambda: files.read_runs(folder))
    for name, digest in digests.items():
        now = {"python": sys.implementation.cache_tag, "code": digest.code, "data": digest.data}
        if (before := stored.get(name)) == now:
            continue
        if not (numbers := _runs_of(name, runs(), study, before is None)):
            entered[name] = now
        elif _cannot_compare(before, description):
            entered[name] = now
            findings["unsure"].append(name)
        elif before is None or before["code"] != digest.code:
            entered[name] = now
            findings["edited"].append(name)
            outdated |= numbers
        else:
            changed = sorted(
                {variable for variable, _ in before["data"].items() ^ digest.data.items()}
            )
            findings["data"].append(f"{name} ({', '.join(changed)})")
    if outdated:
        files.set_aside(folder, outdated)
    for kind, names in findings.items():
        if names:
            notice(
                _NOTICES[kind].format(names=", ".join(names), folder=folder, count=len(outdated))
            )
    return replace(description, code=stored | entered)


def _cannot_compare(before: dict[str, Any] | None, description: Description) -> bool:
    """Release 0.1 stored no digests, and another version of Python gives other bytecode."""
    if before is None:
        return description.versions.get("mlcseg", "").startswith("0.1.")
    return bool(before["python"] != sys.implementation.cache_tag)


def set_aside_interrupted(folder: Path) -> None:
    """Set aside the interrupted runs that release 0.1 stored as results or as crashes."""
    if b"nterrupt" in files.whole_lines(folder / files.RESULTS):
        runs = files.read_runs(folder)
        crashed = (runs["status"] == "crash") & runs["message"].str.endswith("KeyboardInterrupt")
        if numbers := set(runs["run"][crashed | (runs["stopped"] == "interrupt")]):
            files.set_aside(folder, numbers)


def _digests(study: Study) -> dict[str, Digest]:
    parts: dict[str, list[object]] = {}
    for method in study.own_methods:
        name = f"{'solver' if isinstance(method, Algorithm) else 'formulation'} {method.name}"
        values = (
            value for field, value in vars(method).items() if field not in _DESCRIPTIVE_FIELDS
        )
        parts.setdefault(name, []).extend(loaded(value) for value in values)
    digests = {}
    for name in parts:
        used, count = {name}, 0
        while len(used) > count:  # a method may call others of the user's by name
            count, digests[name] = len(used), Digest(x for one in sorted(used) for x in parts[one])
            used |= {other for other in parts if other.split()[1] in digests[name].texts}
    kinds = {kind for problem in study.problems for kind in own_classes(problem)}
    return digests | {f"class {kind.__name__}": Digest([kind]) for kind in kinds}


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
