"""Writing results as a DICOM RT Plan, marked for research."""

from collections.abc import Hashable, Mapping, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydicom.dataset import FileMetaDataset
from pydicom.uid import ImplicitVRLittleEndian, RTPlanStorage, generate_uid

from mlcseg.core.fluence_map import FluenceMap, Geometry, level_size, notice
from mlcseg.files.dicom.attributes import as_dataset
from mlcseg.files.dicom.beam_writing import beam_values
from mlcseg.files.dicom.origin import IDENTITY_KEYS, UNSTATED_POSITION, Origin, origin_of
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.core.trajectories import Trajectories
from mlcseg_solvers.engine.result import Result

DEFAULT_WIDTH = 5.0  # mm, of the bixels and leaves of a map without a geometry
_Key = TypeVar("_Key", bound=Hashable)


class _Beam(NamedTuple):
    plan: Plan
    geometry: Geometry
    origin: Origin
    mu_per_level: float

    @property
    def meterset(self) -> float:
        return float(self.plan.beam_on_time * self.mu_per_level)


def centred_geometry(shape: tuple[int, ...], leaf_width: float, bixel_width: float) -> Geometry:
    """Put the map in the middle, with its edges at multiples of the widths."""
    rows, columns = (
        tuple(((np.arange(size + 1) - size // 2) * float(width)).tolist())
        for size, width in zip(shape, (leaf_width, bixel_width), strict=True)
    )
    return Geometry(row_edges=rows, column_edges=columns)


def require_writable_beam(maps: Sequence[FluenceMap]) -> None:
    """Raise ``InputError``, before any solving, if none of the maps can be written back."""
    if maps and all(origin_of(one).obstacle for one in maps):
        raise InputError(f"{maps[0].name} {origin_of(maps[0]).obstacle}; save it as .json")


def write_dicom(
    path: Path, results: Sequence[Result], maps: Sequence[FluenceMap], keep_identity: bool
) -> None:
    """Write a beam for each result that can have one. Every map must have a geometry."""
    beams = _beams(results, maps)
    identities = [beam.origin.plan.identity for beam in beams if keep_identity]
    if any(identity != identities[0] for identity in identities):
        raise InputError("the maps belong to different patients or studies; write them separately")
    numbers = _numbered({k: beam.origin.number for k, beam in enumerate(beams)}, "beams")
    setups, setup_references = _setups(beams, keep_identity)
    now = datetime.now()
    blank = [*IDENTITY_KEYS, "ReferringPhysicianName", "AccessionNumber", "OperatorsName"]
    plan = as_dataset(
        {
            "SpecificCharacterSet": "ISO_IR 192",
            **dict.fromkeys(blank),
            "PatientName": "RESEARCH^ONLY",
            "PatientID": "RESEARCH",
            "StudyInstanceUID": generate_uid(None),
            **(identities[0] if identities else {}),
            "SOPClassUID": RTPlanStorage,
            "SOPInstanceUID": generate_uid(None),
            "SeriesInstanceUID": generate_uid(None),
            "Modality": "RTPLAN",
            "SeriesNumber": 1,
            "InstanceNumber": 1,
            "Manufacturer": "mlcseg",
            "RTPlanLabel": "RESEARCH",
            "RTPlanDescription": "For research only. Not for treating patients.",
            "RTPlanDate": now.strftime("%Y%m%d"),
            "RTPlanTime": now.strftime("%H%M%S"),
            "PlanIntent": "RESEARCH",
            "RTPlanGeometry": "TREATMENT_DEVICE",
            "ApprovalStatus": "UNAPPROVED",
            "FractionGroupSequence": _groups(beams, numbers),
            "BeamSequence": [
                beam_values(numbers[k], *beam) | setup_references[k] for k, beam in enumerate(beams)
            ],
            **({"PatientSetupSequence": setups} if setups else {}),
        }
    )
    plan.file_meta = FileMetaDataset()
    plan.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian  # whose values may be of any length
    plan.save_as(path, enforce_file_format=True)


def _beams(results: Sequence[Result], maps: Sequence[FluenceMap]) -> list[_Beam]:
    """Return the beams that can be written, and note how they differ from their sources."""
    beams, left_out, notes = [], [], []
    for result, fluence in zip(results, maps, strict=True):
        plan, geometry, origin, a = (
            result.plan,
            fluence.geometry,
            origin_of(fluence),
            result.problem.a,
        )
        assert geometry is not None
        if plan is None:
            raise InputError(
                f"{fluence.name} has no plan, and a DICOM beam needs one; leave it out"
            )
        if (len(geometry.row_edges) - 1, len(geometry.column_edges) - 1) != a.shape:
            raise InputError(
                f"the geometry of {fluence.name} does not fit the plan; give the map that was "
                "solved"
            )
        if isinstance(plan, Trajectories) and not _has_equal_columns(geometry):
            raise InputError(
                f"the columns of {fluence.name} differ in width, but a sliding window's leaf_speed "
                "is in columns per second; resample the map, or save it as .json"
            )
        if origin.obstacle or not plan:
            empty = "has no dose, and so no segment for a DICOM beam"
            left_out.append(f"{fluence.name} {origin.obstacle or empty}")
            continue
        beams.append(_Beam(plan, geometry, origin, level_size(fluence, a)))
        if origin.number is not None and not origin.plan.metersets(origin.number):
            notes.append(
                f"{fluence.name} had no meterset, so its relative units became monitor units"
            )
        if origin.modelled:
            notes.append(
                f"{fluence.name}: leaves take the place of {' and '.join(origin.modelled)}"
            )
    if not beams:
        raise InputError(f"{left_out[0]}; save it as .json")
    notes += [f"{cause}; it was left out of the DICOM plan" for cause in left_out]
    given = {(origin.plan.digest, origin.number) for origin in map(origin_of, maps)}
    for digest, source in {beam.origin.plan.digest: beam.origin.plan for beam in beams}.items():
        if absent := [str(k) for k in source.beams if (digest, k) not in given]:
            notes.append(f"the DICOM plan lacks these beams of {source.label}: {', '.join(absent)}")
    for note in notes:
        notice(note)
    return beams


def _has_equal_columns(geometry: Geometry) -> bool:
    widths = np.diff(geometry.column_edges)
    return np.allclose(widths, widths[0])


def _numbered(preferred: Mapping[_Key, Any], things: str) -> dict[_Key, int]:
    """Give each key its preferred number if that is free, and otherwise the least free one."""
    owners = {
        wanted: key for key, wanted in reversed(list(preferred.items())) if isinstance(wanted, int)
    }
    kept = {key: wanted for wanted, key in owners.items()}
    if len(kept) < sum(isinstance(wanted, int) for wanted in preferred.values()):
        notice(f"some {things} had the same number, so the later ones got new numbers")
    free = (number for number in count(1) if number not in owners)
    return {key: kept[key] if key in kept else next(free) for key in preferred}


def _groups(beams: list[_Beam], numbers: dict[int, int]) -> list[dict[str, Any]]:
    """Keep the sources' fraction groups. Beams that are in none share a group of one fraction."""
    values: dict[tuple[str, int], dict[str, Any]] = {}
    references: dict[tuple[str, int], list[dict[str, Any]]] = {}
    for k, beam in enumerate(beams):
        source, number = beam.origin.plan, beam.origin.number
        [first, *_] = source.metersets(number) or [0]
        memberships = [
            ((source.digest, place), group.values, group.metersets[number])
            for place, group in enumerate(source.groups)
            if number is not None and number in group.metersets
        ]
        for key, own, meterset in memberships or [(("", 0), {"NumberOfFractionsPlanned": 1}, None)]:
            share = meterset / first if first and meterset is not None else 1
            values[key] = own
            references.setdefault(key, []).append(
                {"ReferencedBeamNumber": numbers[k], "BeamMeterset": beam.meterset * share}
            )
    preferred = {key: own.get("FractionGroupNumber") for key, own in values.items()}
    return [
        {"NumberOfFractionsPlanned": None}
        | values[key]
        | {
            "FractionGroupNumber": number,
            "NumberOfBeams": len(references[key]),
            "NumberOfBrachyApplicationSetups": 0,
            "ReferencedBeamSequence": references[key],
        }
        for key, number in sorted(
            _numbered(preferred, "fraction groups").items(), key=lambda x: x[1]
        )
    ]


def _setups(
    beams: list[_Beam], keep_identity: bool
) -> tuple[list[dict[str, Any]], list[dict[str, int]]]:
    """Return the sources' patient set-ups, and for each beam the reference to its own."""
    setups = {
        (beam.origin.plan.digest, place): (
            setup if keep_identity or "PatientPosition" in setup else setup | UNSTATED_POSITION
        )
        for beam in beams
        for place, setup in enumerate(beam.origin.plan.setups)
    }
    preferred = {key: setup.get("PatientSetupNumber") for key, setup in setups.items()}
    numbers = _numbered(preferred, "patient set-ups")
    references = []
    for origin in (beam.origin for beam in beams):
        keys = [(origin.plan.digest, place) for place in range(len(origin.plan.setups))]
        own = [
            numbers[key] for key in keys if len(keys) == 1 or preferred[key] == origin.setup_number
        ]
        references.append({"ReferencedPatientSetupNumber": own[0]} if own else {})
    return [one | {"PatientSetupNumber": numbers[key]} for key, one in setups.items()], references
