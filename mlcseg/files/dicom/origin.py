"""The attributes of the source plan and beam that a map carries, for writing it back."""

from dataclasses import dataclass, field
from typing import Any

from pydicom.dataset import Dataset

from mlcseg.core.fluence_map import FluenceMap, dicom_values
from mlcseg.files.dicom.attributes import copied, items
from mlcseg.files.dicom.devices import Device
from mlcseg.files.dicom.motion import POSITIONS, TURNING_PARTS

# Free text is not among these, since it may name the patient.
BEAM_KEYS = (
    *("TreatmentMachineName", "SourceAxisDistance", "RadiationType", "PrimaryDosimeterUnit"),
    "HighDoseTechniqueType",
)
POINT_KEYS = (
    *(f"{part}Angle" for part in TURNING_PARTS),
    *POSITIONS,
    *("NominalBeamEnergy", "DoseRateSet", "SourceToSurfaceDistance"),
    "TableTopEccentricAxisDistance",
)
_GROUP_KEYS = (
    *("FractionGroupNumber", "NumberOfFractionsPlanned", "FractionPattern"),
    *("NumberOfFractionPatternDigitsPerDay", "RepeatFractionCycleLength"),
)
_SETUP_KEYS = (
    *("PatientSetupNumber", "PatientPosition", "SetupTechnique"),
    *(f"TableTop{way}SetupDisplacement" for way in ("Vertical", "Longitudinal", "Lateral")),
)
# These are written only if the user asks.
IDENTITY_KEYS = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex"),
    *("StudyInstanceUID", "StudyID", "StudyDate", "StudyTime"),
)
UNSTATED_POSITION = {"PatientAdditionalPosition": "UNKNOWN"}  # in place of that free text


@dataclass(frozen=True)
class _Group:
    """A fraction group: its own attributes, and the meterset of each beam by its number."""

    values: dict[str, Any]
    metersets: dict[int, float | None]


@dataclass(frozen=True)
class SourcePlan:
    """What the beams of one DICOM plan share."""

    label: str = ""
    digest: str = ""  # a hash of the file, so that two readings of one plan are recognised
    identity: dict[str, Any] = field(default_factory=dict)
    groups: tuple[_Group, ...] = ()
    setups: tuple[dict[str, Any], ...] = ()
    beams: tuple[int, ...] = ()

    def metersets(self, beam: int | None) -> list[float]:
        """Return a beam's meterset in each group, zeros last. The map is made with the first."""
        found = (group.metersets.get(beam) for group in self.groups if beam is not None)
        return sorted((x for x in found if x is not None), key=lambda x: x == 0)


@dataclass(frozen=True)
class Origin:
    """The source beam of a map.

    A map that was not read from DICOM has the defaults, and perhaps angles in ``point``.

    Attributes:
        beam: The attributes that the written beam keeps.
        point: The attributes that its first control point keeps.
        layer: The device whose leaf pairs are the rows of the map.
        modelled: The modifiers that the map includes, which leaves then replace.
        obstacle: Why the beam cannot be written back, worded to follow its name, or "".
    """

    plan: SourcePlan = field(default_factory=SourcePlan)
    number: int | None = None
    setup_number: int | None = None
    beam: dict[str, Any] = field(default_factory=dict)
    point: dict[str, Any] = field(default_factory=dict)
    devices: tuple[Device, ...] = ()
    layer: Device | None = None
    modelled: tuple[str, ...] = ()
    obstacle: str = ""


def origin_of(fluence: FluenceMap) -> Origin:
    return Origin(**dicom_values(fluence.geometry)) if fluence.geometry else Origin()


def groups_of(plan: Dataset) -> tuple[_Group, ...]:
    groups = []
    for group in items(plan, "FractionGroupSequence"):
        references = items(group, "ReferencedBeamSequence")
        beams = [copied(one, ("ReferencedBeamNumber", "BeamMeterset")) for one in references]
        metersets = {
            number: meterset if isinstance(meterset := one.get("BeamMeterset"), float) else None
            for one in beams
            if isinstance(number := one.get("ReferencedBeamNumber"), int)
        }
        groups.append(_Group(copied(group, _GROUP_KEYS), metersets))
    return tuple(groups)


def setups_of(plan: Dataset) -> tuple[dict[str, Any], ...]:
    setups = []
    for item in items(plan, "PatientSetupSequence"):
        setup = copied(item, _SETUP_KEYS)
        if "PatientPosition" not in setup:  # the standard asks for one of the two
            setup |= UNSTATED_POSITION | copied(item, UNSTATED_POSITION)
        if shields := items(item, "ShieldingDeviceSequence"):
            setup["ShieldingDeviceSequence"] = [
                {"ShieldingDeviceLabel": None} | copied(shield, ["ShieldingDeviceType"])
                for shield in shields
            ]
        setups.append(setup)
    return tuple(setups)
