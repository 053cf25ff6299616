"""From rows of cells to a map: titles, headers, index columns and numbers."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.fluence_map import Source, checked_values, notice
from mlcseg.files.cells import MISSING, NUMBER, Row, parse_number
from mlcseg.files.labels import has_index, starts_with_header
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_SIDE

_PLAIN = re.compile(r"[-+0-9.eE]*")
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_SPARE = 1000  # room for titles and labels beyond the limit on a side


def table_values(lines: Iterable[Row], source: Source, label: str) -> NDArray[np.float64]:
    rows = _filled_rows(lines, label)
    first = next((k for k, row in enumerate(rows) if _is_data(row, rows[-1])), None)
    if first is None:
        raise InputError(f"{label} holds no numbers; give one line of numbers per leaf pair")
    heading, body = rows[first - 1] if first else None, rows[first:]
    while len(body[0].cells) > 1 and len(body[-1].cells) == 1 and not _is_data(body[-1], body[-1]):
        notice(f"{label}: line {body.pop().line} holds no numbers and was left out")
    if heading and len(heading.cells) == 1 < len(body[0].cells):
        heading = None  # a title
    if heading and {"segment", "weight"} <= set(heading.cells):
        raise InputError(f"{label} holds a plan, not a map; leave it out")
    if heading and any(cell[:1].isdigit() for cell in heading.cells):
        notice(f"{label}: line {heading.line} holds text and was read as a header")
    margin = min(next(j for j, cell in enumerate(row.cells) if cell) for row in body)
    if heading is None and starts_with_header(body, margin, source, label):
        heading = body.pop(0)
    if not body:
        raise InputError(f"{label} holds only a header; add the map, or give --no-header")
    if has_index(heading, body, margin, source, label):
        if len(body) > 1 and _TOTAL.fullmatch("".join(body[-1].cells[margin : margin + 1])):
            notice(f"{label}: line {body.pop().line} sums up the others and was left out")
        margin += 1
    width = max(len(row.cells) for row in body)
    if heading and len(heading.cells) > width:
        notice(f"{label}: line {heading.line} names more columns than the {width} that are filled")
    if len(body) > MAX_SIDE or width - margin > MAX_SIDE:
        raise InputError(f"{label} passes the limit of {MAX_SIDE:,} per side; crop it")
    _require_one_decimal_sign(body, margin, label)
    breaks = [k for k in range(1, len(body)) if body[k].line > body[k - 1].line + 1]
    if breaks and np.diff([0, *breaks, len(body)]).min() > 1:
        notice(f"{label}: its {len(breaks) + 1} blocks of lines were read as one map")
    values = np.array([_numbers(row, margin, width, label) for row in body])
    return checked_values(
        values, label, lambda i, j: f"line {body[i].line}, column {j + margin + 1}"
    )


def _filled_rows(lines: Iterable[Row], label: str) -> list[Row]:
    rows = []
    for line, cells in lines:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
        if max(len(rows), len(cells)) > MAX_SIDE + _SPARE:
            raise InputError(
                f"{label}, line {line}: past the limit of {MAX_SIDE:,} per side; crop it"
            )
    return rows


def _is_data(row: Row, last: Row) -> bool:
    """A row of the map with a bad cell is still data, so that the cell gets named."""
    numeric = [bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell)) for cell in row.cells]
    is_remark = row.cells[0] and not numeric[0] and len(row.cells) < len(last.cells)  # "Beam,3"
    return any(numeric) and not is_remark


def _require_one_decimal_sign(body: list[Row], margin: int, label: str) -> None:
    """With both signs in one file, one of them separates thousands."""
    texts = [
        (row.line, "".join(filter(NUMBER.fullmatch, row.cells[margin:])))
        for row in body
        if "," in "".join(row.cells)
    ]
    grouped = [cell for row in body if texts for cell in row.cells[margin:] if "," in cell]
    if grouped and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in grouped):
        notice(f"{label}: {grouped[0]} was read with a decimal comma; remove commas for thousands")
    comma = next((line for line, text in texts if "," in text), None)
    if comma and any("." in "".join(row.cells[margin:]) for row in body):
        raise InputError(
            f"{label}, line {comma}: the numbers hold both commas and points; "
            "write them with one decimal sign and no thousands separators"
        )


def _numbers(row: Row, margin: int, width: int, label: str) -> NDArray[np.float64]:
    cells = row.cells[margin:] + [""] * (width - max(len(row.cells), margin))
    if all(cells) and _PLAIN.fullmatch("".join(cells)):
        try:
            return np.array(cells, np.float64)
        except ValueError:
            pass
    where = f"{label}, line {row.line}"
    return np.array([parse_number(cell, where, j) for j, cell in enumerate(cells, margin + 1)])
