"""Add what a call asks for to what a folder already holds."""

import json
import re
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path
from typing import Any

from mlcseg.studies.contenders import Contender
from mlcseg.studies.description import Description, Request
from mlcseg.studies.study import UNNAMED, Entry, Study
from mlcseg_models.core.errors import InputError


def grown(
    folder: Path, stored: Description, study: Study, asked: Sequence[Contender], models: list[str]
) -> tuple[Description, Study, Request]:
    """Add a call's runs to the stored description.

    Return the new description, the study with its stored names and methods, and the request that
    locates the call's runs in the description.
    """
    old, new = asdict(stored.settings), asdict(study.settings)
    if changed := [f"{name} ({value})" for name, value in old.items() if value != new[name]]:
        raise InputError(
            f"{folder} holds a study with other settings: {', '.join(changed)}; "
            "give the same ones to resume it, or choose a new folder"
        )
    study = replace(study, entries=_with_stored_names(study.entries, stored.instances))
    instances = {entry.name: entry for entry in stored.instances}
    for entry in study.entries:
        if instances.get(entry.name, entry).hash != entry.hash:
            raise InputError(
                f"{folder} holds a study with other settings: instances ({entry.name} has another "
                "map, problem or rules there); give it another name, or choose a new folder"
            )
        instances[entry.name] = entry
    places = _positions(instances, (entry.name for entry in study.entries))
    solvers = [_as_stored(one) for one in asked]
    for earlier in stored.requests:
        if (earlier.instances, earlier.solvers, earlier.formulations) == (places, solvers, models):
            study = _with_methods_of(study, [stored.methods[k] for k in earlier.methods])
    methods = {method.label: method for method in stored.methods}
    for method in study.contenders:
        if _as_stored(methods.setdefault(method.label, method)) != _as_stored(method):
            raise InputError(
                f"{folder} holds a study with other settings: solvers ({method.label!r} is another "
                "method there); give it another label, or choose a new folder"
            )
    seeds = list(dict.fromkeys([*stored.seeds, *study.seeds]))
    labels = (method.label for method in study.contenders)
    request = Request(
        places, _positions(methods, labels), _positions(seeds, study.seeds), solvers, models
    )
    description = replace(
        stored,
        instances=[*instances.values()],
        methods=[*methods.values()],
        seeds=seeds,
        requests=[*stored.requests, request],
    )
    if description.run_count() == stored.run_count():
        description = replace(description, requests=stored.requests)
    return description, study, request


def _with_stored_names(entries: Sequence[Entry], stored: list[Entry]) -> list[Entry]:
    """Give each unnamed problem the name under which its hash is stored, or else a free name."""
    is_unnamed = re.compile(UNNAMED.format(r"\d+")).fullmatch
    names_by_hash: dict[str, deque[str]] = defaultdict(deque)
    for entry in stored:
        if is_unnamed(entry.name):
            names_by_hash[entry.hash].append(entry.name)
    taken = {entry.name for entry in stored}
    free = (name for number in count(1) if (name := UNNAMED.format(number)) not in taken)

    def renamed(entry: Entry) -> Entry:
        names = names_by_hash[entry.hash]
        return entry._replace(name=names.popleft() if names else next(free))

    return [renamed(entry) if stored and is_unnamed(entry.name) else entry for entry in entries]


def _with_methods_of(study: Study, earlier: list[Contender]) -> Study:
    """Make a repeated call resume with the methods that it had, whatever was installed since.

    The only new methods that join are those that the user has registered.
    """
    own, labels = {one.name for one in study.own_methods}, {one.label for one in earlier}
    joining = [
        one
        for one in study.contenders
        if one.label not in labels and own & {one.solver, one.formulation}
    ]
    return replace(study, contenders=[*earlier, *joining])


def _as_stored(method: Contender) -> dict[str, Any]:
    return dict(json.loads(json.dumps(asdict(method))))


def _positions(listed: Iterable[Any], chosen: Iterable[Any]) -> list[int]:
    position = {value: k for k, value in enumerate(listed)}
    return [position[value] for value in chosen]
