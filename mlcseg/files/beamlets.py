"""Building the grid of a map from a list of beamlets, each with a centre and a weight.

The *pitch* of an axis is the distance between the centres of neighbouring cells.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.fluence_map import Geometry, checked_values, notice
from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_SIDE

# Printed positions may be rounded by at most this many mm, and by at most this share of the pitch.
_ROUNDING = 0.1
_FARTHEST = 1e6  # mm
_LONE_WIDTH = 5.0  # mm, assumed for a beamlet that has no neighbour


class _Axis(NamedTuple):
    """The edges of a grid's rows or columns, and the index of the cell at each distinct centre."""

    edges: Reals
    places: NDArray[np.intp]


def beamlet_grid(
    x: Reals,
    y: Reals,
    weights: Reals,
    label: str,
    widths: tuple[float | None, float | None],
    place: Callable[[int], str],
) -> tuple[Reals, Geometry]:
    """Return the map of the beamlets and its geometry. Cells without a beamlet are 0.

    ``x`` and ``y`` are the centres in mm; columns ascend in x and rows in y. ``widths`` are the
    pitches in x and y, and a pitch of ``None`` is inferred from the centres. ``place(k)`` says
    where beamlet ``k`` stands in the file, for error messages.
    """
    if not len(x) == len(y) == len(weights) > 0:
        raise InputError(
            f"{label} must list at least one beamlet, with one position for each weight; add what "
            "is missing"
        )
    if (far := ~((np.abs(x) < _FARTHEST) & (np.abs(y) < _FARTHEST))).any():
        raise InputError(
            f"{label}, {place(int(far.argmax()))}: the position is out of range; give a finite "
            "position in mm"
        )
    (xs, which_x), (ys, which_y) = _distinct(x), _distinct(y)
    if len(xs) == len(ys) == 1 and not any(widths):
        notice(f"{label}: its one beamlet was taken to be {_LONE_WIDTH:g} mm wide")
    columns = _axis("x", xs, widths[0], widths[1] or _pitch(ys), label)
    rows = _axis("y", ys, widths[1], widths[0] or _pitch(xs), label)
    i, j = rows.places[which_y], columns.places[which_x]
    owner = np.full((len(rows.edges) - 1, len(columns.edges) - 1), -1, np.int32)
    owner[i, j] = np.arange(len(x))
    if (hidden := owner[i, j] != np.arange(len(x))).any():
        k = int(hidden.argmax())
        raise InputError(
            f"{label}: {place(k)} and {place(int(owner[i[k], j[k]]))} are both at "
            f"({x[k]:g}, {y[k]:g}); list each beamlet once, and tell beams apart by a column 'beam'"
        )
    values = np.zeros(owner.shape)
    values[i, j] = weights
    geometry = Geometry(
        row_edges=tuple((rows.edges.round(6) + 0.0).tolist()),
        column_edges=tuple((columns.edges.round(6) + 0.0).tolist()),
    )
    return checked_values(values, label, lambda i, j: place(int(owner[i, j]))), geometry


def looks_like_list(table: NDArray[Any]) -> bool:
    """Say whether a table of three columns may be a list of beamlets without a header.

    It may if two neighbouring columns hold distinct points that cover most of a regular grid.
    """
    if len(table) < 4 or table.shape[1] != 3:
        return False
    return any(_fill_a_grid(table[:, j : j + 2].astype(float)) for j in (0, 1))


def _fill_a_grid(points: Reals) -> bool:
    if not np.isfinite(points).all() or np.abs(points).max() > _FARTHEST:
        return False
    steps = [np.diff(np.unique(axis)) for axis in points.T]
    if not all(len(one) and one.max() < 2.1 * one.min() for one in steps):
        return False
    places = np.prod([one.sum() / one.min() + 1 for one in steps])
    if not len(np.unique(points, axis=0)) == len(points) > 0.55 * places:
        return False
    # A few small integers may cover a grid by chance, so they count only if they are in order.
    may_be_levels = len(points) < 12 and any(np.isin(axis, range(5)).all() for axis in points.T)
    is_in_order = len(points) == places > 4 and (np.diff(points, axis=0) >= 0).all(axis=0).any()
    return bool(is_in_order or not may_be_levels)


def _distinct(positions: Reals) -> tuple[Reals, NDArray[np.intp]]:
    """Return the distinct centres in ascending order, and the index of each position's centre.

    Positions that differ only by rounding share a centre.
    """
    centres, which = np.unique(np.asarray(positions, np.float64), return_inverse=True)
    gaps = np.diff(centres)
    is_new = np.r_[True, gaps > np.clip(gaps.max(initial=0) / 40, 1e-4, 0.55 * _ROUNDING)]
    return centres[is_new], (is_new.cumsum() - 1)[which]


def _pitch(centres: Reals) -> float | None:
    """Return the distance between nearest neighbours, averaged to cancel rounding errors."""
    gaps = np.diff(centres)
    return float(gaps[gaps < 1.25 * gaps.min()].mean()) if len(gaps) else None


