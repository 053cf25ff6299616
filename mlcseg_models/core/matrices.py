"""Turn what users pass as a map into a checked array."""

import numbers
from collections.abc import Sized
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.core.arrays import Matrix, frozen
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY, MAX_SIDE
from mlcseg_models.core.validation import whole_number

DEFAULT_LEVELS = 20


def intensity_matrix(values: ArrayLike, name: str = "a", longest: int = MAX_SIDE) -> Matrix:
    """Return a read-only copy of a map of integers. A flat sequence is taken as one row."""
    table = numeric_table(values, name, longest)
    if table.dtype.kind == "f":
        table = fluence_matrix(table, name, longest)
        _refuse(
            table != np.floor(table),
            table,
            name,
            "intensities must be integers; round the map with mlcseg.quantize",
        )
        matrix = np.minimum(table, MAX_ENTRY + 1).astype(np.int64, order="C")
    else:
        matrix = table.astype(np.int64, order="C")
    unsigned = matrix.view(np.uint64).ravel()  # a negative entry reads as a huge one
    if unsigned.item(unsigned.argmax()) > MAX_ENTRY:
        _refuse_negative(table, name)
        _refuse(
            table > MAX_ENTRY,
            table,
            name,
            f"intensities may not exceed {MAX_ENTRY:,}; scale the map with mlcseg.quantize",
        )
    return frozen(matrix)


def fluence_matrix(
    values: ArrayLike, name: str = "values", longest: int = MAX_SIDE
) -> NDArray[np.float64]:
    """Return a copy of a map of finite, non-negative numbers."""
    table = numeric_table(values, name, longest).astype(np.float64)
    _refuse(~np.isfinite(table), table, name, "give a finite number, and 0 for no dose")
    _refuse_negative(table, name)
    return table


def entrywise(value: Any, shape: tuple[int, ...], name: str, *, clip: bool = False) -> Matrix:
    """Return a matrix of integer limits, given one number for all entries or a matrix.

    Values above ``MAX_ENTRY``, such as infinity, become ``MAX_ENTRY``. With ``clip``, negative
    values become 0.
    """
    if isinstance(value, numbers.Real):
        number: Any = value
        limit = MAX_ENTRY if number > MAX_ENTRY else 0 if clip and number < 0 else number or 0
        return np.full(shape, whole_number(name, limit, 0, MAX_ENTRY), np.int64)
    table = numeric_table(value, name, max(*shape, MAX_SIDE)).astype(np.float64)
    if table.shape != shape:
        raise InputError(
            f"{name} has shape {table.shape} but the map has {shape}; "
            "give one number, or one for each entry"
        )
    table = table.clip(0 if clip else None, MAX_ENTRY)
    _refuse(~((table >= 0) & (table % 1 == 0)), table, name, "give an integer that is at least 0")
    return table.astype(np.int64, order="C")


def within(a: Matrix, distance: Matrix | int) -> tuple[Matrix, Matrix]:
    """Return the least and the greatest map whose entries are at most this far from ``a``."""
    return np.maximum(a - distance, 0), np.minimum(a + distance, MAX_ENTRY)


def quantize(values: ArrayLike, levels: int = DEFAULT_LEVELS) -> NDArray[np.int64]:
    """Scale a map so that its greatest entry is ``levels``, and round it to integers.

    Each entry becomes ``floor(value / maximum * levels + 0.5)``. A map of zeros stays zero.

    Args:
        values: a matrix of finite, non-negative numbers.
        levels: the greatest entry of the result. More levels follow the map more closely, but
            usually need more segments.
    """
    levels = whole_number("levels", levels, 1, MAX_ENTRY)
    fluence = fluence_matrix(values)
    steps: Matrix = np.floor(fluence / (fluence.max() or 1.0) * levels + 0.5).astype(np.int64)
    return steps.ravel() if np.ndim(values) == 1 else steps


def require_shape_fits(rows: int, columns: int, name: str, longest: int = MAX_SIDE) -> None:
    """Refuse a map that is empty or too large."""
    if not rows or not columns:
        raise InputError(f"{name} is empty; give at least one row and one column")
    if rows > longest or columns > longest:
        raise InputError(
            f"{name} is {rows:,}×{columns:,}, past the limit of {longest:,} per side; "
            "crop it or use larger bixels"
        )


def numeric_table(values: Any, name: str, longest: int = MAX_SIDE) -> NDArray[Any]:
    """Return any container of numbers as a two-dimensional array; an array is not copied."""
    table = values if type(values) is np.ndarray else _as_array(values, name)
    if table.ndim == 1:
        table = table[np.newaxis]
    if table.ndim != 2:
        found = f"has {table.ndim} dimensions" if table.ndim else f"is a {type(values).__name__}"
        raise InputError(
            f"{name} {found}; give a matrix of numbers with one row per leaf pair "
            "(for a file, mlcseg.read(path)[0].values)"
        )
    require_shape_fits(table.shape[0], table.shape[1], name, longest)
    if table.dtype.kind in "biuf":
        return table
    # One string makes NumPy turn every entry into text, so look at the originals.
    entries = np.array(values, dtype=object, ndmin=2) if table.dtype.kind in "USc" else table
    return _entries_as_floats(entries, name)


def _as_array(values: Any, name: str) -> NDArray[Any]:
    if hasattr(values, "toarray"):  # a SciPy sparse matrix
        require_shape_fits(values.shape[0], values.shape[-1], name)
        return np.asarray(values.toarray())
    if hasattr(values, "filled"):  # a masked array: masked entries are missing, not data
        return np.asarray(values.astype(np.float64).filled(np.nan))
    try:
        return np.asarray(values)
    except ValueError:
        lengths = [len(row) if isinstance(row, Sized) else None for row in values]
    for i, length in enumerate(lengths):
        if length is None:
            raise InputError(f"{name}[{i}] is not a row; give a list of equally long rows")
        if length != lengths[0]:
            raise InputError(
                f"row {i} of {name} has {length} entries but row 0 has {lengths[0]}; "
                "pad short rows with zeros"
            )
    raise InputError(f"{name} holds a list where a number belongs; give rows of numbers")


def _entries_as_floats(entries: NDArray[Any], name: str) -> NDArray[np.float64]:
    table = np.empty(entries.shape)
    for (i, j), entry in np.ndenumerate(entries):
        if not isinstance(entry, numbers.Real | Decimal | np.bool_):
            raise InputError(f"{name}[{i}, {j}] is {entry!r}; give a number, and 0 for no dose")
        try:
            table[i, j] = float(entry)
        except OverflowError:
            raise InputError(f"{name}[{i}, {j}] is too large; scale the map down") from None
    return table


def _refuse_negative(table: NDArray[Any], name: str) -> None:
    _refuse(table < 0, table, name, "intensities must be non-negative; clip the map at 0")


def _refuse(wrong: NDArray[np.bool_], table: NDArray[Any], name: str, remedy: str) -> None:
    if wrong.any():
        i, j = np.unravel_index(wrong.argmax(), wrong.shape)
        raise InputError(f"{name}[{i}, {j}] is {table[i, j]}; {remedy}")
