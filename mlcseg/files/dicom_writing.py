"""Step-and-shoot DICOM RT Plans, for research."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ImplicitVRLittleEndian, RTPlanStorage, generate_uid
from pydicom.valuerep import format_number_as_ds

from mlcseg.core.fluence_map import FluenceMap, Geometry, dicom_values
from mlcseg.files.dicom_reading import BIXEL_NOTE, IDENTITY_KEYS
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.result import Result

DEFAULT_WIDTH = 5.0
_LOCATION_KEYS = [f"TableTop{way}Position" for way in ("Vertical", "Longitudinal", "Lateral")]


def centred_geometry(shape: tuple[int, ...], leaf_width: float, bixel_width: float) -> Geometry:
    """Put the map in the middle, with its edges at multiples of the widths."""
    rows, columns = (
        tuple(((np.arange(count + 1) - count // 2) * float(width)).tolist())
        for count, width in zip(shape, (leaf_width, bixel_width), strict=True)
    )
    return Geometry(row_edges=rows, column_edges=columns)


def write_dicom(
    path: Path, results: Sequence[Result], maps: Sequence[FluenceMap], keep_identity: bool
) -> None:
    """Write a beam for each result. Each map has a geometry, and values in MU."""
    beams, metersets = zip(*map(_beam, range(1, len(maps) + 1), results, maps), strict=True)
    identities = [
        dicom_values(m.geometry).get("identity", {}) for m in maps if m.geometry and keep_identity
    ]
    if any(identity != identities[0] for identity in identities):
        raise InputError("the maps belong to different patients or studies; write them separately")
    now = datetime.now()
    references = [
        _dataset(ReferencedBeamNumber=number, BeamMeterset=_decimal(meterset))
        for number, meterset in enumerate(metersets, start=1)
    ]
    group = _dataset(
        FractionGroupNumber=1,
        NumberOfFractionsPlanned=1,
        NumberOfBeams=len(beams),
        NumberOfBrachyApplicationSetups=0,
        ReferencedBeamSequence=references,
    )
    blank = [*IDENTITY_KEYS, "ReferringPhysicianName", "AccessionNumber", "OperatorsName"]
    anonymous = {
        "PatientName": "RESEARCH^ONLY",
        "PatientID": "RESEARCH",
        "StudyInstanceUID": generate_uid(None),
    }
    plan = _dataset(
        SpecificCharacterSet="ISO_IR 192",
        **(dict.fromkeys(blank) | anonymous | (identities[0] if identities else {})),
        SOPClassUID=RTPlanStorage,
        SOPInstanceUID=generate_uid(None),
        SeriesInstanceUID=generate_uid(None),
        Modality="RTPLAN",
        SeriesNumber=1,
        InstanceNumber=1,
        Manufacturer="mlcseg",
        RTPlanLabel="RESEARCH",
        RTPlanDescription="For research only. Not for treating patients.",
        RTPlanDate=now.strftime("%Y%m%d"),
        RTPlanTime=now.strftime("%H%M%S"),
        PlanIntent="RESEARCH",
        RTPlanGeometry="TREATMENT_DEVICE",
        ApprovalStatus="UNAPPROVED",
        FractionGroupSequence=[group],
        BeamSequence=list(beams),
    )
    plan.file_meta = FileMetaDataset()
    plan.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian  # whose values may be of any length
    plan.save_as(path, enforce_file_format=True)


def _beam(number: int, result: Result, fluence: FluenceMap) -> tuple[Dataset, float]:
    plan, geometry = result.plan, fluence.geometry
    assert geometry is not None
    if plan is None or not len(plan):
        raise InputError(f"{fluence.name} has no segment, and a DICOM beam needs one; leave it out")
    rows, columns = np.array(geometry.row_edges), np.array(geometry.column_edges)
    if (len(rows) - 1, len(columns) - 1) != result.problem.a.shape:
        raise InputError(f"the geometry of {fluence.name} does not fit the plan; give its own map")
    kept, axis = dicom_values(geometry), geometry.axis
    layers = kept.get("layers") or [rows if len(rows) > 2 else [*rows, 2 * rows[1] - rows[0]]]
    if len(layers) > 1:
        raise InputError(
            f"{fluence.name} comes from two staggered layers, which one MLC cannot describe; "
            "save it as .json"
        )
    edges = np.array(layers[0])
    # Leaves beyond the map meet behind the jaws, beside the nearest leaf, so that none collide.
    nearest = np.arange(len(edges) - 1) - np.searchsorted(edges, rows[0] - 1e-6)
    is_inside, nearest = (nearest >= 0) & (nearest < len(rows) - 1), nearest.clip(0, len(rows) - 2)
    left = columns[plan.left[:, nearest]]
    leaves = np.hstack([left, np.where(is_inside, columns[plan.right[:, nearest]], left)])
    jaws = {f"ASYM{'Y' if axis == 'X' else 'X'}": rows[[0, -1]]}
    if {axis, f"ASYM{axis}"} & set(kept.get("devices", ())):
        jaws[f"ASYM{axis}"] = columns[[0, -1]]

    weights = np.append(0, plan.weights.cumsum()).repeat(2)[1:-1]
    points = [
        _dataset(
            ControlPointIndex=index,
            CumulativeMetersetWeight=_decimal(weight),
            BeamLimitingDevicePositionSequence=[
                _dataset(RTBeamLimitingDeviceType=kind, LeafJawPositions=list(map(_decimal, tips)))
                for kind, tips in (jaws | {f"MLC{axis}": leaves[index // 2]}).items()
            ],
        )
        for index, weight in enumerate(weights)
    ]
    turns = ("Gantry", "BeamLimitingDevice", "PatientSupport", "TableTopEccentric")
    start = {f"{part}Angle": 0 for part in turns} | {
        f"{part}RotationDirection": "NONE" for part in turns
    }
    points[0].update(
        _dataset(
            **start | dict.fromkeys([*_LOCATION_KEYS, "IsocenterPosition"]) | kept.get("point", {})
        )
    )
    devices = [_dataset(RTBeamLimitingDeviceType=kind, NumberOfLeafJawPairs=1) for kind in jaws]
    devices.append(
        _dataset(
            RTBeamLimitingDeviceType=f"MLC{axis}",
            NumberOfLeafJawPairs=len(edges) - 1,
            LeafPositionBoundaries=list(map(_decimal, edges)),
        )
    )
    machine = {
        "TreatmentMachineName": "RESEARCH",
        "RadiationType": "PHOTON",
        "PrimaryDosimeterUnit": "MU",
    }
    beam = _dataset(
        **machine | kept.get("beam", {}),
        **{f"NumberOf{part}": 0 for part in ("Wedges", "Compensators", "Boli", "Blocks")},
        BeamNumber=number,
        BeamName=f"Beam {number}",  # a file's name may be the patient's
        BeamDescription=f"{BIXEL_NOTE}{np.diff(columns).min():.10g}",
        BeamType="STATIC",
        TreatmentDeliveryType="TREATMENT",
        BeamLimitingDeviceSequence=devices,
        FinalCumulativeMetersetWeight=_decimal(weights[-1]),
        NumberOfControlPoints=len(points),
        ControlPointSequence=points,
    )
    largest = result.problem.a.max()
    is_quantised = largest and result.problem.a.dtype.kind == "i"
    return beam, plan.beam_on_time * (fluence.values.max() / largest if is_quantised else 1)


def _dataset(**attributes: Any) -> Dataset:
    dataset = Dataset()
    for keyword, value in attributes.items():
        setattr(dataset, keyword, value)
    return dataset


def _decimal(number: float) -> str:
    return format_number_as_ds(float(number))  # at most 16 characters
