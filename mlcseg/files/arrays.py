"""Files of arrays: workbooks and JSON."""

import io
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from mlcseg.core.disk import opened_archive
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files.cells import Row
from mlcseg.files.named_arrays import named_maps
from mlcseg.files.results import json_values, stored_instance
from mlcseg.files.tables import table_values
from mlcseg.files.text import decoded
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_SIDE

_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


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
