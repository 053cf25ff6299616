"""The DICOM attributes of one sequenced beam, step-and-shoot or dynamic."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mlcseg.core.fluence_map import Geometry
from mlcseg.files.dicom.devices import Device
from mlcseg.files.dicom.grid import description_of
from mlcseg.files.dicom.motion import POSITIONS, TURNING_PARTS
from mlcseg.files.dicom.origin import Origin
from mlcseg_models.core.arrays import RealMatrix, Reals
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.trajectories import Trajectories

_ALWAYS_STATED = TURNING_PARTS[:4]


class _Points(NamedTuple):
    """A beam's cumulative weights, and its leaf positions in columns as ``[point, row]``."""

    weights: NDArray[Any]
    left: NDArray[Any]
    right: NDArray[Any]


def beam_values(
    number: int, plan: Plan, geometry: Geometry, origin: Origin, mu_per_level: float
) -> dict[str, Any]:
    motion = _sliding(plan) if isinstance(plan, Trajectories) else _step_and_shoot(plan)
    weights, tips = motion.weights, _tips(motion, geometry, origin)
    points = [
        {
            "ControlPointIndex": index,
            "CumulativeMetersetWeight": weight,
            "BeamLimitingDevicePositionSequence": [
                {"RTBeamLimitingDeviceType": device.name, "LeafJawPositions": at[index]}
                for device, at in tips.items()
            ],
        }
        for index, weight in enumerate(weights)
    ]
    start = {f"{part}Angle": 0 for part in _ALWAYS_STATED} | dict.fromkeys(POSITIONS) | origin.point
    turning = (part for part in TURNING_PARTS if f"{part}Angle" in start)
    points[0] |= start | {f"{part}RotationDirection": "NONE" for part in turning}
    if isinstance(plan, Trajectories):  # the leaves' speeds hold at this rate
        points[0]["DoseRateSet"] = 60 * plan.dose_rate * mu_per_level
    return {
        "TreatmentMachineName": "RESEARCH",
        "RadiationType": "PHOTON",
        "PrimaryDosimeterUnit": "MU",
        **{f"NumberOf{part}": 0 for part in ("Wedges", "Compensators", "Boli", "Blocks")},
        **origin.beam,
        "BeamNumber": number,
        "BeamName": f"Beam {number}",  # a file's name may be the patient's
        "BeamDescription": description_of(np.array(geometry.column_edges)),
        "BeamType": "DYNAMIC" if isinstance(plan, Trajectories) else "STATIC",
        "TreatmentDeliveryType": "TREATMENT",
        "BeamLimitingDeviceSequence": [
            {"RTBeamLimitingDeviceType": device.name, "NumberOfLeafJawPairs": device.pairs}
            | ({} if device.edges is None else {"LeafPositionBoundaries": device.edges})
            for device in tips
        ],
        "FinalCumulativeMetersetWeight": weights[-1],
        "NumberOfControlPoints": len(points),
        "ControlPointSequence": points,
    }


def _step_and_shoot(plan: Plan) -> _Points:
    """Each segment has a point at which the beam comes on, and one at which it goes off."""
    weights = np.append(0, plan.weights.cumsum()).repeat(2)[1:-1]
    return _Points(weights, plan.left.repeat(2, axis=0), plan.right.repeat(2, axis=0))


def _sliding(plan: Trajectories) -> _Points:
    """Add control points until no leaf moves more than one column between two of them.

    A reader that samples the motion between control points then gets the map back closely.
    """
    table = np.column_stack([plan.times * plan.dose_rate, plan.left, plan.right])
    longest_moves = np.diff(table[:, 1:], axis=0).max(axis=1)
    pieces = np.ceil(longest_moves.round(6)).clip(1).astype(int)
    steps = np.append(0, pieces.cumsum())
    finer = np.array([np.interp(np.arange(steps[-1] + 1), steps, values) for values in table.T]).T
    return _Points(finer[:, 0], *np.hsplit(finer[:, 1:], 2))


def _tips(motion: _Points, geometry: Geometry, origin: Origin) -> dict[Device, RealMatrix]:
    """Return each device's positions in mm at each control point.

    One layer of leaves shapes the beam. The jaws and any other layers stay at the edges of the map.
    """
    rows, columns, axis = (
        np.array(geometry.row_edges),
        np.array(geometry.column_edges),
        geometry.axis,
    )
    across = "Y" if axis == "X" else "X"
    devices = [Device(f"ASYM{across}", across)]
    if any(one.axis == axis and one.edges is None for one in origin.devices):
        devices.append(Device(f"ASYM{axis}", axis))
    layers = [one for one in origin.devices if one.edges is not None]
    if len(layers) > 1:
        devices += layers
        layer = origin.layer
    else:  # the standard asks for at least two leaf pairs
        edges = rows if len(rows) > 2 else np.append(rows, 2 * rows[1] - rows[0])
        devices.append(layer := Device(f"MLC{axis}", axis, layers[0].edges if layers else edges))

    tips = {}
    for device in devices:
        if device is layer and device.edges is not None:
            tips[device] = _leaves(motion, rows, columns, device.edges)
        else:
            frame = (columns if device.axis == axis else rows)[[0, -1]].repeat(device.pairs)
            tips[device] = np.tile(frame, (len(motion.weights), 1))
    return tips


def _leaves(motion: _Points, rows: Reals, columns: Reals, edges: Reals) -> RealMatrix:
    """Return the positions of all of a layer's leaves, also of those outside the map.

    A pair outside the map is closed behind the jaws. It meets at the left leaf of the nearest row,
    so that no leaves collide.
    """
    row = np.searchsorted(rows, (edges[:-1] + edges[1:]) / 2) - 1
    nearest = row.clip(0, len(rows) - 2)
    left, right = (
        np.interp(bank[:, nearest], np.arange(len(columns)), columns)
        for bank in (motion.left, motion.right)
    )
    return np.hstack([left, np.where(row == nearest, right, left)])
