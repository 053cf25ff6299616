"""``suites`` and ``suite``: building the bundled instances from the data files."""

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
from mlcseg_models.core.waits import announced
from mlcseg_models.problems.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

LEVELS = 20
_MAPS_FILE, PROBLEMS_FILE = "maps.jsonl", "problems.jsonl"
LISTED = "name", "instances", "open", "description"


def suites() -> "pd.DataFrame":
    """List the benchmark suites that come with the package.

    Returns:
        A DataFrame with a row for each suite. Its columns are ``name``, the number of
            ``instances``, the number of those that are ``open`` (have no proved optimum), and a
            ``description``.
    """
    import pandas as pd

    return pd.DataFrame(listing(), columns=list(LISTED))


@announced("loading the suite")
def suite(name: str) -> list[Instance]:
    """Return the instances of a benchmark suite.

    Args:
        name: One of the names that ``suites`` lists, such as ``"quick"``.

    Returns:
        The instances, each with its ``problem``, its ``best_objective`` and its ``best_bound``.

    Raises:
        InputError: If no suite has that name.
    """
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
    """Return the rows of ``suites``, without reading any map or importing pandas."""
    return [
        (name, len(some), sum(x.bound < x.objective for x in some), SUITES[name].description)
        for name, some in _members().items()
    ]


def posed(name: str) -> Iterator[Instance]:
    """Yield the instances that a suite defines, without their best known values.

    The suites ``quick`` and ``open`` only select from the others, so they define none.
    """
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
    """Return the bundled maps before quantisation, each scaled to a greatest entry of 1,000."""
    maps = []
    for record in _records(_MAPS_FILE)[chosen]:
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
    """Return the best known values of each suite's instances, by the name of the suite."""
    members: dict[str, list[Best]] = {name: [] for name in SUITES}
    for best in best_values():
        members[best.suite].append(best)
    members[OPEN] = [best for best in best_values() if best.bound < best.objective]
    members[QUICK] = [best for name in QUICK_SOURCES for best in members[name][:QUICK_COUNT]]
    return members


@cache
def _records(file: str) -> list[dict[str, Any]]:
    return [json.loads(line) for line in (DATA / file).read_text("utf-8").splitlines()]
