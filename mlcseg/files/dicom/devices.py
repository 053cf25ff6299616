"""A beam's jaws and layers of leaves, and where they stand at each control point."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from pydicom.dataset import Dataset

from mlcseg.files.dicom.attributes import AGAIN, items, number, numbers, required_number, text
from mlcseg_models.core.arrays import RealMatrix, Reals
from mlcseg_models.core.errors import InputError

_FARTHEST = 1e4  # mm
_JAWS = "X", "Y", "ASYMX", "ASYMY"
_AXIS_IN_NAME = re.compile(
    r"(?:MLC|ASYM|JAWS?|LEAF|^|[^A-Z])([XY])(?=MLC|JAW|[A-Z]?$|[^A-Z])|MLC([XY])"
)
_ENHANCED = "EnhancedRTBeamLimitingDeviceSequence"
_JAW_PAIR, _LEAF_PAIRS, _Y_ORIENTATION = "130330", "130331", "130335"  # the standard's codes


@dataclass(frozen=True, eq=False)
class Device:
    """A pair of jaws, or with ``edges`` a layer of leaves, that travels along ``axis``."""

    name: str
    axis: str
    edges: Reals | None = None

    @property
    def pairs(self) -> int:
        return 1 if self.edges is None else len(self.edges) - 1


class ControlPoint(NamedTuple):
    """The cumulative meterset weight, and the position of each device, at one moment."""

    weight: float
    tips: dict[Device, RealMatrix]  # in mm; row 0 is the negative side, and row 1 the positive


def any_moves(before: ControlPoint, after: ControlPoint) -> bool:
    return any((tips != after.tips[device]).any() for device, tips in before.tips.items())


def control_points(beam: Dataset, notes: list[str]) -> list[ControlPoint]:
    """Return a beam's control points. A device stays where it is until a point moves it."""
    sequence = items(beam, "ControlPointSequence")
    if len(sequence) != max(number(beam, "NumberOfControlPoints") or len(sequence), 2):
        raise InputError(f"lacks some of its control points; {AGAIN}")
    if items(beam, _ENHANCED):
        indexed = {number(one, "DeviceIndex"): _enhanced(one) for one in items(beam, _ENHANCED)}
        devices = list(indexed.values())
        given = [dict(_enhanced_tips(point, indexed)) for point in sequence]
    else:
        devices = _classic(items(beam, "BeamLimitingDeviceSequence"), notes)
        given = [dict(_classic_tips(point, devices)) for point in sequence]
    for device in (one for one in devices if one not in given[0]):
        if device.edges is not None or any(device in tips for tips in given):
            raise InputError(f"gives no first positions for {device.name}; {AGAIN}")
        notes.append(f"gives no positions for its jaws {device.name}, which were taken as open")

    points, tips = [], {one: given[0][one] for one in devices if one in given[0]}
    for index, (point, moved) in enumerate(zip(sequence, given, strict=True)):
        if (weight := number(point, "CumulativeMetersetWeight")) is None:
            raise InputError(
                f"has an empty CumulativeMetersetWeight at point {index}, so the dose of its "
                "segments is unknown; calculate the dose, then export the plan"
            )
        points.append(ControlPoint(weight, tips := tips | moved))
        if index and weight < points[-2].weight:
            raise InputError(
                f"has a control point, {index}, at which the meterset weight falls; {AGAIN}"
            )
    return points


def _layer(name: str, axis: str, item: Dataset, keyword: str) -> Device:
    edges = numbers(item, keyword)
    if len(edges) < 2:
        raise InputError(f"has no {keyword} for {name}, so its leaves cannot be placed; {AGAIN}")
    if not (np.diff(edges) > 0).all() or abs(edges).max() > _FARTHEST:
        raise InputError(
            f"has leaf boundaries that do not ascend, or lie over 10 m from the axis; {AGAIN}"
        )
    return Device(name, axis, edges)


def _shaped(positions: Reals, device: Device) -> RealMatrix:
    if positions.size != 2 * device.pairs or abs(positions).max() > _FARTHEST:
        raise InputError(
            f"has a control point where {device.name} needs {2 * device.pairs} positions within 10 "
            f"m of the axis; {AGAIN}"
        )
    return positions.reshape(2, -1)


