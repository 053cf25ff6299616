"""Excel workbooks: the maps on each sheet."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mlcseg.core.disk import opened_archive
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files.tables.blocks import table_maps
from mlcseg.files.tables.cells import MAX_LINES, Row
from mlcseg_models.core.errors import InputError

_FORMULA_WITHOUT_VALUE = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')


def read_workbook(source: Source) -> list[FluenceMap]:
    require("openpyxl", "files", "reading a workbook")
    import openpyxl

    with opened_archive(source.data, source.label) as archive:
        sheets = (name for name in archive.namelist() if "worksheets/" in name)
        if any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets):
            raise InputError(
                f"{source.label} has formulas without values; open it in a spreadsheet program and "
                "save it again"
            )
    book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
    found = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        label = f"{source.label}, sheet {sheet.title}"
        try:
            found[sheet.title] = table_maps(_rows(sheet, label), source, "", label)
        except InputError as error:
            if not str(error).startswith(f"{label} holds no numbers"):
                raise
            notice(f"{source.label}: sheet {sheet.title} holds no numbers and was left out")
    if not found:
        raise InputError(f"{source.label} holds no numbers; put a map on a sheet")
    return [
        replace(one, name=source.stem + f"_{title}" * (len(found) > 1) + one.name)
        for title, maps in found.items()
        for one in maps
    ]


def _rows(sheet: Any, label: str) -> Iterator[Row]:
    for line, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        if line > MAX_LINES:
            raise InputError(f"{label} exceeds the limit of {MAX_LINES:,} lines; split or crop it")
        yield Row(line, ["" if cell is None else str(cell) for cell in cells])
