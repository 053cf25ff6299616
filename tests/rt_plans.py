"""RT Plans and their neighbours in an export, built with pydicom alone."""

import subprocess
import warnings

import numpy as np
from pydicom import uid
from pydicom.dataset import Dataset, FileMetaDataset

import mlcseg

EDGES = [-20, -10, 0, 10, 20]
OPEN = [-20] * 4 + [20] * 4
STAIRS = [-20, -10, 0, 10, 20, 20, 20, 20]
STEPPED = 50 + 50 * np.triu(np.ones((4, 4)))  # the map of ``beam()``


def dataset(**values):
    made = Dataset()
    for keyword, value in values.items():
        setattr(made, keyword, value)
    return made


def beam(number=1, segments=(OPEN, STAIRS), devices=None, **more):
    """Segments of equal weight. ``devices`` lists (name, boundaries, positions in each segment)."""
    devices = devices or [
        ("ASYMX", None, [[-20, 20]] * len(segments)),
        ("ASYMY", None, [[-20, 20]] * len(segments)),
        ("MLCX", EDGES, segments),
    ]
    count = len(devices[0][2])
    points = [
        dataset(
            ControlPointIndex=k,
            CumulativeMetersetWeight=(k + 1) // 2,
            BeamLimitingDevicePositionSequence=[
                dataset(RTBeamLimitingDeviceType=name, LeafJawPositions=list(tips[k // 2]))
                for name, _, tips in devices
            ],
        )
        for k in range(2 * count)
    ]
    points[0].update(dataset(GantryAngle=30, GantryRotationDirection="NONE", NominalBeamEnergy=6))
    defined = [
        dataset(
            RTBeamLimitingDeviceType=name,
            NumberOfLeafJawPairs=len(tips[0]) // 2,
            **({"LeafPositionBoundaries": list(edges)} if edges else {}),
        )
        for name, edges, tips in devices
    ]
    values = {
        "BeamNumber": number,
        "RadiationType": "PHOTON",
        "TreatmentDeliveryType": "TREATMENT",
        "BeamLimitingDeviceSequence": defined,
        "FinalCumulativeMetersetWeight": count,
        "NumberOfControlPoints": len(points),
        "ControlPointSequence": points,
    }
    return dataset(**values | more)


def group(number, fractions, metersets):
    references = [dataset(ReferencedBeamNumber=k, BeamMeterset=mu) for k, mu in metersets.items()]
    return dataset(
        FractionGroupNumber=number,
        NumberOfFractionsPlanned=fractions,
        ReferencedBeamSequence=references,
    )


def plan(*beams, **more):
    """Unless told otherwise, one fraction with 100 MU for each beam."""
    values = {
        "SOPClassUID": uid.RTPlanStorage,
        "Modality": "RTPLAN",
        "FractionGroupSequence": [group(1, 1, {one.BeamNumber: 100 for one in beams})],
        "BeamSequence": list(beams),
    }
    return dataset(**values | more)


def image(modality="CT", kind=uid.CTImageStorage, side=8):
    pixels = {"Rows": side, "Columns": side, "BitsAllocated": 16, "PixelData": bytes(2 * side**2)}
    return dataset(SOPClassUID=kind, Modality=modality, **pixels)


def write(content, path, syntax=uid.ImplicitVRLittleEndian):
    """Without a transfer syntax, the file has no preamble and no meta group."""
    content.SOPInstanceUID = "2.25.1"
    if syntax is None:
        content.save_as(path, implicit_vr=True, little_endian=True)
    else:
        content.file_meta = FileMetaDataset()
        content.file_meta.TransferSyntaxUID = syntax
        content.save_as(path, enforce_file_format=True)
    return path


def with_notes(function, *arguments, **keywords):
    """Return a call's value, and its notes on a line each."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        value = function(*arguments, **keywords)
    return value, "\n".join(str(note.message) for note in notes)


def read(content, folder, **how):
    return with_notes(mlcseg.read, write(content, folder / "plan.dcm"), **how)


def write_back(maps, path, **how):
    """Sequence maps of whole numbers exactly, save them, and return the notes."""
    results = [mlcseg.solve(mlcseg.MinBeamOnTime(one.values), "sweep") for one in maps]
    return with_notes(mlcseg.save, results, path, maps, **how)[1]


def dciodvfy_errors(path):
    report = subprocess.run(["dciodvfy", path], capture_output=True, text=True).stderr
    assert "RTPlan" in report
    return [line for line in report.splitlines() if "Error" in line]
