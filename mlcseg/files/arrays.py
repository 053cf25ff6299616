"""Files of arrays: workbooks, NumPy and JSON."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import IO, Any

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, opened_archive, too_large
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, Source, checked_values, notice
from mlcseg.files.cells import Row
from mlcseg.files.results import json_values, stored_instance
from mlcseg.files.tables import table_values
from mlcseg.files.text import decoded
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_SIDE

_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def named_maps(arrays: Iterable[tuple[str, Any]], source: Source) -> list[FluenceMap]:
    """Make a map of each array, or of each layer of a stack. A lone one takes the file's name."""
    found = []
    for name, array in arrays:
        if getattr(array, "ndim", 2) == 3:
            found += [(f"{name}_{k}".lstrip("_"), layer) for k, layer in enumerate(array, start=1)]
        else:
            found.append((name, array))
    if len(matrices := [one for one in found if getattr(one[1], "size", 2) > 1]) not in (
        0,
        len(found),
    ):
        notice(f"{source.label}: single numbers beside its matrices were left out")
        found = matrices
    if not found:
        raise InputError(f"{source.label} holds no matrix of numbers; save the map as one")
    return [
        FluenceMap(
            source.stem if len(found) == 1 else f"{source.stem}_{name}",
            checked_values(array, f"{source.label}, {name}" if name else source.label),
        )
        for name, array in found
    ]


def read_workbook(source: Source) -> list[FluenceMap]:
    require("openpyxl", "files", "reading a workbook")
    import openpyxl

    with opened_archive(source.data, source.label) as archive:
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        if any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets):
            raise InputError(f"{source.label} has formulas without values; open and save it again")
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    arrays = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        try:
            arrays.append(
                (
                    sheet.title,
                    table_values(_rows(sheet), source, f"{source.label}, sheet {sheet.title}"),
                )
            )
        except InputError as error:
            if "holds no numbers" not in str(error):
                raise
            notice(f"{source.label}: sheet {sheet.title} holds no numbers and was left out")
    names = [source.stem] if len(arrays) == 1 else [f"{source.stem}_{title}" for title, _ in arrays]
    if not arrays:
        raise InputError(f"{source.label} holds no numbers; put a map on a sheet")
    return [FluenceMap(name, values) for name, (_, values) in zip(names, arrays, strict=True)]


def read_npy(source: Source) -> list[FluenceMap]:
    return named_maps([("", _numpy_array(io.BytesIO(source.data), source.label))], source)


def read_npz(source: Source) -> list[FluenceMap]:
    arrays = []
    with opened_archive(source.data, source.label) as archive:
        if {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            raise InputError(f"{source.label} holds a sparse matrix; save its toarray() instead")
        for member in archive.namelist():
            array = _numpy_array(io.BytesIO(archive.read(member)), f"{source.label}, {member}")
            if array.dtype.kind in "biufc" and array.ndim:
                arrays.append((member.removesuffix(".npy"), array))
            else:
                notice(f"{source.label}: {member} is no matrix of numbers and was left out")
    return named_maps(arrays, source)


def read_json(source: Source) -> list[FluenceMap]:
    """Read matrices, alone, in lists or by name; of a saved result, its target."""
    values = list(json_values(decoded(source.data, source.label), source.label))
    if (
        len(values) == 1
        and isinstance(values[0], dict)
        and {"threshold", "problem"} <= set(values[0])
    ):
        return [stored_instance(values[0], source.stem)]
    return named_maps(_json_matrices("", values[0] if len(values) == 1 else values), source)


def _json_matrices(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        if key := next(
            (k for k in ("target", "values", "data") if isinstance(value.get(k), list)), None
        ):
            yield from _json_matrices(str(value.get("name", name)), value[key])
        elif value and all(_is_column(part) for part in value.values()):  # pandas' own layout
            yield name, list(zip_longest(*(part.values() for part in value.values())))
        else:
            nested = {k: x for k, x in value.items() if isinstance(x, dict) or _depth(x) > 1}
            for key, part in (nested or value).items():
                yield from _json_matrices(key, part)
    elif isinstance(value, list) and value and (isinstance(value[0], dict) or _depth(value) > 2):
        for number, part in enumerate(value, start=1):
            yield from _json_matrices(f"{name}_{number}".lstrip("_"), part)
    elif isinstance(value, list):
        yield name, value


def _is_column(value: Any) -> bool:
    return (
        isinstance(value, dict)
        and all(isinstance(x, int | float) for x in value.values())
        and all(map(str.isdigit, value))
    )


def _depth(value: Any) -> int:
    depth = 0
    while isinstance(value, list) and value:
        value, depth = value[0], depth + 1
    return depth


def _rows(sheet: Any) -> Iterator[Row]:
    for line, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        if line > 3 * MAX_SIDE and any(cell is not None for cell in cells):
            raise InputError(f"sheet {sheet.title} passes the limit of {MAX_SIDE:,} rows; crop it")
        yield Row(line, ["" if cell is None else str(cell) for cell in cells])


def _numpy_array(stream: IO[bytes], label: str) -> Any:
    formats = np.lib.format
    is_first = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (
        formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    )(stream)
    if dtype.hasobject:
        raise InputError(
            f"{label} holds Python objects, which are never unpickled; save plain numbers"
        )
    if math.prod(shape) * max(dtype.itemsize, 8) > MAX_FILE_BYTES or (
        len(shape) == 3 and shape[0] > 10**5
    ):
        raise too_large(label)
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)
