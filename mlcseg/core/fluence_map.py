"""A map as a file gives it, and the checks that every reader's numbers pass."""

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

NOISE = 1e-5  # negative values up to this share of the maximum are an optimiser's rounding


@dataclass(frozen=True, kw_only=True)
class Geometry:
    """Where a map lies, in millimetres at the isocentre, in the collimator's frame.

    Attributes:
        row_edges: the boundaries of the leaf pairs, ascending; one more than there are rows.
        column_edges: the boundaries of the bixels along the leaves' travel, ascending.
        axis: ``X`` or ``Y``, along which the leaves travel.
        unit: of the map's values: ``MU`` or ``relative``.
    """

    row_edges: tuple[float, ...]
    column_edges: tuple[float, ...]
    axis: str = "X"
    unit: str = "relative"
    _dicom: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class FluenceMap:
    """A named map with one row per leaf pair, and its geometry if the file has one."""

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
    """A file's bytes and name, and what the user said about reading it."""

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
    """Return what one unit of ``a``, the map as it is solved, is in the units of its source."""
    is_quantised = a.dtype.kind == "i" and a.any()
    return float(source.values.max() / a.max()) if is_quantised else 1


def dicom_values(geometry: Geometry) -> Mapping[str, Any]:
    """Return what a DICOM source said beyond the geometry, for writing it back."""
    return geometry._dicom


def with_dicom_values(geometry: Geometry, values: Mapping[str, Any]) -> Geometry:
    return replace(geometry, _dicom=values)


def file_of(source: FluenceMap) -> Path | None:
    return source._file


def with_file(source: FluenceMap, file: Path) -> FluenceMap:
    return replace(source, _file=file)


def distinct_names(names: Iterable[str]) -> list[str]:
    """Number the namesakes, such as files of one name in two folders."""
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
    warnings.warn(message, stacklevel=3)


@contextmanager
def doubting(label: str, doubt: str, way_out: str = "") -> Iterator[None]:
    """Add a doubt that something is a map to the error in reading it, or else note it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{error}. It {doubt}") if doubt else error from None
    if doubt:
        notice(f"{label} was read as a map, but {doubt}{way_out}")


def checked_values(
    values: ArrayLike,
    label: str,
    place: Callable[[int, int], str] | None = None,
    *,
    marks_absent: bool = True,
) -> NDArray[np.float64]:
    """Refuse what is no finite, non-negative matrix, but clip noise.

    With ``marks_absent``, −1 stands for an absent beamlet, unless other values are negative too.
    """
    table = numeric_table(values, label).astype(np.float64)
    with np.errstate(invalid="ignore"):
        wrong = ~np.isfinite(table) | (
            table < -NOISE * np.where(np.isfinite(table), table, 0).max(initial=0)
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
            "is negative; clip the map at 0" if table[i, j] < 0 else "is no dose; write 0 for none"
        )
        raise InputError(f"{label}, {where}: {table[i, j]:g} {cause}")
    if count := np.count_nonzero(table < 0):
        notice(f"{label}: clipped {count} tiny negative values, down to {table.min():g}, to 0")
    return np.maximum(table, 0) + 0.0
