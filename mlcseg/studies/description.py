"""The file ``study.json``, which records the runs that were asked for and numbers them."""

import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.disk import read_bytes, write_text
from mlcseg.studies.contenders import Contender
from mlcseg.studies.study import MOST_RUNS, Entry, Settings
from mlcseg_models.core.errors import InputError

_FORMAT_VERSION = 2
DESCRIPTION = "study.json"


class Request(NamedTuple):
    """A call of ``bench`` that added runs: all combinations of some instances, methods and seeds.

    The first three fields hold positions in the lists of the ``Description``. The other two are the
    arguments of the call.
    """

    instances: list[int]
    methods: list[int]
    seeds: list[int]
    solvers: list[dict[str, Any]]
    formulations: list[str]


@dataclass(frozen=True)
class Description:
    """The contents of ``study.json``. Its lists grow only at the end, so runs keep their numbers.

    Attributes:
        code: the digests of each method and class of the user's, by its kind and name.
        machine: the machine on which the study was begun.
        versions: the versions of Python and of the libraries with which it was begun.
    """

    settings: Settings
    instances: list[Entry]
    methods: list[Contender]
    seeds: list[int]
    requests: list[Request]
    code: dict[str, dict[str, Any]]
    machine: str
    versions: dict[str, str]

    def run_numbers(self) -> NDArray[np.int32]:
        """Return each run's number, indexed ``[instance, method, seed]``; −1 if not asked for."""
        shape = len(self.instances), len(self.methods), len(self.seeds)
        if (count := shape[0] * shape[1] * shape[2]) > MOST_RUNS:
            raise InputError(
                f"the folder would have {count:,} combinations of instance, method and seed; "
                f"split it at {MOST_RUNS:,}"
            )
        numbers, count = np.full(shape, -1, np.int32), 0
        for request in self.requests:
            own = numbers[block := np.ix_(*request[:3])]
            own[own < 0] = count + np.arange(new := np.count_nonzero(own < 0))
            numbers[block], count = own, count + int(new)
        return numbers

    def run_count(self) -> int:
        return int(self.run_numbers().max(initial=-1)) + 1


def write_description(folder: Path, description: Description) -> None:
    record = {"format": _FORMAT_VERSION, "runs": description.run_count()} | asdict(description)
    for name in ("instances", "requests"):
        record[name] = [one._asdict() for one in getattr(description, name)]
    write_text(folder / DESCRIPTION, [json.dumps(record), "\n"])


def read_description(folder: Path) -> Description:
    path = folder / DESCRIPTION
    if not path.is_file():
        raise InputError(
            f"{folder} is no study's folder: it has no {DESCRIPTION}; "
            "name a folder that mlcseg bench has written"
        )
    data = read_bytes(path)
    try:
        record = json.loads(data)
        if type(version := record["format"]) is int and version > _FORMAT_VERSION:
            raise InputError(
                f"{path} has format {version} and this version reads formats 1 to "
                f"{_FORMAT_VERSION}; upgrade mlcseg"
            )
        return _checked(_from_format_1(record) if version == 1 else record)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is no study's; restore it, or choose another folder"
        ) from None


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """Format 1 holds a single request, and nothing about code."""
    asked = record["request"]
    lists = {
        "instances": [Entry(name, key, {})._asdict() for name, key in asked["instances"]],
        "methods": record["methods"],
        "seeds": asked["seeds"],
    }
    request = {name: list(range(len(some))) for name, some in lists.items()}
    return (record | lists) | {
        "settings": {one.name: asked[one.name] for one in fields(Settings)},
        "requests": [request | {name: asked[name] for name in ("solvers", "formulations")}],
        "code": {},
    }


def _checked(record: dict[str, Any]) -> Description:
    description = Description(
        Settings(**record["settings"]),
        [Entry(**one) for one in record["instances"]],
        [Contender(**one) for one in record["methods"]],
        list(record["seeds"]),
        [Request(**one) for one in record["requests"]],
        dict(record["code"]),
        str(record["machine"]),
        dict(record["versions"]),
    )
    numbers = [*vars(description.settings).values(), *description.seeds]
    numbers += [value for entry in description.instances for value in entry.best.values()]
    texts = [text for entry in description.instances for text in entry[:2]]
    texts += [method.label for method in description.methods]
    texts += description.versions.values()
    texts += [one[key] for one in description.code.values() for key in ("python", "code")]
    tables = [one["data"] for one in description.code.values()]
    tables += [x for one in description.methods for x in (one.options, one.formulation_options)]
    if not (
        record["format"] in range(1, _FORMAT_VERSION + 1)
        and description.settings.time_limit >= 0
        and all(isinstance(table, dict) for table in tables)
        and all(isinstance(number, int | float) for number in numbers)
        and all(isinstance(text, str) for text in texts)
        and description.run_count() == record["runs"]
    ):
        raise ValueError
    return description