def _classic(defined: list[Dataset], notes: list[str]) -> list[Device]:
    """Return the devices of a Beam Limiting Device Sequence.

    A device whose name gives no axis is taken to travel as the other leaves do, or else along X.
    """
    names = [text(item, "RTBeamLimitingDeviceType") for item in defined]
    axes = [found and (found[1] or found[2]) for found in map(_AXIS_IN_NAME.search, names)]
    listed = list(zip(names, axes, defined, strict=True))
    usual = next((axis for name, axis, item in listed if axis and _is_layer(name, item)), "X")
    devices = []
    for name, axis, item in listed:
        if not axis:
            notes.append(
                f"has a device {name!r} that names no axis; it was taken to travel along {usual}"
            )
        if _is_layer(name, item):
            devices.append(_layer(name, axis or usual, item, "LeafPositionBoundaries"))
        else:
            devices.append(Device(name, axis or usual))
    return devices


def _is_layer(name: str, item: Dataset) -> bool:
    """Tell leaves from jaws. Under a name that a vendor invented, several pairs mean leaves."""
    if "MLC" in name or name in _JAWS:
        return "MLC" in name
    pairs = number(item, "NumberOfLeafJawPairs") or 1
    return pairs > 1 or numbers(item, "LeafPositionBoundaries").size > 2


def _classic_tips(point: Dataset, devices: list[Device]) -> Iterator[tuple[Device, RealMatrix]]:
    """Yield each device that a control point moves, with its positions.

    Devices of the same name are told apart by their number of pairs, and then by their order. Jaws
    that the beam moves without defining them are appended to ``devices``.
    """
    listed = [
        (text(item, "RTBeamLimitingDeviceType"), numbers(item, "LeafJawPositions"))
        for item in items(point, "BeamLimitingDevicePositionSequence")
    ]
    totals = Counter((name, positions.size) for name, positions in listed)
    seen: Counter[tuple[str, int]] = Counter()
    for name, positions in listed:
        if not (named := [one for one in devices if one.name == name]):
            if name not in _JAWS:
                raise InputError(f"moves a device {name!r} that it does not define; {AGAIN}")
            devices += (named := [Device(name, name[-1])])
        fitting = [one for one in named if 2 * one.pairs == positions.size] or named[:1]
        key = name, positions.size
        if len(fitting) > totals[key] and fitting[0].edges is not None:
            raise InputError(
                f"has {len(fitting)} layers called {name} with the same number of leaves, and a "
                "control point that does not say which of them moves; export every layer at every "
                "point"
            )
        device = fitting[min(seen[key], len(fitting) - 1)]
        seen[key] += 1
        yield device, _shaped(positions, device)


def _not_read(what: str) -> InputError:
    return InputError(
        f"has {what} in its Enhanced RT Beam Limiting Device Sequence, of which only jaw pairs "
        "along X or Y and leaf pairs along X are read; export it with the classic sequence"
    )


def _enhanced(item: Dataset) -> Device:
    """Return a device of an Enhanced RT Beam Limiting Device Sequence."""
    [code, *_] = items(item, "DeviceTypeCodeSequence") or [Dataset()]
    [leaves, *_] = items(item, "ParallelRTBeamDelimiterDeviceSequence") or [Dataset()]
    labels = items(leaves, "ParallelRTBeamDelimiterDeviceOrientationLabelCodeSequence")
    kind, angle = text(code, "CodeValue"), (number(item, "BeamModifierOrientationAngle") or 0) % 360
    if kind not in (_JAW_PAIR, _LEAF_PAIRS):
        raise _not_read(f"a device of the type {str(code.get('CodeMeaning') or kind)!r}")
    if text(leaves, "ParallelRTBeamDelimiterOpeningMode") == "BINARY":
        raise _not_read("binary leaves")
    if angle not in ((0, 90) if kind == _JAW_PAIR else (0,)):
        raise _not_read(f"a device turned by {angle:g}°")
    if any((text(label, "CodeValue") == _Y_ORIENTATION) != bool(angle) for label in labels):
        raise _not_read("a device whose angle contradicts its label")
    if kind == _LEAF_PAIRS:
        return _layer("MLCX", "X", leaves, "ParallelRTBeamDelimiterBoundaries")
    return Device("ASYMY", "Y") if angle else Device("ASYMX", "X")


def _enhanced_tips(
    point: Dataset, devices: dict[float | None, Device]
) -> Iterator[tuple[Device, RealMatrix]]:
    for item in items(point, "EnhancedRTBeamLimitingOpeningSequence"):
        if not (device := devices.get(required_number(item, "ReferencedDeviceIndex"))):
            raise _not_read("no entry for a device that moves")
        if numbers(item, "RTBeamLimitingDeviceOffset").any():
            raise _not_read("a device with an offset")
        if (positions := numbers(item, "ParallelRTBeamDelimiterPositions")).size:
            yield device, _shaped(positions, device)
