"""A table's rows, and the numbers in its cells."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mlcseg.core.fluence_map import notice
from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_SIDE

NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
MISSING = re.compile(r"[-+]?(nan|inf\w*|n/?a|null|none|#\S+)", re.IGNORECASE)
TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
BEAM_WORDS = "beam|field|feld|strahl|faisceau|champ|campo|fascio|haz|feixe|veld|bundel"
BEAM_TITLE = re.compile(  # "Beam 2", or its first word
    rf"\W*({BEAM_WORDS}|map|matrix|gantry|angle|block|slice|layer|fluence)(?![^\W\d_]|/)",
    re.IGNORECASE,
)
MAX_LINES = 2_000_000  # in a list of beamlets, or in all the maps of a file
_MAX_CELLS = 26_000_000
_LONGEST_ROW = MAX_SIDE + 1000  # with room for margins and labels
_PLAIN = re.compile(r"[-+0-9.eE]*")


class Row(NamedTuple):
    """The cells of a row, and its line number in the file, counted from 1."""

    line: int
    cells: list[str]


def filled_rows(lines: Iterable[Row], label: str) -> list[Row]:
    """Drop blank rows, and the blank cells that end a row."""
    rows, count = [], 0
    for line, cells in lines:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
        if len(cells) > _LONGEST_ROW:
            raise InputError(
                f"{label}, line {line} exceeds the limit of {MAX_SIDE:,} per side; crop the map"
            )
        if len(rows) > MAX_LINES or (count := count + len(cells)) > _MAX_CELLS:
            raise InputError(
                f"{label} exceeds the limit of {MAX_LINES:,} lines or {_MAX_CELLS:,} cells; split "
                "it"
            )
    return rows


def is_numeric(cell: str) -> bool:
    """Whether the cell holds a number, or stands for a missing one."""
    return bool(NUMBER.fullmatch(cell) or MISSING.fullmatch(cell))


def without_margin(row: Row) -> list[str]:
    """Return a row's cells without the blank ones at its start."""
    return row.cells if row.cells[0] else row.cells[next(j for j, c in enumerate(row.cells) if c) :]


def plain_numbers(cells: list[str]) -> Reals | None:
    """Convert many cells at once, or return ``None`` if one of them needs ``parse_number``."""
    if all(cells) and _PLAIN.fullmatch("".join(cells)):
        try:
            return np.array(cells, np.float64)
        except ValueError:
            pass
    return None


def require_one_decimal_sign(body: list[Row], margin: int, label: str) -> None:
    """Refuse a table with both commas and points, since one of them must separate thousands."""
    texts = [
        (row.line, "".join(filter(NUMBER.fullmatch, row.cells[margin:])))
        for row in body
        if "," in "".join(row.cells)
    ]
    grouped = [cell for row in body if texts for cell in row.cells[margin:] if "," in cell]
    if grouped and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in grouped):
        notice(
            f"{label}: {grouped[0]} was read with a decimal comma; if the commas separate "
            "thousands, remove them"
        )
    comma = next((line for line, text in texts if "," in text), None)
    if comma and any("." in "".join(row.cells[margin:]) for row in body):
        raise InputError(
            f"{label}, line {comma}: the numbers hold both commas and points; "
            "write them with one decimal sign and no thousands separators"
        )


def parse_number(cell: str, row: str, column: int) -> float:
    if NUMBER.fullmatch(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    cause = f"{cell[:40]!r} is not a number; write one, without units or thousands separators"
    blank = "the cell is blank; write 0 for no dose, and pad short rows with zeros"
    raise InputError(f"{row}, column {column}: {cause if cell else blank}")
