"""``FluenceMap`` and ``Geometry``, and the checks and notes that all file readers share."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import numeric_table
from mlcseg_models.core.validation import non_negative_number, switch

_NOISE = 1e-5  # negative values up to this share of the maximum are an optimiser's rounding errors
_INTERNAL_PACKAGES = "mlcseg", "mlcseg_models", "mlcseg_solvers", "contextlib"


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """The position and size of a map's bixels.

    Lengths are in millimetres, measured at the isocentre (the point about which the machine
    rotates) in the collimator's coordinate system.

    Attributes:
        row_edges: The boundaries of the leaf pairs, in ascending order. There is one more boundary
            than the map has rows.
        column_edges: The boundaries of the columns along the leaves' direction of travel, in
            ascending order.
        axis: The axis along which the leaves travel, ``"X"`` or ``"Y"``.
        unit: The unit of the map's values: ``"MU"`` for monitor units, or ``"relative"``.
    """

    row_edges: tuple[float, ...]
    column_edges: tuple[float, ...]
    axis: str = "X"
    unit: str = "relative"
    _dicom: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class FluenceMap:
    """A fluence map with a name, as ``read`` and ``samples`` return it.

    Most problems need integers, so pass ``quantize(one.values, levels)`` to them.

    Attributes:
        name: The name under which the map appears in tables, pictures and saved results. ``read``
            derives it from the name of the file.
        values: A matrix of non-negative numbers, with one row for each leaf pair.
        geometry: The position and size of the bixels, or ``None`` if the file does not give them.
    """

    name: str
    values: NDArray[np.float64]
    geometry: Geometry | None = None
    _file: Path | None = field(default=None, kw_only=True)  # which ``save`` must not overwrite

    def __post_init__(self) -> None:
        if not isinstance(self.values, np.ndarray):
            vars(self)["values"] = checked_values(self.values, str(self.name), marks_absent=False)

    def __repr__(self) -> str:
        return f"<FluenceMap {self.name!r}, {'×'.join(map(str, np.shape(self.values)))}>"


@dataclass(frozen=True)
class Source:
    """The input of a reader: the bytes of a file, and the options that ``read`` was given.

    Attributes:
        label: What messages call the file.
        stem: The file's name without its extension, after which its maps are named.
    """

    data: bytes
    label: str
    stem: str
    header: bool | None = None
    index: bool | None = None
    bixel_width: float | None = None
    leaf_width: float | None = None

    def __post_init__(self) -> None:
        for name in ("header", "index"):
            if getattr(self, name) is not None:
                switch(name, getattr(self, name))
        for name in ("bixel_width", "leaf_width"):
            require_length(name, getattr(self, name))


def level_size(source: FluenceMap, a: NDArray[Any]) -> float:
    """Return the size of one level of the quantised map ``a``, in the units of ``source``."""
    is_quantised = a.dtype.kind == "i" and a.any()
    return float(source.values.max() / a.max()) if is_quantised else 1


def dicom_values(geometry: Geometry) -> Mapping[str, Any]:
    """Return the DICOM attributes of the source beam, which are needed to write it back."""
    return geometry._dicom


def with_dicom_values(geometry: Geometry, values: Mapping[str, Any]) -> Geometry:
    return replace(geometry, _dicom=values)


def file_of(source: FluenceMap) -> Path | None:
    return source._file


def with_file(source: FluenceMap, file: Path) -> FluenceMap:
    return replace(source, _file=file)


def distinct_names(names: Iterable[str]) -> list[str]:
    """Make names unique by numbering the repeats: ``beam``, ``beam (2)``, and so on."""
    taken: dict[str, int] = {}
    for name in names:
        free = name
        while free in taken:
            taken[name] += 1
            free = f"{name} ({taken[name]})"
        taken[free] = 1
    return list(taken)


def require_length(name: str, millimetres: float | None) -> None:
    if millimetres is not None and non_negative_number(name, millimetres, below=1e4) < 0.01:
        raise InputError(f"{name} is {millimetres}; give at least 0.01 mm")


def notice(message: str) -> None:
    """Tell the user what was assumed or changed. The command line prints this as a note.

    The warning is attributed to the line of the user's code that called the library.
    """
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INTERNAL_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextmanager
def doubting(label: str, doubt: str, remedy: str = "") -> Iterator[None]:
    """Report a reason to doubt that the data being read is a map.

    ``doubt`` continues a sentence whose subject is the data, as in "looks like a list". If the
    reading fails, the doubt is added to the error. Otherwise it becomes a note, followed by
    ``remedy``. An empty ``doubt`` reports nothing.
    """
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}. It {doubt}") if doubt else error from None
    if doubt:
        notice(f"{label} was read as a map, but {doubt}{remedy}")


def checked_values(
    values: ArrayLike,
    label: str,
    place: Callable[[int, int], str] | None = None,
    *,
    marks_absent: bool = True,
) -> NDArray[np.float64]:
    """Return the values as a matrix of finite, non-negative floats, or raise ``InputError``.

    Tiny negative values are clipped to 0. With ``marks_absent``, −1 stands for an absent beamlet
    and is read as 0, provided that no other value is wrong. ``place(i, j)`` says where an entry
    stands in the file, for the error message.
    """
    table = numeric_table(values, label).astype(np.float64)
    with np.errstate(invalid="ignore"):
        wrong = ~np.isfinite(table) | (
            table < -_NOISE * np.where(np.isfinite(table), table, 0).max(initial=0)
        )
    if marks_absent and (absent := table == -1).any():
        wrong &= ~absent
        if not wrong.any():
            count = np.count_nonzero(absent)
            notice(
                f"{label}: -1 was taken to mark an absent beamlet, and read as 0 ({count} in all)"
            )
            table[absent] = 0
    if wrong.any():
        i, j = np.argwhere(wrong)[0].tolist()
        where = place(i, j) if place else f"row {i + 1}, column {j + 1}"
        cause = (
            "is negative; clip the map at 0"
            if table[i, j] < 0
            else "is not a finite number; write 0 for no dose"
        )
        raise InputError(f"{label}, {where}: {table[i, j]:g} {cause}")
    if count := np.count_nonzero(table < 0):
        notice(
            f"{label}: clipped tiny negative values to 0 ({count} in all; the lowest was "
            f"{table.min():g})"
        )
    return np.maximum(table, 0) + 0.0
