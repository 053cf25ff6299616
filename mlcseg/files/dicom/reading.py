"""DICOM RT Plans: the fluence of each treatment beam."""

import hashlib
import struct
import zlib
from collections import defaultdict

import numpy as np
import pydicom
from pydicom.dataset import Dataset

from mlcseg.core.disk import MAX_FILE_BYTES, too_large
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files.dicom import headers
from mlcseg.files.dicom.attributes import AGAIN, copied, items, text
from mlcseg.files.dicom.beam_reading import beam_map
from mlcseg.files.dicom.origin import IDENTITY_KEYS, SourcePlan, groups_of, setups_of
from mlcseg_models.core.errors import InputError

_TREATING = "", "TREATMENT", "CONTINUATION"


def read_dicom(source: Source) -> list[FluenceMap]:
    """Return a map for each treatment beam. A beam that gives none is left out with a note.

    Beams to which the same remark applies share one note.
    """
    try:
        dataset = _dataset(source)
        beams = _beams(dataset, source.label)
    except (OSError, EOFError, struct.error, zlib.error) as error:
        raise InputError(f"{source.label} ends too early or is damaged; {AGAIN}") from error
    plan = SourcePlan(
        label=source.label,
        digest=hashlib.sha256(source.data).hexdigest(),
        identity=copied(dataset, IDENTITY_KEYS),
        groups=groups_of(dataset),
        setups=setups_of(dataset),
        beams=tuple(name for name, _, _ in beams),
    )
    maps, remarks, failures = [], defaultdict(list), defaultdict(list)
    for name, kind, beam in beams:
        if kind in _TREATING:
            notes: list[str] = []
            try:
                with np.errstate(all="ignore"):
                    maps.append(beam_map(beam, plan, source, notes))
            except InputError as error:
                failures[str(error)].append(name)
            except Warning:
                raise
            except Exception:  # pydicom parses a sequence only when it is used
                failures[f"is damaged; {AGAIN}"].append(name)
            else:
                for note in dict.fromkeys(notes):
                    remarks[note].append(name)
        elif kind != "SETUP":  # a set-up beam delivers no radiation, and needs no note
            remark = f"is of the type {kind}, so it is not a treatment beam and has no map"
            remarks[remark].append(name)
    referenced = {name for group in plan.groups for name in group.metersets}
    if missing := sorted(referenced - {name for name, _, _ in beams}):
        failures[f"is in a fraction group but not in the file, which may be truncated; {AGAIN}"] = (
            missing
        )

    causes = [f"{_named(names)} {cause}" for cause, names in failures.items()]
    if not maps:
        none = "it has only set-up and imaging beams; give a plan with treatment beams"
        raise InputError(f"{source.label}: {'; also, '.join(causes) or none}")
    for cause in causes:
        notice(f"{source.label}: left out, because {cause}")
    for remark, names in remarks.items():
        notice(f"{source.label}: {_named(names)} {remark}")
    return maps


def _named(beams: list[int]) -> str:
    if len(beams) == 1:
        return f"beam {beams[0]}"
    is_range = len(beams) > 3 and beams == list(range(beams[0], beams[0] + len(beams)))
    listed = f"{beams[0]} to {beams[-1]}" if is_range else ", ".join(map(str, beams))
    return f"each of the beams {listed}"


def _dataset(source: Source) -> Dataset:
    stream = headers.as_stream(source.data)
    _require_room(stream.getvalue(), source.label)
    return pydicom.dcmread(stream, force=True, stop_before_pixels=True)


def _require_room(data: bytes, label: str) -> None:
    """Refuse a deflated data set that would exceed the size limit once it is unpacked.

    It follows the file meta group, whose length is stored at byte 140.
    """
    start = 144 + int.from_bytes(data[140:144], "little")
    if headers.DEFLATED in data[: min(start, 10_000)]:
        unpacker, rest, size = zlib.decompressobj(-zlib.MAX_WBITS), data[start:], 0
        while chunk := unpacker.decompress(rest, 2**20):
            rest, size = unpacker.unconsumed_tail, size + len(chunk)
            if size > MAX_FILE_BYTES:
                raise too_large(label, unpacked=True)


def _beams(dataset: Dataset, label: str) -> list[tuple[int, str, Dataset]]:
    """Return each beam's number (or its position, if it has none), delivery type and data set."""
    if not (beams := items(dataset, "BeamSequence")):
        kind = headers.kind_of(dataset)
        if kind == headers.PLAN and "ApplicationSetupSequence" in dataset:
            kind = "brachytherapy plan"
        what = "" if kind in (headers.PLAN, headers.UNKNOWN) else f" (it is of the kind: {kind})"
        raise InputError(
            f"{label} is not an RT Plan with beams{what}; give a photon plan, or its export folder"
        )
    numbers = [copied(beam, ["BeamNumber"]).get("BeamNumber") for beam in beams]
    return [
        (name if isinstance(name, int) else place, text(beam, "TreatmentDeliveryType"), beam)
        for place, (name, beam) in enumerate(zip(numbers, beams, strict=True), start=1)
    ]
