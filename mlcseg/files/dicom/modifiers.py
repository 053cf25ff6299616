"""Beam modifiers: blocks, compensators, wedges and all else besides jaws and leaves.

They follow the RT Beams module of the DICOM standard. Each modifier is either modelled in the map,
or named in a note. One that is not modelled is kept when the beam is written back, if it is fully
described and constant during the beam. Otherwise the beam cannot be written back.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydicom.dataset import Dataset

from mlcseg.files.dicom.attributes import copied, items, number, numbers, text
from mlcseg.files.dicom.motion import changes
from mlcseg.files.dicom.transmission import Attenuator, Outline, Pixels
from mlcseg_models.core.arrays import RealMatrix

_CIRCLE_SIDES = 720
# Descriptions and bar codes are not kept, since they may name the patient.
_WEDGE_KEYS = (
    *("WedgeNumber", "WedgeType", "WedgeID", "WedgeAngle", "WedgeFactor"),
    *("WedgeOrientation", "SourceToWedgeTrayDistance", "EffectiveWedgeAngle"),
)
_WEDGE_BLANKS = dict.fromkeys(("WedgeType", "WedgeAngle", "WedgeFactor", "WedgeOrientation"))
_APPLICATOR_KEYS = "ApplicatorID", "ApplicatorType", "SourceToApplicatorMountingPositionDistance"
_ACCESSORY_KEYS = (
    *("GeneralAccessoryNumber", "GeneralAccessoryID", "GeneralAccessoryType"),
    "SourceToGeneralAccessoryDistance",
)


@dataclass
class Modifiers:
    """The modifiers of one beam.

    Attributes:
        notes: The beam's notes, to which more are appended.
        attenuators: The transmissions that go into the map.
        factor: The transmission of the trays, which multiplies the whole map.
        modelled: The names of the modifiers that the map includes.
        beam: The attributes that the beam keeps when it is written back.
        point: The attributes that its first control point keeps.
        obstacles: The names of the modifiers that prevent writing it back.
    """

    notes: list[str]
    attenuators: list[Attenuator] = field(default_factory=list)
    factor: float = 1.0
    modelled: list[str] = field(default_factory=list)
    beam: dict[str, Any] = field(default_factory=dict)
    point: dict[str, Any] = field(default_factory=dict)
    obstacles: list[str] = field(default_factory=list)

    def model(self, what: str, attenuator: Attenuator) -> None:
        self.modelled.append(what)
        self.attenuators.append(attenuator)

    def omit(self, what: str, *, is_kept: bool = False) -> None:
        self.notes.append(f"has {what}, which its map does not include")
        if not is_kept:
            self.obstacles.append(what)


def modifiers_of(beam: Dataset, leaves_move: bool, notes: list[str]) -> Modifiers:
    found = Modifiers(notes)
    _add_blocks(found, beam)
    _add_compensators(found, beam, leaves_move)
    _add_trays(found, beam)
    _add_wedges(found, beam)
    _add_applicators(found, beam)
    _add_accessories(found, beam)
    _add_radiation(found, beam)
    return found


def _declared(
    found: Modifiers, beam: Dataset, keyword: str, count: str, what: str
) -> list[Dataset]:
    """Return the items of a sequence, and note it if the attribute ``count`` promises more."""
    listed = items(beam, keyword)
    if (number(beam, count) or 0) > len(listed):
        found.omit(f"{what} that the file counts but does not describe")
    return listed


def _add_blocks(found: Modifiers, beam: Dataset) -> None:
    """Unite the apertures, and multiply by each shielding block (DICOM PS3.3 C.8.8.14.4)."""
    apertures: list[RealMatrix] = []
    leakages = []
    for block in _declared(found, beam, "BlockSequence", "NumberOfBlocks", "a block"):
        kind, data = text(block, "BlockType"), numbers(block, "BlockData")
        what = "a cut-out (aperture block)" if kind == "APERTURE" else "a block"
        count = number(block, "BlockNumberOfPoints") or data.size // 2
        if kind not in ("APERTURE", "SHIELDING") or count < 3 or data.size != 2 * count:
            found.omit(f"{what} without a type or a complete outline")
            continue
        leakage = number(block, "BlockTransmission")
        if leakage is None or not 0 <= leakage <= 1:
            found.notes.append(f"has {what} with no usable transmission; it was taken as opaque")
            leakage = 0.0
        if kind == "APERTURE":
            apertures.append(data.reshape(-1, 2))
            leakages.append(leakage)
        else:
            found.model(what, Outline([data.reshape(-1, 2)], inside=leakage, outside=1))
    if len(set(leakages)) > 1:
        found.notes.append("has cut-outs whose transmissions differ; the first was used")
    if apertures:
        found.model("a cut-out", Outline(apertures, inside=1, outside=leakages[0]))


def _add_compensators(found: Modifiers, beam: Dataset, leaves_move: bool) -> None:
    keywords = "CompensatorSequence", "NumberOfCompensators"
    for item in _declared(found, beam, *keywords, "a compensator"):
        if leaves_move and text(item, "CompensatorType") == "DYNAMIC":
            found.notes.append(
                "has a dynamic compensator, which was taken to describe the motion of its leaves "
                "and was not applied on top of them"
            )
        elif pixels := _pixels(item):
            found.model("a compensator", pixels)
        else:
            found.omit("a compensator without a transmission from 0 to 1 for each pixel")


def _pixels(item: Dataset) -> Pixels | None:
    """Return a compensator's transmissions, or ``None`` if they are missing or invalid.

    Its position is the centre of the first pixel. Its rows run along +x, and descend in y.
    """
    rows, columns = (int(number(item, f"Compensator{key}") or 0) for key in ("Rows", "Columns"))
    spacing, first, values = (
        numbers(item, f"Compensator{key}")
        for key in ("PixelSpacing", "Position", "TransmissionData")
    )
    if min(rows, columns) < 1 or (spacing.size, first.size, values.size) != (2, 2, rows * columns):
        return None
    if spacing.min() <= 0 or values.min() < 0 or values.max() > 1:
        return None
    x_edges = first[0] + (np.arange(columns + 1) - 0.5) * spacing[1]
    y_edges = first[1] - (np.arange(rows + 1) - 0.5) * spacing[0]
    return Pixels(x_edges, y_edges[::-1], values.reshape(rows, columns)[::-1])


def _add_trays(found: Modifiers, beam: Dataset) -> None:
    for kind in ("Block", "Compensator"):
        factor = number(beam, f"Total{kind}TrayFactor") or 1.0  # some systems write 0 for no tray
        if 0 < factor < 1:
            found.factor *= factor
            found.modelled.append(f"a {kind.lower()} tray")
        elif factor != 1:
            found.omit(f"a {kind.lower()} tray with the factor {factor:g}")


def _add_wedges(found: Modifiers, beam: Dataset) -> None:
    settings = [
        (number(item, "ReferencedWedgeNumber"), text(item, "WedgePosition"))
        for point in items(beam, "ControlPointSequence")
        for item in items(point, "WedgePositionSequence")
    ]
    wedges = _declared(found, beam, "WedgeSequence", "NumberOfWedges", "a wedge")
    described = {number(wedge, "WedgeNumber") for wedge in wedges}
    if any(whose not in described and place != "OUT" for whose, place in settings):
        found.omit("a wedge that the file moves in but does not describe")
    fixed = []
    for wedge in wedges:
        places = {place for whose, place in settings if whose == number(wedge, "WedgeNumber")}
        angle = number(wedge, "WedgeAngle")
        name = f"wedge of {angle:g}°" if angle else "wedge"
        if places == {"OUT"}:
            continue
        if text(wedge, "WedgeType") == "DYNAMIC":
            found.omit(f"a dynamic {name}")
        elif len(places) > 1 or (text(wedge, "WedgeType") == "MOTORIZED" and not places):
            found.omit(f"a {name} for part of its dose")
        else:
            found.omit(f"a {name}", is_kept=True)
            fixed.append(_WEDGE_BLANKS | {"WedgeNumber": 1} | copied(wedge, _WEDGE_KEYS))
    if fixed:
        found.beam |= {"NumberOfWedges": len(fixed), "WedgeSequence": fixed}
        found.point["WedgePositionSequence"] = [
            {"ReferencedWedgeNumber": one["WedgeNumber"], "WedgePosition": "IN"} for one in fixed
        ]


def _add_applicators(found: Modifiers, beam: Dataset) -> None:
    for item in items(beam, "ApplicatorSequence"):
        what = f"an applicator {item.get('ApplicatorID') or ''}".strip()
        [geometry, *_] = items(item, "ApplicatorGeometrySequence") or [Dataset()]
        if (outline := _opening(geometry)) is None:
            found.omit(what, is_kept=True)
            found.beam.setdefault("ApplicatorSequence", []).append(copied(item, _APPLICATOR_KEYS))
        else:
            found.model(what, Outline([outline], inside=1, outside=0))
            found.obstacles.append(what)
            found.notes.append(f"has {what}, whose opening was taken as its size at the isocentre")


def _opening(geometry: Dataset) -> RealMatrix | None:
    """Return the polygon of an applicator's opening, or ``None`` if it is not described."""
    shape = text(geometry, "ApplicatorApertureShape")
    suffixes = ("X", "Y") if shape == "SYM_RECTANGLE" else ("", "")
    halves = np.array([number(geometry, f"ApplicatorOpening{end}") or 0 for end in suffixes]) / 2
    if halves.min() <= 0 or shape not in ("SYM_SQUARE", "SYM_RECTANGLE", "SYM_CIRCULAR"):
        return None
    angles = np.linspace(0, 2 * np.pi, _CIRCLE_SIDES, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    outline: RealMatrix = halves * (circle if shape == "SYM_CIRCULAR" else square)
    return outline


def _add_accessories(found: Modifiers, beam: Dataset) -> None:
    if accessories := items(beam, "GeneralAccessorySequence"):
        found.beam["GeneralAccessorySequence"] = [copied(x, _ACCESSORY_KEYS) for x in accessories]
    for item in accessories:
        what = f"an accessory {item.get('GeneralAccessoryID') or ''}".strip()
        found.omit(what, is_kept=True)
    if boli := _declared(found, beam, "ReferencedBolusSequence", "NumberOfBoli", "a bolus"):
        found.omit("a bolus", is_kept=True)
        kept = [copied(item, ["ReferencedROINumber"]) for item in boli]
        found.beam |= {"NumberOfBoli": len(kept), "ReferencedBolusSequence": kept}


def _add_radiation(found: Modifiers, beam: Dataset) -> None:
    for item in items(beam, "PrimaryFluenceModeSequence")[:1]:
        found.beam["PrimaryFluenceModeSequence"] = [copied(item, ("FluenceMode", "FluenceModeID"))]
        if text(item, "FluenceMode") not in ("", "STANDARD"):
            mode = text(item, "FluenceModeID") or "NON_STANDARD"
            found.omit(f"the profile of the fluence mode {mode}", is_kept=True)
    if changes(items(beam, "ControlPointSequence"), "NominalBeamEnergy"):
        found.omit("a change of energy")
    if (particle := text(beam, "RadiationType")) not in ("", "PHOTON"):
        found.omit(f"the scatter of {particle.lower()}s", is_kept=True)
        found.obstacles += [f"{what} for {particle.lower()}s" for what in found.modelled]
