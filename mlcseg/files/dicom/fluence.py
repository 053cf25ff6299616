"""The fluence that jaws and leaves let through, bixel by bixel."""

from itertools import pairwise

import numpy as np

from mlcseg.files.dicom.devices import ControlPoint
from mlcseg.files.dicom.transmission import Attenuator, Strips
from mlcseg_models.core.arrays import RealMatrix, Reals

_SAMPLES = 50  # between two control points at which something moves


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
    """Average rows with the edges ``fine`` to rows with some of those edges."""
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
    """The mean share of the beam that reaches each cell between two points."""
    moves = any((tips != after.tips[device]).any() for device, tips in before.tips.items())
    count = _SAMPLES if moves else 1
    moments = (np.arange(count) + 0.5)[:, np.newaxis, np.newaxis] / count
    # At each moment, each row is open between two places and each column between two heights.
    along = np.broadcast_to(columns[[0, -1], np.newaxis], (count, 2, len(rows) - 1))
    across = np.broadcast_to(rows[[0, -1], np.newaxis], (count, 2, 1))
    for device, start in before.tips.items():
        tips = start + moments * (after.tips[device] - start)
        sides = np.array([[[-np.inf], [np.inf]]])
        if device.edges is not None:  # beyond its last leaf a layer is closed
            cells = rows if device.axis == axis else columns
            leaves = np.searchsorted(device.edges, (cells[:-1] + cells[1:]) / 2) - 1
            tips = tips[:, :, leaves.clip(0, device.pairs - 1)]
            sides = device.edges[np.newaxis, [0, -1], np.newaxis]
        if device.axis == axis:
            along, across = _common(along, tips), _common(across, sides)
        else:
            along, across = _common(along, sides), _common(across, tips)

    edges = columns[np.newaxis]
    if strips:  # measure lengths by what they transmit
        edges = strips.integral_to(np.repeat(columns[:, np.newaxis], len(rows) - 1, axis=1)).T
        along = strips.integral_to(along.reshape(2 * count, -1)).reshape(along.shape)
    low, high = rows[:-1, np.newaxis], rows[1:, np.newaxis]
    total = np.zeros((len(rows) - 1, len(columns) - 1))
    for (first, last), (bottom, top) in zip(along[..., np.newaxis], across, strict=True):
        height = (np.minimum(top, high) - np.maximum(bottom, low)).clip(0) / (high - low)
        total += height * (np.minimum(last, edges[:, 1:]) - np.maximum(first, edges[:, :-1])).clip(
            0
        )
    share: RealMatrix = total / (count * np.diff(columns))
    return share


def _common(these: Reals, those: Reals) -> Reals:
    """Intersect intervals, whose two ends lie along the second axis."""
    ends = np.maximum(these[:, 0], those[:, 0]), np.minimum(these[:, 1], those[:, 1])
    return np.stack(ends, axis=1)
