"""The fluence that jaws and leaves let through, bixel by bixel."""

from itertools import pairwise

import numpy as np

from mlcseg.files.dicom.devices import ControlPoint, any_moves
from mlcseg.files.dicom.transmission import Attenuator, Strips
from mlcseg_models.core.arrays import RealMatrix, Reals, RealTables

_SAMPLES = 50  # moments between two control points, if anything moves between them
_CELLS_AT_ONCE = 2**20


def fluence(
    points: list[ControlPoint],
    axis: str,
    rows: Reals,
    columns: Reals,
    attenuators: list[Attenuator],
) -> RealMatrix:
    """Return each bixel's mean fluence in units of the meterset weight.

    The leaves of the rows travel along ``axis``. Attenuators are in the collimator's frame.
    """
    turned = [one if axis == "X" else one.transposed() for one in attenuators]
    strips = Strips(turned, rows, columns) if turned else None
    fine_rows, fine_columns = strips.edges if strips else rows, columns
    for device in points[0].tips:
        if device.axis != axis and device.edges is not None:
            fine_columns = np.union1d(fine_columns, device.edges.clip(columns[0], columns[-1]))
    total = np.zeros((len(fine_rows) - 1, len(fine_columns) - 1))
    for before, after in pairwise(points):
        if after.weight > before.weight:
            share = _open_share(before, after, axis, fine_rows, fine_columns, strips)
            total += (after.weight - before.weight) * share
    return _means(_means(total, fine_rows, rows).T, fine_columns, columns).T


def _means(values: RealMatrix, fine: Reals, coarse: Reals) -> RealMatrix:
    """Average rows with the edges ``fine`` into rows with the edges ``coarse``, a subset."""
    if len(fine) == len(coarse):
        return values
    sums = np.add.reduceat(
        values * np.diff(fine)[:, np.newaxis], np.searchsorted(fine, coarse[:-1])
    )
    means: RealMatrix = sums / np.diff(coarse)[:, np.newaxis]
    return means


def _open_share(
    before: ControlPoint,
    after: ControlPoint,
    axis: str,
    rows: Reals,
    columns: Reals,
    strips: Strips | None,
) -> RealMatrix:
    """Return the mean share of the beam that reaches each cell between two control points."""
    count = _SAMPLES if any_moves(before, after) else 1
    moments = (np.arange(count) + 0.5)[:, np.newaxis, np.newaxis] / count
    is_crossed = any(one.axis != axis and one.edges is not None for one in before.tips)
    widest = len(columns) - 1 if is_crossed else 1
    # At each moment, each row is open on an interval (along), and so is each column (across).
    along, across = np.empty((count, 2, len(rows) - 1)), np.empty((count, 2, widest))
    along[:, 0], along[:, 1], across[:, 0], across[:, 1] = *columns[[0, -1]], *rows[[0, -1]]
    for device, start in before.tips.items():
        tips = start + moments * (after.tips[device] - start)
        own, other = (along, across) if device.axis == axis else (across, along)
        if device.edges is not None:
            cells = rows if device.axis == axis else columns
            leaves = np.searchsorted(device.edges[1:-1], (cells[:-1] + cells[1:]) / 2)
            tips = tips[:, :, leaves]
            _narrow(other, device.edges[0], device.edges[-1])  # closed beyond its last leaf
        _narrow(own, tips[:, 0], tips[:, 1])

    edges = columns[np.newaxis]
    if strips:  # weight each length by its transmission
        edges = strips.integral_to(np.repeat(columns[:, np.newaxis], len(rows) - 1, axis=1)).T
        along = strips.integral_to(along.reshape(2 * count, -1)).reshape(along.shape)
    low, high = rows[:-1, np.newaxis], rows[1:, np.newaxis]
    is_open = (along[:, 1] > along[:, 0]).any(axis=0)
    is_open &= (across[:, 1].max() > rows[:-1]) & (across[:, 0].min() < rows[1:])
    along, low, high = along[:, :, is_open, np.newaxis], low[is_open], high[is_open]
    edges, across = edges[is_open] if strips else edges, across[:, :, np.newaxis]
    total = np.zeros((len(rows) - 1, len(columns) - 1))
    batch = _CELLS_AT_ONCE // total.size + 1
    for some in (slice(k, k + batch) for k in range(0, count, batch)):
        heights = np.minimum(across[some, 1], high) - np.maximum(across[some, 0], low)
        widths = np.minimum(along[some, 1], edges[:, 1:]) - np.maximum(
            along[some, 0], edges[:, :-1]
        )
        total[is_open] += (np.maximum(heights, 0) / (high - low) * np.maximum(widths, 0)).sum(
            axis=0
        )
    share: RealMatrix = total / (count * np.diff(columns))
    return share


def _narrow(intervals: RealTables, low: Reals, high: Reals) -> None:
    """Intersect the intervals, in place, with ``[low, high]``. Their two ends lie along axis 1."""
    np.maximum(intervals[:, 0], low, out=intervals[:, 0])
    np.minimum(intervals[:, 1], high, out=intervals[:, 1])
