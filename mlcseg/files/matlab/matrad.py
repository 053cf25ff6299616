"""The beams of a matRad workspace.

``stf`` is matRad's *steering* information: a struct for each beam, with the rays of that beam.
``stf(b).ray(r).rayPos_bev`` is (x, 0, z) in mm, with x along the leaves' travel and z across it.
``resultGUI.w`` lists the weights of the bixels, beam by beam and ray by ray.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mlcseg.core.fluence_map import FluenceMap, Source, notice, require_length, with_dicom_values
from mlcseg.files.beamlets import beamlet_grid
from mlcseg.files.matlab.values import Value
from mlcseg.files.named_arrays import WEIGHTS, listed, named_kind
from mlcseg_models.core.errors import InputError

SAVE_BOTH = "run save('plan.mat', 'stf', 'resultGUI')"
WEIGHT_FIELDS = ("w", "wUnsequenced")
_WITHOUT_MAPS = ("ct", "cst", "dij", "pln")
_ANGLES = {"gantryAngle": "GantryAngle", "couchAngle": "PatientSupportAngle"}
_SETTINGS = {*_ANGLES, "collimatorAngle", "bixelWidth", "radiationMode", "totalNumOfBixels"}
_ARC_FIELDS = {"arc", "propVMAT"}


@dataclass
class Beam:
    """An element of ``stf``: its settings that are a number or a word, and its rays."""

    settings: dict[str, Any] = field(default_factory=dict)
    positions: Any = ()  # a row of (x, 0, z) for each ray; NaN where it has none
    bixels_per_ray: Any = None
    is_on_arc: bool = False

    @property
    def bixels(self) -> int:
        counts = self.bixels_per_ray
        total = self.settings.get("totalNumOfBixels") if counts is None else counts.sum()
        return int(total) if isinstance(total, float) and 0 <= total < 1e9 else len(self.positions)


# The following functions run in the child process, while it searches the file.


def is_steering(name: str, value: Value) -> bool:
    """Recognise ``stf`` by its fields, so that it may have any name."""
    if value.kind == "cell":
        return name.rpartition(".")[2] == "stf"
    return "ray" in value.fields and ("bixelWidth" in value.fields or "stf" in name.lower())


def is_result(name: str, value: Value) -> bool:
    has_weights = not set(WEIGHT_FIELDS).isdisjoint(value.fields)
    return has_weights and ("physicalDose" in value.fields or "resultGUI" in name)


def is_weights(name: str, value: Value) -> bool:
    return (name == "w" and value.size == 1) or named_kind(name, value.shape) == WEIGHTS


def holds_no_map(name: str, value: Value) -> bool:
    """Recognise the patient, the plan's settings and the dose matrix, which may be huge."""
    marks = {"cubeDim", "cubeHU", "bixelNum", "propStf"}
    return name.rpartition(".")[2] in _WITHOUT_MAPS or not marks.isdisjoint(value.fields)


def unexpected(names: list[str]) -> list[str]:
    """Drop the names of the variables that every workspace has, since they need no note."""
    return [name for name in names if name.rpartition(".")[2] not in _WITHOUT_MAPS]


def beams(stf: Value) -> list[Beam]:
    found: dict[int, Beam] = {}
    for index, key, value in _entries(stf, {*_SETTINGS, *_ARC_FIELDS, "ray", "numOfBixelsPerRay"}):
        beam = found.setdefault(index, Beam())
        if key == "ray":
            rays = [_position(one) for _, _, one in _entries(value, {"rayPos_bev"})]
            beam.positions = np.array(rays, float)
        elif key in _ARC_FIELDS:
            beam.is_on_arc |= value.kind == "struct"
        elif key == "numOfBixelsPerRay":
            beam.bixels_per_ray = value.load().astype(float) if _are_numbers(value) else None
        elif value.kind == "text" and value.size < 100:
            beam.settings[key] = value.load()
        elif value.kind == "numbers" and value.size == 1:
            beam.settings[key] = float(value.load().item())
    return list(found.values())


def _entries(structs: Value, fields: set[str]) -> Iterator[tuple[int, str, Value]]:
    """Yield the fields of an array of structs, or of a cell of structs as SciPy saves a list."""
    if structs.kind != "cell":
        return structs.parts(fields)
    cells = structs.parts({""})
    return ((k, key, value) for k, _, one in cells for _, key, value in one.parts(fields))


def _position(value: Value) -> list[float]:
    is_given = _are_numbers(value) and value.size == 3
    return list(value.load().ravel().tolist()) if is_given else [np.nan] * 3


def _are_numbers(value: Value) -> bool:
    return value.kind == "numbers" and value.fits


# The following functions run in the parent process.


