"""A table's rows, and the numbers in its cells."""

import re
from typing import NamedTuple

from mlcseg_models.core.errors import InputError

NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eEdD][-+]?\d+)?", re.ASCII)
MISSING = re.compile(r"[-+]?(nan|inf\w*|n/?a|null|none|#\S+)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def parse_number(cell: str, row: str, column: int) -> float:
    if NUMBER.fullmatch(cell):
        return float(cell.lower().replace(",", ".").replace("d", "e"))
    cause = f"{cell[:40]!r} is not a number; write one, without units or thousands separators"
    blank = "the cell is blank; write 0 for no dose, and pad short rows with zeros"
    raise InputError(f"{row}, column {column}: {cause if cell else blank}")
