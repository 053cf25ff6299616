"""Computing the map of one beam of a plan.

Errors and notes have no subject, because the caller puts a name such as "beam 3" first.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from pydicom.dataset import Dataset

from mlcseg.core.fluence_map import FluenceMap, Geometry, Source, with_dicom_values
from mlcseg.files.dicom.attributes import AGAIN, copied, items, number, required_number, text
from mlcseg.files.dicom.devices import ControlPoint, any_moves, control_points
from mlcseg.files.dicom.fluence import fluence
from mlcseg.files.dicom.grid import Grid, grid_of, on_columns
from mlcseg.files.dicom.modifiers import Modifiers, modifiers_of
from mlcseg.files.dicom.motion import require_fixed
from mlcseg.files.dicom.origin import BEAM_KEYS, POINT_KEYS, Origin, SourcePlan
from mlcseg.files.dicom.transmission import Pixels
from mlcseg_models.core.arrays import RealMatrix
from mlcseg_models.core.errors import InputError

_NO_DOSE = 1e-12  # a bixel with less than this share of the maximum counts as empty
_DIGITS = 9  # decimals kept after summing strips, so that 10 MU is not 9.999999999999998


def beam_map(beam: Dataset, plan: SourcePlan, source: Source, notes: list[str]) -> FluenceMap:
    """Return the map of a beam, and append what was assumed to ``notes``."""
    beam_number = int(required_number(beam, "BeamNumber"))
    require_fixed(beam)
    points = control_points(beam, notes)
    grid = grid_of(points, str(beam.get("BeamDescription")), source, notes)
    points = on_columns(points, grid) if grid.is_ours else points
    modifiers = modifiers_of(beam, any(any_moves(*pair) for pair in pairwise(points)), notes)
    meterset, unit = _meterset(beam, plan.metersets(beam_number), notes)
    final = _final_weight(beam, points, notes if meterset else [])

    values = fluence(points, grid.axis, grid.rows, grid.columns, []) * meterset / final
    values, grid = _cropped(values, grid)
    if modifiers.modelled:
        if _passes_a_compensator(grid, modifiers):
            notes.append(
                "has bixels beyond the edge of its compensator, where full transmission was assumed"
            )
        values = fluence(points, grid.axis, grid.rows, grid.columns, modifiers.attenuators)
        values, grid = _cropped((values * modifiers.factor * meterset / final).round(_DIGITS), grid)
    if not np.isfinite(values).all():
        raise InputError(f"has meterset weights that give no finite dose; {AGAIN}")

    geometry = Geometry(
        row_edges=tuple(grid.rows.tolist()),
        column_edges=tuple(grid.columns.tolist()),
        axis=grid.axis,
        unit=unit,
    )
    setup = _setup_number(beam, plan, notes)
    origin = Origin(
        plan=plan,
        number=beam_number,
        setup_number=setup,
        beam=copied(beam, BEAM_KEYS) | modifiers.beam,
        point=copied(items(beam, "ControlPointSequence")[0], POINT_KEYS) | modifiers.point,
        devices=tuple(points[0].tips),
        layer=grid.layer,
        modelled=tuple(dict.fromkeys(modifiers.modelled)),
        obstacle=_obstacle(points[0], grid, modifiers),
    )
    geometry = with_dicom_values(geometry, vars(origin))
    return FluenceMap(f"{source.stem}_{beam_number:02d}", values, geometry)


def _meterset(beam: Dataset, metersets: list[float], notes: list[str]) -> tuple[float, str]:
    """Return the beam's meterset (its total output, usually in MU), and the unit of its map."""
    if not metersets:
        notes.append("has no meterset (its monitor units), so its map is in relative units")
        return 1, "relative"
    if min(metersets) < 0:
        raise InputError(f"has a negative BeamMeterset; {AGAIN}")
    if len(set(metersets)) > 1:
        notes.append(
            f"has different metersets in its fraction groups; its map uses {metersets[0]:g}"
        )
    if (unit := text(beam, "PrimaryDosimeterUnit") or "MU") != "MU":
        notes.append(f"has its meterset, and so its map, in the unit {unit} and not in MU")
    return metersets[0], "MU" if unit == "MU" else "relative"


def _final_weight(beam: Dataset, points: list[ControlPoint], notes: list[str]) -> float:
    final = number(beam, "FinalCumulativeMetersetWeight") or points[-1].weight or 1
    if final < 0:
        raise InputError(f"has a negative final meterset weight; {AGAIN}")
    share = (points[-1].weight - points[0].weight) / final
    if abs(share - 1) > 1e-3:
        notes.append(f"has control points that deliver {100 * share:.4g}% of its meterset")
    return final


def _cropped(values: RealMatrix, grid: Grid) -> tuple[RealMatrix, Grid]:
    """Crop to the bounding box of the non-zero bixels, or to the first bixel if all are 0."""
    has_dose = values > _NO_DOSE * values.max()
    i, j = np.nonzero(has_dose) if has_dose.any() else np.zeros((2, 1), int)
    rows, columns = grid.rows[i.min() : i.max() + 2], grid.columns[j.min() : j.max() + 2]
    box = values[i.min() : i.max() + 1, j.min() : j.max() + 1]
    return box.copy() + 0.0, replace(grid, rows=rows, columns=columns)


def _passes_a_compensator(grid: Grid, modifiers: Modifiers) -> bool:
    x, y = (grid.columns, grid.rows) if grid.axis == "X" else (grid.rows, grid.columns)
    return any(
        field[0] < edges[0] - 1e-6 or field[-1] > edges[-1] + 1e-6
        for one in modifiers.attenuators
        if isinstance(one, Pixels)
        for field, edges in ((x, one.x_edges), (y, one.y_edges))
    )


def _setup_number(beam: Dataset, plan: SourcePlan, notes: list[str]) -> int | None:
    wanted = number(beam, "ReferencedPatientSetupNumber")
    fitting = [one for one in plan.setups if wanted in (None, one.get("PatientSetupNumber"))]
    if any("ShieldingDeviceSequence" in setup for setup in fitting):
        notes.append("has shielding on the patient, which its map does not include")
    return int(wanted) if wanted is not None and fitting else None


def _obstacle(point: ControlPoint, grid: Grid, modifiers: Modifiers) -> str:
    """Return why the beam cannot be written back to DICOM, or "" if it can."""
    axes = {device.axis for device in point.tips if device.edges is not None}
    if len(axes) > 1:
        return (
            "comes from crossed layers of leaves, and a sequenced plan describes only one of them"
        )
    if axes and grid.layer is None:
        return "comes from two staggered layers, whose leaf pairs are not its rows"
    if modifiers.obstacles:
        things = " and ".join(dict.fromkeys(modifiers.obstacles))
        return f"has {things}, which a sequenced beam can neither keep nor replace"
    return ""
