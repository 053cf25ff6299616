"""``suites`` and ``suite``."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from mlcseg.core.fluence_map import FluenceMap, Geometry
from mlcseg.files.results import stored_problem
from mlcseg.instances.instance import Instance
from mlcseg.library.best_known import DATA, Best, best_values
from mlcseg.library.catalogue import ALL_MAPS, OPEN, QUICK, QUICK_COUNT, QUICK_SOURCES, SUITES
from mlcseg_models.core.errors import unknown_name
from mlcseg_models.core.matrices import quantize
from mlcseg_models.problems.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

LEVELS = 20
MAPS_FILE, PROBLEMS_FILE = "maps.jsonl", "problems.jsonl"
LISTED = "name", "instances", "open", "description"


def suites() -> "pd.DataFrame":
    """List the bundled suites: ``name``, ``instances``, how many are ``open``, ``description``."""
    import pandas as pd

    return pd.DataFrame(listing(), columns=list(LISTED))


def suite(name: str) -> list[Instance]:
    """Return the instances of a bundled suite, each with its problem and best known values."""
    if not isinstance(name, str) or name not in SUITES:
        raise unknown_name("suite", name, SUITES)
    members = _members()[name]
    sources = dict.fromkeys(best.suite for best in members)
    instances = {one.name: one for source in sources for one in posed(source)}
    return [
        replace(
            instances[best.instance],
            best_objective=best.objective,
            best_bound=best.bound,
            best_objective_by=best.objective_by,
            best_bound_by=best.bound_by,
        )
        for best in members
    ]


def listing() -> list[tuple[str, int, int, str]]:
    """Give the rows of ``suites`` without reading a map."""
    return [
        (name, len(some), sum(x.bound < x.objective for x in some), SUITES[name].description)
        for name, some in _members().items()
    ]


def posed(name: str) -> Iterator[Instance]:
    """Yield the instances that belong to a suite itself, without their best values."""
    if pose := SUITES[name].pose:
        for source in bundled_maps(SUITES[name].maps):
            problem = pose(quantize(source.values, LEVELS))
            yield _instance(f"{source.name}-{name}", problem, geometry=source.geometry)
        return
    for record in _records(PROBLEMS_FILE):
        if record["suite"] == name:
            claims = {key: record[key] for key in ("threshold", "answer")}
            yield _instance(record["name"], stored_problem(record), **claims)


def bundled_maps(chosen: slice = ALL_MAPS) -> list[FluenceMap]:
    """Return maps as they were optimised, with a greatest entry of 1,000."""
    maps = []
    for record in _records(MAPS_FILE)[chosen]:
        values, width = np.array(record["values"], np.float64), record["recipe"]["bixel_width"]
        rows, columns = (
            tuple(start + width * k for k in range(length + 1))
            for start, length in zip(record["corner"], values.shape, strict=True)
        )
        geometry = Geometry(row_edges=rows, column_edges=columns)
        maps.append(FluenceMap(record["name"], values, geometry))
    return maps


def _instance(name: str, problem: Problem, **more: Any) -> Instance:
    return Instance(name, problem.a.astype(np.float64), problem=problem, **more)


def _members() -> dict[str, list[Best]]:
    members: dict[str, list[Best]] = {name: [] for name in SUITES}
    for best in best_values():
        members[best.suite].append(best)
    members[OPEN] = [best for best in best_values() if best.bound < best.objective]
    members[QUICK] = [best for name in QUICK_SOURCES for best in members[name][:QUICK_COUNT]]
    return members


@cache
def _records(file: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in (DATA / file).read_text("utf-8").splitlines()]
