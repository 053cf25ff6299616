"""DICOM RT Plans: the fluence of each treatment beam."""

import io
import re
import zlib
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, too_large
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import (
    FluenceMap,
    Geometry,
    Source,
    checked_values,
    notice,
    with_dicom_values,
)
from mlcseg_models.core.arrays import RealMatrix, Reals
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.matrices import require_shape_fits

_SAMPLES = 50  # between two control points at which something moves
_WIDTH_WITHOUT_LEAVES = 5.0
BIXEL_NOTE = "mlcseg bixel width in mm: "
_TURNS = "GantryAngle", "BeamLimitingDeviceAngle", "PatientSupportAngle"
# What a plan written from such a map keeps: of the beam, of its first point, and only if asked.
BEAM_KEYS = "TreatmentMachineName", "SourceAxisDistance", "RadiationType", "PrimaryDosimeterUnit"
POINT_KEYS = *_TURNS, "NominalBeamEnergy", "DoseRateSet", "IsocenterPosition"
IDENTITY_KEYS = (
    "PatientName",
    "PatientID",
    "PatientBirthDate",
    "PatientSex",
    "StudyInstanceUID",
    "StudyID",
    "StudyDate",
    "StudyTime",
)


class _Point(NamedTuple):
    weight: float
    positions: dict[str, RealMatrix]  # by device: the negative side's tips, then the positive's


def read_dicom(source: Source) -> list[FluenceMap]:
    require("pydicom", "files", "reading DICOM")
    import pydicom

    _require_room(source)
    plan = pydicom.dcmread(io.BytesIO(source.data), force=True, stop_before_pixels=True)
    if "BeamSequence" not in plan:
        raise InputError(
            f"{source.label} is no RT Plan with beams; export the plan, not dose or images"
        )
    metersets = {
        int(beam.ReferencedBeamNumber): float(beam.BeamMeterset)
        for group in reversed(plan.get("FractionGroupSequence", []))
        for beam in group.get("ReferencedBeamSequence", [])
        if beam.get("BeamMeterset") is not None
    }
    beams = (beam for beam in plan.BeamSequence if beam.get("TreatmentDeliveryType") != "SETUP")
    identity = _copied(plan, IDENTITY_KEYS)
    maps = [
        _beam_map(beam, metersets.get(int(beam.BeamNumber)), identity, source) for beam in beams
    ]
    if not maps:
        raise InputError(f"{source.label} has only set-up beams; give a plan with treatment beams")
    return maps


def _require_room(source: Source) -> None:
    """A deflated data set follows the meta group, whose length stands at byte 140."""
    start = 144 + int.from_bytes(source.data[140:144], "little")
    if b"1.2.840.10008.1.2.1.99" in source.data[: min(start, 10_000)]:
        unpacker, rest, size = zlib.decompressobj(-zlib.MAX_WBITS), source.data[start:], 0
        while chunk := unpacker.decompress(rest, 2**20):
            rest, size = unpacker.unconsumed_tail, size + len(chunk)
            if size > MAX_FILE_BYTES:
                raise too_large(source.label, "unpacks")


def _copied(dataset: Any, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: dataset.get(key) for key in keys if dataset.get(key) not in (None, "")}


def _beam_map(
    beam: Any, meterset: float | None, identity: dict[str, Any], source: Source
) -> FluenceMap:
    label = f"{source.label}, beam {beam.BeamNumber}"
    devices = {str(one.RTBeamLimitingDeviceType): one for one in beam.BeamLimitingDeviceSequence}
    layers = {
        kind: np.array(device.LeafPositionBoundaries, np.float64)
        for kind, device in devices.items()
        if kind.startswith("MLC")
    }
    if any(not (np.diff(edges) > 0).all() for edges in layers.values()):
        raise InputError(f"{label} has leaf boundaries that do not ascend; export the plan again")
    if len({_axis(kind) for kind in layers}) > 1:
        raise InputError(
            f"{label} has crossed layers, so its rows are not leaf pairs; give its map"
        )
    points = _control_points(beam, layers, set(devices), label)
    axis = _axis(next(iter(layers), "X"))
    rows = np.unique(np.concatenate([*layers.values(), []]))
    noted = re.fullmatch(BIXEL_NOTE + r"(\d{1,4}(\.\d+)?)", str(beam.get("BeamDescription")))
    if layers and source.leaf_width:
        notice(f"{source.label} has leaves of its own, so the leaf width is not used")
    width = (
        source.bixel_width
        or (noted and float(noted[1]))
        or (np.diff(rows).min() if layers else _WIDTH_WITHOUT_LEAVES)
    )
    if not layers:
        rows = _grid(points, "Y", source.leaf_width or width, label)
    columns = _grid(points, axis, width, label)
    require_shape_fits(len(rows) - 1, len(columns) - 1, label)

    values = np.zeros((len(rows) - 1, len(columns) - 1))
    for before, after in pairwise(points):
        if after.weight > before.weight:
            values += (after.weight - before.weight) * _open_share(
                before, after, layers, axis, rows, columns
            )
    if meterset is None:
        notice(f"{label} has no meterset, so its map is in relative units")
    final = float(beam.get("FinalCumulativeMetersetWeight") or points[-1].weight or 1)
    values = checked_values(values * (1 if meterset is None else meterset) / final, label)
    i, j = np.nonzero(values > 1e-12 * values.max()) if values.any() else np.zeros((2, 1), int)
    kept = {
        "beam": _copied(beam, BEAM_KEYS),
        "point": _copied(beam.ControlPointSequence[0], POINT_KEYS),
        "identity": identity,
        "devices": list(devices),
        "layers": [edges.tolist() for edges in layers.values()],
    }
    geometry = Geometry(
        row_edges=tuple(rows[i.min() : i.max() + 2].tolist()),
        column_edges=tuple(columns[j.min() : j.max() + 2].tolist()),
        axis=axis,
        unit="relative" if meterset is None else "MU",
    )
    geometry = with_dicom_values(geometry, kept)
    cropped = values[i.min() : i.max() + 1, j.min() : j.max() + 1].copy()
    return FluenceMap(f"{source.stem}_{int(beam.BeamNumber):02d}", cropped, geometry)