def _axis(name: str, centres: Reals, width: float | None, other: float | None, label: str) -> _Axis:
    """Fit the cells of one axis to its centres.

    The pitch is ``width`` if that is given, and otherwise the distance between nearest neighbours.
    If few centres are that close together, or they fit no grid, rows of two widths are tried, and
    then ``other``, which is the pitch of the other axis.
    """
    lines, flag = ("columns", "--bixel-width") if name == "x" else ("rows", "--leaf-width")
    pitch, gaps = width or _pitch(centres) or other or _LONE_WIDTH, np.diff(centres)
    if np.ptp(centres) / max(pitch, 1e-6) > MAX_SIDE - 0.5:
        raise InputError(
            f"{label}: {name} runs from {centres[0]:g} to {centres[-1]:g} in steps of {pitch:g}, "
            f"which exceeds the limit of {MAX_SIDE:,} per side; correct the positions, or crop the "
            "list"
        )
    is_supported = width or 2 * np.count_nonzero(gaps < 1.25 * pitch) >= len(gaps)
    axis = _regular(centres, pitch, is_exact=bool(width)) if is_supported else None
    if axis is None and name == "y" and (axis := _two_widths(centres, pitch)):
        notice(f"{label}: its rows were read as leaves {pitch:.3g} and {2 * pitch:.3g} mm wide")
    if axis is None and other and not width and np.ptp(centres) / other < MAX_SIDE - 0.5:
        axis = _regular(centres, other, is_exact=False)
    if axis is None:
        usual = width or float(np.sort(gaps)[len(gaps) // 2])
        k = int(np.abs(gaps - usual * np.rint(gaps / usual).clip(1)).argmax())
        remedy = "the width" if width else f"give the grid's step with {flag}"
        raise InputError(
            f"{label}: {name} = {centres[k]:g} and {centres[k + 1]:g} do not fit a regular grid of "
            f"step {usual:g}; correct the positions, or {remedy}"
        )
    if not width and (empty := len(axis.edges) - 1 - len(centres)):
        notice(
            f"{label}: {empty} of its {lines}, {np.diff(axis.edges).min():.3g} mm wide, have no "
            f"beamlet and were read as 0; if that width is wrong, give {flag}"
        )
    elif name == "x" and not width and other and _may_hide_gaps(pitch / other, len(gaps)):
        notice(
            f"{label}: its {lines} were read as {pitch:.3g} mm wide; if that is wrong, give {flag}"
        )
    return axis


def _may_hide_gaps(ratio: float, steps: int) -> bool:
    """Say whether a few columns, a multiple of the leaf width apart, may have gaps between them.

    ``ratio`` is the pitch of the columns over that of the rows. Real bixels are seldom wider than
    the leaves.
    """
    return 0 < steps < round(ratio) and abs(ratio - round(ratio)) < 0.02


def _regular(centres: Reals, pitch: float, *, is_exact: bool) -> _Axis | None:
    """Return an evenly spaced grid through the centres, or ``None`` if they do not fit one.

    Unless ``is_exact``, the pitch is first refined by least squares.
    """
    steps = np.rint(np.diff(centres) / pitch).astype(np.intp)
    if not steps.all():
        return None
    places = np.r_[0, steps.cumsum()]
    if len(steps) and not is_exact:
        pitch = np.polyfit(places, centres, 1)[0]
    starts = centres - places * pitch
    if np.ptp(starts) > 2 * _ROUNDING * min(pitch, 1):
        return None
    return _Axis(starts.mean() + (np.arange(places[-1] + 2) - 0.5) * pitch, places)


def _two_widths(centres: Reals, narrow: float) -> _Axis | None:
    """Fit narrow central leaves between outer leaves twice as wide, or return ``None``.

    The centres of the wide leaves then lie on the edges of the narrow leaves' grid.
    """
    halves = _regular(centres, narrow / 2, is_exact=False)
    if halves is None or not (pairs := np.flatnonzero(np.diff(halves.places) == 2)).size:
        return None
    at = halves.places  # in halves of a narrow leaf
    is_narrow = (at - at[pairs[0]]) % 2 == 0
    first, last = np.flatnonzero(is_narrow)[[0, -1]]
    low = at[first - 1] + 2 if first else -1
    high = at[last + 1] - 2 if last + 1 < len(at) else at[-1] + 1
    edges = np.r_[
        np.arange(-2 if first else low, low, 4),
        np.arange(low, high, 2),
        np.arange(high, at[-1] + 3, 4),
    ]
    places = np.searchsorted(edges, at) - 1
    if is_narrow.all() or places.min() < 0 or edges[-1] <= at[-1]:
        return None
    if (edges[places] + edges[places + 1] != 2 * at).any() or set(np.diff(edges)) != {2, 4}:
        return None
    half = halves.edges[1] - halves.edges[0]
    return _Axis(halves.edges[0] + (edges + 0.5) * half, places)
