"""From rows of cells to a map: titles, headers, index columns and numbers."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg.files.fluence_map import Source, checked_values, notice
from mlcseg_models.errors import InputError
from mlcseg_models.limits import MAX_SIDE

_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
_PLAIN = re.compile(r"[-+0-9.eE]*")
_MISSING = re.compile(r"[-+]?(nan|inf\w*|n/?a|null|none|#\S+)", re.IGNORECASE)
_INDEX_NAME = re.compile(
    r"|rows?|lea(f|ves).*|index|idx|id|pair|unnamed.*|.*[/\\].*", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_SPARE = 1000  # room for titles and labels beyond the limit on a side


class Row(NamedTuple):
    line: int
    cells: list[str]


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
    margin = min(next(j for j, cell in enumerate(row.cells) if cell) for row in body)
    if heading is None and _starts_with_header(body, margin, source, label):
        heading = body.pop(0)
    if not body:
        raise InputError(f"{label} holds only a header; add the map, or give --no-header")
    if _has_index(heading, body, margin, source, label):
        if len(body) > 1 and _TOTAL.fullmatch("".join(body[-1].cells[margin : margin + 1])):
            notice(f"{label}: line {body.pop().line} sums up the others and was left out")
        margin += 1
    width = max(len(row.cells) for row in body)
    if heading and len(heading.cells) > width:
        notice(f"{label}: line {heading.line} names more columns than the {width} that are filled")
    if len(body) > MAX_SIDE or width - margin > MAX_SIDE:
        raise InputError(f"{label} passes the limit of {MAX_SIDE:,} per side; crop it")
    _require_one_decimal_sign(body, margin, label)
    values = np.array([_numbers(row, margin, width, label) for row in body])
    return checked_values(
        values, label, lambda i, j: f"line {body[i].line}, column {j + margin + 1}"
    )


def parse_number(cell: str, row: str, column: int) -> float:
    if _NUMBER.fullmatch(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    cause = f"{cell[:40]!r} is not a number; write one, without units or thousands separators"
    blank = "the cell is blank; write 0 for no dose, and pad short rows with zeros"
    raise InputError(f"{row}, column {column}: {cause if cell else blank}")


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
    numeric = [bool(_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell)) for cell in row.cells]
    is_remark = row.cells[0] and not numeric[0] and len(row.cells) < len(last.cells)  # "Beam,3"
    return any(numeric) and not is_remark


def _progression(cells: list[str]) -> tuple[float, float] | None:
    """The start and step of two or more evenly spaced, distinct numbers."""
    if len(cells) < 2 or not all(map(_NUMBER.fullmatch, cells)):
        return None
    numbers = np.array([parse_number(cell, "", 0) for cell in cells])
    with np.errstate(invalid="ignore"):
        steps = np.diff(numbers)
    return (numbers[0], steps[0]) if steps[0] and np.allclose(steps, steps[0]) else None


def _starts_with_header(body: list[Row], margin: int, source: Source, label: str) -> bool:
    if source.header is not None or len(body) == 1:
        return bool(source.header)
    cells, below = body[0].cells[margin:], body[1].cells[margin:]
    counts = bool(_progression(cells[1:])) or cells[1:] == ["0"]
    if _MISSING.fullmatch(cells[0]):
        return False
    if counts and _INDEX_NAME.fullmatch(cells[0]) and (cells[0] or _labels_rows(body[1:], margin)):
        return True
    if (run := _progression(cells)) and len(cells) == len(below) - 1:  # no cell above the index
        return True
    if run not in ((0, 1), (1, 1)) or not all(map(str.isdigit, cells)):
        return False
    stands_out = not all(cell.isdigit() for row in body[1:] for cell in row.cells[margin:])
    is_header = stands_out or (run == (0, 1) and len(cells) > 2)
    if is_header or len(cells) > 3:
        assumed, flag = ("a header", "--no-header") if is_header else ("data", "--header")
        notice(f"{label}: line {body[0].line} counts up and was read as {assumed}; {flag} decides")
    return is_header


def _labels_rows(body: list[Row], margin: int) -> bool:
    firsts = [row.cells[margin] if len(row.cells) > margin else "" for row in body]
    return bool(_progression(firsts)) or firsts == ["0"] or _are_names(firsts)


def _are_names(cells: list[str]) -> bool:
    return all(c and not (_NUMBER.fullmatch(c) or _MISSING.fullmatch(c)) for c in cells)


def _has_index(
    heading: Row | None, body: list[Row], margin: int, source: Source, label: str
) -> bool:
    if source.index is not None or len(body[0].cells) == margin + 1:
        return bool(source.index)
    firsts = [row.cells[margin] if len(row.cells) > margin else "" for row in body]
    if _are_names(firsts) and (len(body) > 1 or heading):
        return True
    if heading and len(heading.cells) > margin and _labels_rows(body, margin):
        corner = heading.cells[margin]
        if len(heading.cells) == len(body[0].cells) - 1 or _INDEX_NAME.fullmatch(corner):
            return True
    if (run := _progression(firsts)) not in ((0, 1), (1, 1)) or not all(map(str.isdigit, firsts)):
        return False
    stands_out = not all(cell.isdigit() for row in body for cell in row.cells[margin + 1 :])
    is_index = len(body) > 2 and (stands_out or (run == (0, 1) and len(body) > 3))
    if len(body) > 2:
        assumed, flag = ("an index", "--no-index") if is_index else ("data", "--index")
        notice(f"{label}: the first column counts up and was read as {assumed}; {flag} decides")
    return is_index


def _require_one_decimal_sign(body: list[Row], margin: int, label: str) -> None:
    """With both signs in one file, one of them separates thousands."""
    texts = [
        (row.line, "".join(filter(_NUMBER.fullmatch, row.cells[margin:])))
        for row in body
        if "," in "".join(row.cells)
    ]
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