def _axis(kind: str) -> str:
    return "Y" if kind.rstrip("0123456789").endswith("Y") else "X"


def _control_points(
    beam: Any, layers: dict[str, Reals], devices: set[str], label: str
) -> list[_Point]:
    """Carry each device's positions forward until a point gives new ones."""
    sequence, points = beam.ControlPointSequence, [_Point(-np.inf, {})]
    if len(sequence) != max(int(beam.get("NumberOfControlPoints") or len(sequence)), 2):
        raise InputError(f"{label} lacks some of its control points; export the plan again")
    for key in _TURNS:
        if (
            len({float(point.get(key)) % 360 for point in sequence if point.get(key) is not None})
            > 1
        ):
            raise InputError(
                f"{label} is an arc: its {key} changes, so it has no single fluence map; "
                "give a plan with fixed beams"
            )
    for number, point in enumerate(sequence):
        positions = dict(points[-1].positions)
        for device in point.get("BeamLimitingDevicePositionSequence", []):
            kind, tips = (
                str(device.RTBeamLimitingDeviceType),
                np.array(device.LeafJawPositions, float),
            )
            pairs = len(layers[kind]) - 1 if kind in layers else 1
            if tips.size != 2 * pairs or not (abs(tips) < 1e4).all():
                raise InputError(
                    f"{label}, point {number}: {kind} needs {2 * pairs} positions; export it again"
                )
            positions[kind] = tips.reshape(2, pairs)
        points.append(_Point(float(point.CumulativeMetersetWeight), positions))
        if not points[-1].weight >= points[-2].weight:
            raise InputError(
                f"{label}, point {number}: the meterset weight falls; export the plan again"
            )
    if missing := (set(layers) | set(points[-1].positions)) - set(points[1].positions):
        raise InputError(
            f"{label} gives no first positions for {min(missing)}; export the plan again"
        )
    return points[1:]


def _grid(points: list[_Point], axis: str, width: float, label: str) -> Reals:
    """The multiples of the width that span all that the devices along an axis leave open."""
    kinds = [kind for kind in points[0].positions if _axis(kind) == axis]
    if not kinds:
        raise InputError(f"{label} has neither leaves nor jaws along {axis}; give a shaped beam")
    first = np.floor(max(min(p.positions[kind][0].min() for p in points) for kind in kinds) / width)
    last = np.ceil(min(max(p.positions[kind][1].max() for p in points) for kind in kinds) / width)
    require_shape_fits(1, int(max(last - first, 1)), label)
    return np.arange(first, max(last, first + 1) + 1, dtype=np.float64) * width


def _open_share(
    before: _Point, after: _Point, layers: dict[str, Reals], axis: str, rows: Reals, columns: Reals
) -> RealMatrix:
    """The mean open area of each bixel between two points, as a fraction."""
    moves = any((tips != after.positions[kind]).any() for kind, tips in before.positions.items())
    count = _SAMPLES if moves else 1
    shares = (np.arange(count) + 0.5)[:, np.newaxis, np.newaxis] / count
    first, last = (
        np.full((count, len(rows) - 1), columns[0]),
        np.full((count, len(rows) - 1), columns[-1]),
    )
    low, high = rows[:-1], rows[1:]
    for kind, start in before.positions.items():
        tips = start + shares * (after.positions[kind] - start)
        if kind in layers:  # beyond its last leaf a layer is closed
            edges = layers[kind]
            low, high = np.maximum(low, edges[0]), np.minimum(high, edges[-1])
            tips = tips[:, :, (np.searchsorted(edges, rows[1:]) - 1).clip(0, len(edges) - 2)]
        if _axis(kind) == axis:
            first, last = np.maximum(first, tips[:, 0]), np.minimum(last, tips[:, 1])
        else:
            low, high = np.maximum(low, tips[:, 0]), np.minimum(high, tips[:, 1])
    heights = np.broadcast_to((high - low).clip(0) / np.diff(rows), first.shape)
    total = np.zeros((len(rows) - 1, len(columns) - 1))
    for height, p, q in zip(heights, first[..., np.newaxis], last[..., np.newaxis], strict=True):
        total += height[:, np.newaxis] * (
            np.minimum(q, columns[1:]) - np.maximum(p, columns[:-1])
        ).clip(0)
    share: RealMatrix = total / (count * np.diff(columns))
    return share
