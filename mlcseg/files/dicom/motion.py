"""A beam has one fluence map only if it keeps its place relative to the patient."""

import numpy as np
from pydicom.dataset import Dataset

from mlcseg.files.dicom.attributes import items, numbers, text
from mlcseg_models.core.errors import InputError

# Each has an attribute …Angle and an attribute …RotationDirection.
TURNING_PARTS = (
    "Gantry",
    "BeamLimitingDevice",
    "PatientSupport",
    "TableTopEccentric",
    "GantryPitch",
    "TableTopPitch",
    "TableTopRoll",
)
POSITIONS = (
    "TableTopVerticalPosition",
    "TableTopLongitudinalPosition",
    "TableTopLateralPosition",
    "IsocenterPosition",
)
_ROUNDING = 1e-3  # degrees, mm or MV


def require_fixed(beam: Dataset) -> None:
    """Raise ``InputError`` if the beam turns or moves relative to the patient."""
    points = items(beam, "ControlPointSequence")
    remedy = "so it has no single fluence map; give a plan with fixed beams"
    for part in TURNING_PARTS:
        if changes(points, f"{part}Angle"):
            raise InputError(f"is an arc: its {part}Angle changes, {remedy}")
        # A direction holds until the next point; with equal angles it means a full turn.
        if {text(point, f"{part}RotationDirection") for point in points[:-1]} - {"", "NONE"}:
            raise InputError(f"is an arc: its {part}RotationDirection means a full turn, {remedy}")
    for keyword in POSITIONS:
        if changes(points, keyword):
            raise InputError(f"moves over the patient: its {keyword} changes, {remedy}")


def changes(points: list[Dataset], keyword: str) -> bool:
    """Say whether an attribute varies between control points by more than rounding."""
    given = [values for point in points if (values := numbers(point, keyword)).size]
    if len(given) < 2:
        return False
    if len({values.size for values in given}) > 1:
        return True
    steps = np.array(given) - given[0]
    if keyword.endswith("Angle"):
        steps = (steps + 180) % 360 - 180
    return bool(abs(steps).max() > _ROUNDING)
