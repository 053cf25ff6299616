"""JSON: matrices and lists of beamlets, alone, in lists or by name."""

from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from mlcseg.core.fluence_map import FluenceMap, Source
from mlcseg.files.named_arrays import named_maps
from mlcseg.files.results import json_values, stored_instance
from mlcseg.files.tables.beamlet_columns import Columns, beamlet_columns
from mlcseg.files.tables.beamlet_lists import beam_maps, within_limit
from mlcseg.files.tables.cells import Row
from mlcseg.files.text import decoded


class _Beamlets(NamedTuple):
    columns: Columns
    records: Iterable[Iterable[Any]]


def read_json(source: Source) -> list[FluenceMap]:
    """Read the maps in a JSON file. The map of a saved result is its target."""
    values = list(json_values(decoded(source.data, source.label), source.label))
    whole = values[0] if len(values) == 1 else values
    if isinstance(whole, dict) and {"threshold", "problem"} <= set(whole):
        return [stored_instance(whole, source.stem)]
    parts = list(_parts("", whole))
    lists = [(name, part) for name, part in parts if isinstance(part, _Beamlets)]
    matrices = [(name, part) for name, part in parts if not isinstance(part, _Beamlets)]
    maps = named_maps(matrices, source) if matrices or not lists else []
    listed = (one for name, part in lists for one in _listed(name, part, source, len(parts) > 1))
    return maps + within_limit(listed, source.label)


def _listed(name: str, part: _Beamlets, source: Source, has_others: bool) -> Iterator[FluenceMap]:
    """Yield a map for each beam in a list of beamlets."""
    rows = [
        Row(number, ["" if cell is None else str(cell).strip() for cell in record])
        for number, record in enumerate(part.records, start=1)
    ]
    stem = f"{source.stem}_{name}" if has_others else source.stem
    label = f"{source.label}, {name}" if name else source.label
    return beam_maps(part.columns, rows, source, stem, label, "record")


def _parts(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield the matrices and the lists of beamlets in a JSON value, each with its name."""
    if beamlets := _beamlets(value):
        yield name, beamlets
    elif isinstance(value, dict):
        if key := next(
            (k for k in ("target", "values", "data") if isinstance(value.get(k), list)), None
        ):
            yield from _parts(str(value.get("name", name)), value[key])
        elif value and all(_is_column(part) for part in value.values()):  # pandas' own layout
            yield name, list(zip_longest(*(part.values() for part in value.values())))
        else:
            yield from _members(name, value)
    elif isinstance(value, list) and _has_parts(value):
        for number, part in enumerate(value, start=1):
            yield from _parts(f"{name}_{number}".lstrip("_"), part)
    elif isinstance(value, list):
        yield name, value


def _members(name: str, value: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the parts of an object. Flat lists are skipped if it also has tables or objects."""
    found = {key: list(_parts(key, part)) for key, part in value.items()}
    lists = [key for key in value if any(isinstance(x, _Beamlets) for _, x in found[key])]
    nested = {*lists, *(k for k, x in value.items() if isinstance(x, dict) or _depth(x) > 1)}
    for key, parts in found.items():
        if lists == [key] and len(parts) == 1:  # {"name": "AP", "beamlets": […]}
            yield str(value.get("name", name)) or key, parts[0][1]
        elif key in nested or not nested:
            yield from parts


def _beamlets(value: Any) -> _Beamlets | None:
    """Return the value as a list of beamlets, or ``None`` if its names are not those of one.

    The layouts are a list of records, pandas' "split" layout, and an object of named columns.
    """
    if isinstance(value, list) and value and isinstance(value[0], dict):
        names = [key for key, cell in value[0].items() if not isinstance(cell, list | dict)]
        records = (map(one.get, names) if isinstance(one, dict) else [one] for one in value)
        is_map = any(_depth(cell) > 1 for cell in value[0].values())  # a matrix with x and y
        return None if is_map else _named(names, records)
    if not isinstance(value, dict):
        return None
    if isinstance(value.get("columns"), list) and _depth(value.get("data")) == 2:
        rows = (one if isinstance(one, list) else [one] for one in value["data"])
        return _named([str(name) for name in value["columns"]], rows)
    columns = {
        key: part.values() if isinstance(part, dict) else part
        for key, part in value.items()
        if _depth(part) == 1 or (isinstance(part, dict) and part and all(map(str.isdigit, part)))
    }
    is_map = any(_depth(part) > 1 for part in value.values())  # a matrix beside its axes
    return None if is_map else _named(list(columns), zip_longest(*columns.values()))


def _named(names: list[str], records: Iterable[Iterable[Any]]) -> _Beamlets | None:
    columns = beamlet_columns(names)
    is_list = columns and columns.weights and columns.names == names
    return _Beamlets(columns, records) if columns and is_list else None


def _has_parts(values: list[Any]) -> bool:
    """Say whether a list is a collection of separate items, rather than one array.

    A stack of matrices counts as one array, so that a dose cube can be recognised by its shape.
    """
    is_mixed = _depth(values) == 3 and any(_depth(one) != 2 for one in values)
    return is_mixed or _depth(values) > 3 or isinstance(_first(values), dict)


def _is_column(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and all(isinstance(x, int | float) for x in value.values())
        and all(map(str.isdigit, value))
    )


def _first(value: Any) -> Any:
    while isinstance(value, list) and value:
        value = value[0]
    return value


def _depth(value: Any) -> int:
    depth = 0
    while isinstance(value, list) and value:
        value, depth = value[0], depth + 1
    return depth
