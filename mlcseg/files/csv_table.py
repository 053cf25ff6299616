"""Plain CSV: one line per leaf pair, numbers separated by commas."""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.errors import InputError
from mlcseg_models.limits import MAX_SIDE

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def parse_csv(text: str, source: str) -> NDArray[np.float64]:
    rows: list[NDArray[np.float64]] = []
    first_line = 0
    for line, cells in _records(text, source):
        if len(rows) == MAX_SIDE or len(cells) > MAX_SIDE:
            raise InputError(
                f"{source}, line {line}: the map passes the limit of {MAX_SIDE:,} per side; "
                "crop it or use larger bixels"
            )
        numbers = [
            parse_number(cell, f"{source}, line {line}", j) for j, cell in enumerate(cells, start=1)
        ]
        rows.append(np.array(numbers))
        first_line = first_line or line
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{source}, line {line} has {len(cells)} numbers but line {first_line} has "
                f"{len(rows[0])}; pad short rows with zeros"
            )
    if not rows:
        raise InputError(f"{source} holds no numbers; give one line of numbers per leaf pair")
    if len(rows) > 1 and len(rows[0]) > 3 and rows[0][0] <= 1 and (np.diff(rows[0]) == 1).all():
        warnings.warn(
            f"{source}: line {first_line} counts up like a header but was read as data; "
            "delete it if it is a header",
            stacklevel=3,
        )
    return np.array(rows)


def _records(text: str, source: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each line that holds something, without its trailing separators."""
    reader = csv.reader(io.StringIO(text), skipinitialspace=True)
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}; give plain CSV") from None


def parse_number(cell: str, row: str, column: int) -> float:
    if not cell:
        cause = "the cell is blank; write 0 for no dose, and leave out headers and index columns"
    elif not _NUMBER.fullmatch(cell) or math.isinf(value := float(cell)):
        cause = (
            f"{cell[:40]!r} is not a number; give only numbers, with decimal points, "
            "separated by commas"
        )
    elif value < 0:
        cause = f"{cell[:40]} is negative; clip the map at 0"
    else:
        return value
    raise InputError(f"{row}, column {column}: {cause}")
