"""From rows of cells to a map: titles, headers, index columns and numbers."""

import re

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.fluence_map import Source, checked_values, notice
from mlcseg.files.tables.cells import (
    BEAM_TITLE,
    TOTAL,
    Row,
    is_numeric,
    parse_number,
    plain_numbers,
    require_one_decimal_sign,
    without_margin,
)
from mlcseg.files.tables.labels import has_index, starts_with_header
from mlcseg.files.tables.sizes import size_numbers
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_SIDE

_NUMBERS = re.compile(r"[\d.]++(?:[,;\s]++[\d.]++)++")


def table_values(rows: list[Row], source: Source, label: str) -> NDArray[np.float64]:
    """Read one map from non-blank rows, leaving out titles, a header, an index and totals."""
    first = next((k for k, row in enumerate(rows) if is_data(row, rows[-1])), None)
    if first is None:
        raise InputError(f"{label} holds no numbers; give one line of numbers per leaf pair")
    heading, body = rows[first - 1] if first else None, rows[first:]
    while len(body[0].cells) > 1 and len(body[-1].cells) == 1 and not is_data(body[-1], body[-1]):
        notice(f"{label}: line {body.pop().line} holds no numbers and was left out")
    if heading and _is_title(heading, body[0], source):
        if _NUMBERS.fullmatch(heading.cells[0]) and not size_numbers(heading.cells):
            notice(
                f"{label}: line {heading.line} has another separator than the rows below it, and "
                "was left out"
            )
        heading = None
    if heading and {"segment", "weight"} <= set(heading.cells):
        raise InputError(f"{label} holds a plan, not a map; give the file of the map instead")
    if heading and any(cell[:1].isdigit() for cell in heading.cells):
        notice(f"{label}: line {heading.line} holds text and was read as a header")
    margin = min(next(j for j, cell in enumerate(row.cells) if cell) for row in body)
    if heading is None and starts_with_header(body, margin, source, label):
        heading = body.pop(0)
    if not body:
        raise InputError(f"{label} holds only a header; add the map, or give --no-header")
    if has_index(heading, body, margin, source, label):
        if len(body) > 1 and TOTAL.fullmatch("".join(body[-1].cells[margin : margin + 1])):
            notice(f"{label}: line {body.pop().line} is a row of totals and was left out")
        margin += 1
    width = max(len(row.cells) for row in body)
    if heading and len(heading.cells) > width:
        notice(f"{label}: line {heading.line} names more columns than the {width} that are filled")
    if len(body) > MAX_SIDE or width - margin > MAX_SIDE:
        raise InputError(f"{label} exceeds the limit of {MAX_SIDE:,} per side; crop it")
    require_one_decimal_sign(body, margin, label)
    breaks = [k for k in range(1, len(body)) if body[k].line > body[k - 1].line + 1]
    if breaks and np.diff([0, *breaks, len(body)]).min() > 1:
        notice(
            f"{label}: its {len(breaks) + 1} blocks of lines were read as one map; "
            "if they are several, put a title such as 'Beam 1' above each"
        )
    values = np.array([_numbers(row, margin, width, label) for row in body])
    return checked_values(
        values, label, lambda i, j: f"line {body[i].line}, column {j + margin + 1}"
    )


def is_data(row: Row, last: Row) -> bool:
    """Say whether a row belongs to the map. It does even with a bad cell, which an error names."""
    first = row.cells[0]
    is_remark = first and not is_numeric(first) and len(row.cells) < len(last.cells)  # "Beam,3"
    return not is_remark and any(map(is_numeric, row.cells))


def _is_title(heading: Row, below: Row, source: Source) -> bool:
    """Say whether the text above the numbers is a title, rather than the names of the columns.

    With spaces as the separator, a title such as "Beam 1" or "rows 3" has several cells.
    """
    if source.header:
        return len(heading.cells) == 1 < len(below.cells)
    cells, numbers = without_margin(heading), without_margin(below)
    is_aligned = len(heading.cells) - len(cells) <= len(below.cells) - len(numbers)
    is_phrase = (BEAM_TITLE.fullmatch(cells[0]) or size_numbers(cells)) and is_numeric(numbers[0])
    return (
        is_aligned and len(heading.cells) < len(below.cells) and bool(len(cells) == 1 or is_phrase)
    )


def _numbers(row: Row, margin: int, width: int, label: str) -> NDArray[np.float64]:
    cells = row.cells[margin:] + [""] * (width - max(len(row.cells), margin))
    if (numbers := plain_numbers(cells)) is not None:
        return numbers
    where = f"{label}, line {row.line}"
    return np.array([parse_number(cell, where, j) for j, cell in enumerate(cells, margin + 1)])
