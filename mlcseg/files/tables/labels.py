"""Deciding whether a table's first row is a header, and its first column an index.

``margin`` is the number of blank columns to the left of the table. The *corner* is the header's
cell above the index column.
"""

import re

import numpy as np

from mlcseg.core.fluence_map import Source, notice
from mlcseg.files.tables.cells import MISSING, NUMBER, Row, parse_number

_INDEX_NAME = re.compile(
    r"|rows?|lea(f|ves).*|index|idx|id|pair|unnamed.*|.*[/\\].*|(y|pos|position)([\W_]+[cm]m\W?)?",
    re.IGNORECASE,
)
# How to overrule each guess, on the command line and in Python.
_IF_HEADER = "if it is a header, give --header (header=True)"
_IF_NO_HEADER = "if it is data, give --no-header (header=False)"
_IF_INDEX = "if it labels the rows, give --index (index=True)"
_IF_NO_INDEX = "if it is data, give --no-index (index=False)"


def _progression(cells: list[str]) -> tuple[float, float] | None:
    """The start and step of two or more evenly spaced, distinct numbers."""
    if len(cells) < 2 or not all(map(NUMBER.fullmatch, cells)):
        return None
    numbers = np.array([parse_number(cell, "", 0) for cell in cells])
    with np.errstate(invalid="ignore"):
        steps = np.diff(numbers)
    return (numbers[0], steps[0]) if steps[0] and np.allclose(steps, steps[0]) else None


def _counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return cells == ["0"] or _progression(cells) in ((0, 1), (1, 1))


def is_scale(cells: list[str]) -> bool:
    """Say whether the cells look like the labels of an axis, which are evenly spaced.

    Any two numbers are evenly spaced, so two cells must also count up from 0 or 1.
    """
    return bool(_progression(cells)) if len(cells) > 2 else _counts_up(cells)


def starts_with_header(body: list[Row], margin: int, source: Source, label: str) -> bool:
    """Decide whether the first row of numbers is a header, and note a doubtful decision."""
    if source.header is not None or len(body) == 1:
        return bool(source.header)
    cells, below = body[0].cells[margin:], body[1].cells[margin:]
    where = f"{label}: line {body[0].line}"
    counts = bool(_progression(cells[1:])) or cells[1:] == ["0"]
    if MISSING.fullmatch(cells[0]) or _is_first_label(cells[0], below[0] if below else ""):
        return False
    labelled = _labels_rows(body[1:], margin) or (len(cells) > 3 and _is_sorted(body[1:], margin))
    if counts and _INDEX_NAME.fullmatch(cells[0]) and (cells[0] or labelled):
        if not (cells[0] or is_scale(cells[1:])):
            notice(f"{where} starts with a blank and was read as a header; {_IF_NO_HEADER}")
        return True
    if len(cells) == len(below) - 1 > 1:  # no cell above the index, or a number is missing
        if is_header := is_scale(cells) and labelled:
            notice(f"{where} is one cell short and was read as a header; {_IF_NO_HEADER}")
        return is_header
    if not _counts_up(cells) or not all(map(str.isdigit, cells)):
        return False
    stands_out = not all(cell.isdigit() for row in body[1:] for cell in row.cells[margin:])
    is_header = len(cells) > 1 and (
        stands_out or (_progression(cells) == (0, 1) and len(cells) > 2)
    )
    if is_header or len(cells) > 3 or cells[0] == "0":
        assumed, remedy = ("a header", _IF_NO_HEADER) if is_header else ("data", _IF_HEADER)
        notice(f"{where} counts up and was read as {assumed}; {remedy}")
    return is_header


def _is_first_label(cell: str, below: str) -> bool:
    """Say whether a cell labels its own row, as "leaf 1" above "leaf 2" does."""
    words = {re.sub(r"[-+.,\d]+", "0", one) for one in (cell, below)}
    return len(words) == 1 and cell != below and _are_names([cell])


def _first_cells(body: list[Row], margin: int) -> list[str]:
    return [row.cells[margin] if len(row.cells) > margin else "" for row in body]


def _is_sorted(body: list[Row], margin: int) -> bool:
    firsts = _first_cells(body, margin)
    if len(firsts) < 3 or not all(map(NUMBER.fullmatch, firsts)):
        return False
    numbers = [parse_number(cell, "", 0) for cell in firsts]
    return sorted(set(numbers)) in (numbers, numbers[::-1])


def _labels_rows(body: list[Row], margin: int) -> bool:
    firsts = _first_cells(body, margin)
    return bool(_progression(firsts)) or firsts == ["0"] or _are_names(firsts)


def _are_names(cells: list[str]) -> bool:
    return all(c and not (NUMBER.fullmatch(c) or MISSING.fullmatch(c)) for c in cells)


def has_index(
    heading: Row | None, body: list[Row], margin: int, source: Source, label: str
) -> bool:
    """Decide whether the first column labels the rows, and note a doubtful decision."""
    if source.index is not None or len(body[0].cells) == margin + 1:
        return bool(source.index)
    firsts = _first_cells(body, margin)
    if _are_names(firsts) and (len(body) > 1 or heading):
        return True
    if heading and len(heading.cells) > margin:
        corner, *others = (re.sub(r"\d", "", cell) for cell in heading.cells[margin:])
        stands_apart = not heading.cells[margin] or (corner and corner not in others)
        if stands_apart and _INDEX_NAME.fullmatch(corner):  # unlike "leaf1, leaf2, …"
            return True
        if len(heading.cells) == len(body[0].cells) - 1 and _labels_rows(body, margin):
            if not (_counts_up(firsts) or _are_names(firsts)):
                notice(f"{label}: the unnamed first column was left out; {_IF_NO_INDEX}")
            return True
    if not _counts_up(firsts) or not all(map(str.isdigit, firsts)):
        if heading and _is_sorted(body, margin):
            notice(f"{label}: the first column is in order but was read as data; {_IF_INDEX}")
        return False
    stands_out = not all(cell.isdigit() for row in body for cell in row.cells[margin + 1 :])
    is_index = len(body) > 2 and (stands_out or (_progression(firsts) == (0, 1) and len(body) > 3))
    if len(body) > 2:
        assumed, remedy = ("an index", _IF_NO_INDEX) if is_index else ("data", _IF_INDEX)
        notice(f"{label}: the first column counts up and was read as {assumed}; {remedy}")
    return is_index
