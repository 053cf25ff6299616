"""One step-and-shoot beam, as the values of its attributes."""

from typing import Any

import numpy as np

from mlcseg.core.fluence_map import Geometry
from mlcseg.files.dicom.devices import Device
from mlcseg.files.dicom.grid import description_of
from mlcseg.files.dicom.motion import POSITIONS, TURNING_PARTS
from mlcseg.files.dicom.origin import Origin
from mlcseg_models.core.arrays import RealMatrix, Reals
from mlcseg_models.core.plan import Plan

_ALWAYS_STATED = TURNING_PARTS[:4]


def beam_values(number: int, plan: Plan, geometry: Geometry, origin: Origin) -> dict[str, Any]:
    tips = _tips(plan, geometry, origin)
    weights = np.append(0, plan.weights.cumsum()).repeat(2)[1:-1]
    points = [
        {
            "ControlPointIndex": index,
            "CumulativeMetersetWeight": weight,
            "BeamLimitingDevicePositionSequence": [
                {"RTBeamLimitingDeviceType": device.name, "LeafJawPositions": at[index // 2]}
                for device, at in tips.items()
            ],
        }
        for index, weight in enumerate(weights)
    ]
    start = {f"{part}Angle": 0 for part in _ALWAYS_STATED} | dict.fromkeys(POSITIONS) | origin.point
    turning = (part for part in TURNING_PARTS if f"{part}Angle" in start)
    points[0] |= start | {f"{part}RotationDirection": "NONE" for part in turning}
    return {
        "TreatmentMachineName": "RESEARCH",
        "RadiationType": "PHOTON",
        "PrimaryDosimeterUnit": "MU",
        **{f"NumberOf{part}": 0 for part in ("Wedges", "Compensators", "Boli", "Blocks")},
        **origin.beam,
        "BeamNumber": number,
        "BeamName": f"Beam {number}",  # a file's name may be the patient's
        "BeamDescription": description_of(np.array(geometry.column_edges)),
        "BeamType": "STATIC",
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


def _tips(plan: Plan, geometry: Geometry, origin: Origin) -> dict[Device, RealMatrix]:
    """Each device's positions in each segment. One layer forms them; the rest frame the map."""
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
            tips[device] = _leaves(plan, rows, columns, device.edges)
        else:
            frame = (columns if device.axis == axis else rows)[[0, -1]].repeat(device.pairs)
            tips[device] = np.tile(frame, (len(plan), 1))
    return tips


def _leaves(plan: Plan, rows: Reals, columns: Reals, edges: Reals) -> RealMatrix:
    """Leaves beyond the map meet behind the jaws, beside the nearest leaf, so that none collide."""
    row = np.searchsorted(rows, (edges[:-1] + edges[1:]) / 2) - 1
    nearest = row.clip(0, len(rows) - 2)
    left = columns[plan.left[:, nearest]]
    return np.hstack([left, np.where(row == nearest, columns[plan.right[:, nearest]], left)])
