"""Converting sparse matrices from files to dense ones, with their indices checked.

SciPy's own conversion trusts the indices, but those in a file may be wrong. Here, indices that do
not fit raise ValueError, IndexError or TypeError.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[Any]


def from_coordinates(shape: Sequence[int], coordinates: Sequence[_Array], data: _Array) -> _Array:
    """Add up the entries at their coordinates."""
    if any(one.shape != data.shape for one in coordinates):
        raise ValueError("the entries do not match their indices")
    dense = np.zeros(shape, bool if data.dtype == bool else float)
    if data.size:
        np.add.at(dense.reshape(-1), np.ravel_multi_index(tuple(coordinates), dense.shape), data)
    return dense


def from_rows(shape: Sequence[int], starts: _Array, columns: _Array, data: _Array) -> _Array:
    """Unpack compressed rows: row ``i`` has the entries from ``starts[i]`` to ``starts[i + 1]``."""
    rows = _row_of_each_entry(starts, shape[0], len(data))
    return from_coordinates(shape, (rows, columns[: len(rows)]), data[: len(rows)])


def from_columns(shape: Sequence[int], starts: _Array, rows: _Array, data: _Array) -> _Array:
    return from_rows(shape[::-1], starts, rows, data).T


def from_blocks(shape: Sequence[int], starts: _Array, columns: _Array, data: _Array) -> _Array:
    _, height, width = data.shape
    rows = _row_of_each_entry(starts, shape[0] // max(height, 1), len(data))
    blocks, i, j = np.nonzero(data[: len(rows)])
    coordinates = rows[blocks] * height + i, columns[blocks] * width + j
    return from_coordinates(shape, coordinates, data[blocks, i, j])


def from_diagonals(shape: Sequence[int], offsets: _Array, data: _Array) -> _Array:
    """Entry ``j`` of a diagonal lies in column ``j``, and may be outside the matrix."""
    if len(offsets) != len(data):
        raise ValueError("the diagonals do not match their offsets")
    diagonals, columns = np.nonzero(data[:, : shape[1]])
    rows = columns - offsets[diagonals]
    inside = (rows >= 0) & (rows < shape[0])
    entries = data[diagonals, columns][inside]
    return from_coordinates(shape, (rows[inside], columns[inside]), entries)


def _row_of_each_entry(starts: _Array, rows: int, entries: int) -> _Array:
    starts = starts.astype(np.int64, casting="same_kind")
    if starts.shape != (rows + 1,) or starts[0] or starts.min() < 0 or starts.max() > entries:
        raise ValueError("the rows do not match their entries")
    return np.repeat(np.arange(rows), np.diff(starts))
