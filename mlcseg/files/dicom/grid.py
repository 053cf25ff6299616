"""The rows and columns of a beam's map."""

import re
from dataclasses import dataclass

import numpy as np

from mlcseg.core.fluence_map import Source
from mlcseg.files.dicom.devices import ControlPoint, Device
from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import require_shape_fits

_WIDTH_WITHOUT_LEAVES = 5.0
_SAME_EDGE = 0.01  # mm; boundaries of two layers that are this close count as one
_ROUNDING = 1e-6  # mm; the rounding error of a position that mlcseg wrote
_NOTE = "mlcseg bixel width in mm: "
_NOTED = re.compile(_NOTE + r"(\d{1,4}(?:\.\d+)?)(?:, from (\d{1,4}(?:\.\d+)?))?")


@dataclass(frozen=True, eq=False)
class Grid:
    """The edges of a map's rows and columns, in mm.

    Attributes:
        axis: The axis along which the leaves of the rows travel.
        layer: The layer whose leaf pairs are the rows, or ``None`` if there is no such layer.
        is_ours: Whether the columns were restored from a plan that mlcseg wrote.
    """

    axis: str
    rows: Reals
    columns: Reals
    layer: Device | None
    is_ours: bool


def description_of(columns: Reals) -> str:
    """Return the BeamDescription from which ``grid_of`` restores these columns."""
    width = (columns[-1] - columns[0]) / (len(columns) - 1)
    if not np.allclose(np.diff(columns), width):
        width = np.diff(columns).min()
    offset = columns[0] % width
    is_shifted = _ROUNDING < offset < width - _ROUNDING
    width_text, offset_text = (np.format_float_positional(x, 12, trim="-") for x in (width, offset))
    return _NOTE + width_text + f", from {offset_text}" * bool(is_shifted)


def grid_of(points: list[ControlPoint], description: str, source: Source, notes: list[str]) -> Grid:
    """Choose a beam's grid. The first layer gives the rows, and parallel layers subdivide them."""
    layers = {one: one.edges for one in points[0].tips if one.edges is not None}
    axis = next((one.axis for one in layers), "X")
    parallel = {one: edges for one, edges in layers.items() if one.axis == axis}
    rows = np.unique(np.concatenate([*parallel.values(), []]))
    if len(parallel) > 1:
        rows = rows[np.diff(rows, prepend=-np.inf) > _SAME_EDGE]
    if layers and source.leaf_width:
        notes.append("has leaves of its own, so the leaf width is not used")
    if len(parallel) < len(layers):
        notes.append(f"has crossed layers; the rows are the leaf pairs that travel along {axis}")
    layer = next((one for one in parallel if _resolves(parallel[one], [*parallel.values()])), None)
    if layers and not layer:
        notes.append(
            "has staggered layers of leaves, so the rows of its map are not the machine's leaf "
            "pairs, and a plan for the map may not be deliverable on that machine"
        )

    width, offset = map(
        float, noted.groups("0") if (noted := _NOTED.fullmatch(description)) else "00"
    )
    if not (is_ours := width > 0 and source.bixel_width in (None, width)):
        narrowest = np.diff(rows).min() if len(rows) > 1 else _WIDTH_WITHOUT_LEAVES
        width, offset = source.bixel_width or narrowest, 0
    if not layers:
        rows = _span(points, "Y", source.leaf_width or width, 0)
    columns = _span(points, axis, width, offset)
    require_shape_fits(len(rows) - 1, len(columns) - 1, "has a map that")
    return Grid(axis, rows, columns, layer, is_ours)


def on_columns(points: list[ControlPoint], grid: Grid) -> list[ControlPoint]:
    """Undo the rounding of positions that mlcseg wrote, which would open slivers of bixels."""

    def snapped(tips: Reals) -> Reals:
        nearest = grid.columns[np.searchsorted(grid.columns[:-1], tips - _ROUNDING)]
        return np.where(abs(tips - nearest) < _ROUNDING, nearest, tips)

    return [
        ControlPoint(weight, {d: snapped(x) if d.axis == grid.axis else x for d, x in tips.items()})
        for weight, tips in points
    ]


def _resolves(edges: Reals, layers: list[Reals]) -> bool:
    """Say whether ``edges`` has every boundary of the ``layers``, in the range that all cover."""
    wanted = np.concatenate(layers).clip(max(x[0] for x in layers), min(x[-1] for x in layers))
    nearest = edges[np.searchsorted(edges[:-1], wanted - _SAME_EDGE)]
    return bool((abs(nearest - wanted) <= _SAME_EDGE).all())


def _span(points: list[ControlPoint], axis: str, width: float, offset: float) -> Reals:
    """Return edges ``width`` apart that cover all that the devices along an axis leave open."""
    devices = [one for one in points[0].tips if one.axis == axis]
    if not devices:
        raise InputError(
            f"has neither leaves nor jaws along {axis}; give a beam that jaws or leaves shape"
        )
    low = max(min(point.tips[one][0].min() for point in points) for one in devices)
    high = min(max(point.tips[one][1].max() for point in points) for one in devices)
    first, last = np.floor((low - offset) / width), np.ceil((high - offset) / width)
    require_shape_fits(1, int(min(max(last - first, 1), 1e9)), "has a map that")
    return np.arange(first, max(last, first + 1) + 1, dtype=np.float64) * width + offset