def beam_maps(
    steering: dict[str, list[Beam]], weights: dict[str, Any], source: Source
) -> tuple[list[FluenceMap], list[str]]:
    """Return the maps of the beams, and an error message for each beam that gives no map."""
    maps, faults, unused = [], [], dict.fromkeys(weights)
    for name, stf in steering.items():
        tag = "" if len(steering) == 1 else "_" + re.sub(r"\W+", "_", name).strip("_")
        label = f"{source.label}, {name}" if tag else source.label
        try:
            key = _weights_of(name, sum(beam.bixels for beam in stf), weights, source.label)
        except InputError as error:
            faults.append(str(error))
            continue
        for one in (key, key + "Unsequenced"):
            unused.pop(one, None)
        if any(beam.is_on_arc for beam in stf):
            notice(f"{label}: its beams are sectors of an arc; each was read as a fixed beam")
        shares = np.split(weights[key].ravel().astype(float), np.cumsum([b.bixels for b in stf]))
        for number, (beam, share) in enumerate(zip(stf, shares, strict=False), start=1):
            map_name = f"{source.stem}{tag}_{number:02d}"
            try:
                maps.append(_beam_map(map_name, beam, share, f"{label}, beam {number}", source))
            except InputError as error:
                faults.append(str(error))
    if maps and unused:
        notice(f"{source.label}: did not use the weights {listed(list(unused))}")
    return maps, faults


def _weights_of(stf: str, bixels: int, weights: dict[str, Any], label: str) -> str:
    """Return the name of the weights that belong to ``stf``.

    They are those beside it under matRad's usual names, or else the only vector of the right
    length.
    """
    parent, dot, own = stf.rpartition(".")
    results = (own.replace("stf", "resultGUI"), "resultGUI")
    usual = [parent + dot + key for key in (*(f"{one}.w" for one in results), "w")]
    fitting = [key for key, w in weights.items() if w.size == bixels == max(w.shape, default=1)]
    fitting = [key for key in fitting if key.replace("wUnsequenced", "w") not in {*fitting} - {key}]
    if not weights:
        raise InputError(
            f"{label} holds matRad's {stf} but no weights; optimise the fluence, then {SAVE_BOTH}"
        )
    key = next((key for key in usual if key in weights), (fitting or [*weights])[0])
    if key not in fitting:
        raise InputError(
            f"{label}: {key} is {'×'.join(map(str, weights[key].shape))}, but {stf} needs a vector "
            f"of {bixels:,} weights; optimise with this stf, then {SAVE_BOTH}"
        )
    if key not in usual:
        if len(fitting) > 1:
            raise InputError(
                f"{label}: any of {listed(fitting)} could be the weights of {stf}; "
                f"name one result resultGUI, then {SAVE_BOTH}"
            )
        notice(f"{label}: took {key} for the weights of {stf}")
    unsequenced = weights.get(key + "Unsequenced", weights[key])
    if not np.array_equal(unsequenced.ravel(), weights[key].ravel(), equal_nan=True):
        notice(
            f"{label}: {key} differs from {key}Unsequenced, so matRad may have sequenced it "
            f"already; for the optimiser's fluence, set {key} = {key}Unsequenced before saving"
        )
    return key


def _beam_map(name: str, beam: Beam, weights: Any, label: str, source: Source) -> FluenceMap:
    _require_photon_bixels(beam, label)
    x, _, z = beam.positions.T
    width = beam.settings.get("bixelWidth")
    require_length(f"{label}: bixelWidth", width)
    widths = width or source.bixel_width, width or source.leaf_width
    values, geometry = beamlet_grid(x, z, weights, label, widths, lambda k: f"beamlet {k + 1}")
    if not values.any():
        notice(f"{label} has only weights of 0, so its map is all 0")
    if angle := beam.settings.get("collimatorAngle"):
        notice(f"{label}: its collimatorAngle, {angle}, was not applied; the leaves travel along x")
    point = {
        keyword: angle % 360 % 360  # a tiny negative angle first rounds to 360
        for key, keyword in _ANGLES.items()
        if isinstance(angle := beam.settings.get(key), float) and np.isfinite(angle)
    }
    return FluenceMap(name, values, with_dicom_values(geometry, {"point": point}))


def _require_photon_bixels(beam: Beam, label: str) -> None:
    rays, mode = len(beam.positions), beam.settings.get("radiationMode", "photons")
    has_one_each = beam.bixels_per_ray is None or (beam.bixels_per_ray == 1).all()
    if not str(mode).lower().startswith("photon"):
        fault = (
            f"is a beam of {mode}, whose spots are scanned, not shaped by leaves; give a plan with "
            "photons"
        )
    elif isinstance(beam.settings.get("bixelWidth"), str):
        fault = "is a whole field (bixelWidth is 'field'), not bixels; read its DICOM plan instead"
    elif not rays or np.isnan(beam.positions).any():
        fault = "lacks rays, or a ray's rayPos_bev; generate stf again"
    elif beam.bixels != rays or not has_one_each:
        fault = (
            f"has {beam.bixels} bixels on {rays} rays, as when a ray has several energies, but a "
            "map needs one bixel per ray; give a plan with photons"
        )
    else:
        return
    raise InputError(f"{label} {fault}")
