"""MiniZinc data files, as in the "radiation" benchmarks."""

import re

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.fluence_map import FluenceMap, Source, checked_values
from mlcseg.files.tables.cells import parse_number
from mlcseg.files.text import decoded
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import require_shape_fits

_COMMENT = re.compile(r"%[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_MATRIX = re.compile(r"\[\s*\|(.*)\|\s*\]", re.DOTALL)
_ARRAY_2D = re.compile(r"array2d\s*\(([^,]*),([^,]*),\s*\[(.*)\]\s*\)", re.DOTALL)
_RANGE = re.compile(r"\s*(\w+)\s*\.\.\s*(\w+)\s*")


def read_dzn(source: Source) -> list[FluenceMap]:
    values = _matrix(decoded(source.data, source.label), source.label)
    return [FluenceMap(source.stem, checked_values(values, source.label))]


def _matrix(text: str, source: str) -> NDArray[np.float64]:
    """Read the matrix called ``Intensity``, or the only one, as ``[| … |]`` or ``array2d``."""
    items = (item.partition("=") for item in _COMMENT.sub(" ", text).split(";"))
    values = {name.strip(): value.strip() for name, equals, value in items if equals}
    matrices = {
        name: found
        for name, value in values.items()
        if (found := _MATRIX.fullmatch(value) or _ARRAY_2D.fullmatch(value))
    }
    if len(matrices) != 1 and "Intensity" not in matrices:
        raise InputError(
            f"{source} holds {len(matrices)} complete matrices; give one, as in "
            "Intensity = [| 1, 2 | 3, 4 |];"
        )
    found = matrices.get("Intensity") or next(iter(matrices.values()))
    if found.re is _MATRIX:
        rows = [_cells(row) for row in found[1].split("|")]
        sizes = [values.get(name, "") for name in "mn"]
    else:
        sizes = [str(_extent(found[k], values, source)) for k in (1, 2)]
        cells, width = _cells(found[3]), int(sizes[1])
        rows = [cells[k : k + width] for k in range(0, len(cells), width)]
    require_shape_fits(len(rows), len(rows[0]) if rows else 0, source)
    expected = [int(size) if _is_count(size) else None for size in sizes]
    if expected[0] not in (None, len(rows)):
        raise InputError(
            f"{source} declares {expected[0]} rows but has {len(rows)}; correct the size or the "
            "matrix"
        )
    for i, row in enumerate(rows, start=1):
        if len(row) != (width := expected[1] or len(rows[0])):
            raise InputError(f"{source}, row {i} has {len(row)} numbers, not {width}; correct it")
    return np.array(
        [
            [parse_number(cell, f"{source}, row {i}", j) for j, cell in enumerate(row, start=1)]
            for i, row in enumerate(rows, start=1)
        ]
    )


def _cells(text: str) -> list[str]:
    return [cell.strip() for cell in text.strip().removesuffix(",").split(",") if text.strip()]


def _is_count(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", text))


def _extent(text: str, values: dict[str, str], source: str) -> int:
    """Return the length of a range such as ``1..5`` or ``1..m``, looking names up in ``values``."""
    ends = _RANGE.fullmatch(values.get(text.strip(), text))
    first, last = (values.get(end, end) for end in ends.groups()) if ends else ("", "")
    if not (_is_count(first) and _is_count(last) and int(first) <= int(last)):
        raise InputError(f"{source}: cannot read the range {text.strip()[:40]!r}; write it as 1..5")
    return int(last) - int(first) + 1
