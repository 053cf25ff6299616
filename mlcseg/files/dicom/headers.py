"""Recognising a DICOM file, and the kind of object in it, from its first bytes."""

import io
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

START_BYTES = 8192  # the class and the modality stand well within these
DEFLATED = b"1.2.840.10008.1.2.1.99"  # a transfer syntax
PLAN = "plan"
DIRECTORY = "DICOMDIR"
UNKNOWN = "other DICOM object"
_PREAMBLE_BYTES = 128
_MODALITY_TAG, _BEAMS_TAG = 0x00080060, 0x300A00B0
_FIRST_ELEMENT = re.compile(rb"\x08\x00|\x02\x00.\x00[A-Z]{2}|DICM\x02\x00", re.DOTALL)
_KINDS = {  # by a part of the modality or of the class's name; the first that fits
    r"RT Ion Plan": "ion plan",
    r"RTPLAN|RT Plan": PLAN,
    r"RTDOSE|RT Dose": "dose",
    r"RTSTRUCT|RT Structure": "structure set",
    r"RTRECORD|Treatment.* Record": "treatment record",
    r"RTRAD|Radiation (Set )?Storage": "second-generation RT object",
    r"Image|RTIMAGE|\b(CT|MR|PT)\b": "image",
    r"Directory": DIRECTORY,
}


def is_dicom(start: bytes) -> bool:
    """Recognise DICOM, also without the preamble and ``DICM``, which some systems leave out."""
    has_mark = start.startswith(b"DICM", _PREAMBLE_BYTES) and b"\0" in start[132:140]
    return has_mark or bool(_FIRST_ELEMENT.match(start))


def as_stream(data: bytes) -> io.BytesIO:
    """Return the data as a stream, with the preamble restored if the data starts at ``DICM``."""
    return io.BytesIO(bytes(_PREAMBLE_BYTES) + data if data.startswith(b"DICM") else data)


def kind_of(dataset: Any) -> str:
    uid = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
    return _kind(uid, dataset.get("Modality"))


def kind_in(file: Path, start: bytes) -> str:
    """Name the object in a DICOM file, without parsing anything after its modality."""
    from pydicom.filereader import read_file_meta_info, read_partial

    with warnings.catch_warnings(action="ignore"):
        with suppress(Exception):  # libraries report a damaged file in many ways
            stream = as_stream(start)
            return kind_of(read_partial(stream, lambda tag, *_: tag > _MODALITY_TAG, force=True))
        with suppress(Exception):  # the start of a deflated data set cannot be parsed alone
            return _kind(read_file_meta_info(file).get("MediaStorageSOPClassUID"), None)
    return UNKNOWN


def has_beams(file: Path) -> bool:
    """Say whether a file has a Beam Sequence, to find plans of an unknown class and modality."""
    from pydicom.filereader import read_partial

    tags = []

    def is_at_beams(tag: int, *_: object) -> bool:
        tags.append(tag)
        return tag >= _BEAMS_TAG

    with warnings.catch_warnings(action="ignore"), suppress(Exception), file.open("rb") as stream:
        if DEFLATED in stream.read(START_BYTES):  # pydicom would unpack it without a limit
            return True
        stream.seek(0)
        read_partial(stream, is_at_beams, defer_size=START_BYTES, force=True)
    return _BEAMS_TAG in tags


def _kind(uid: Any, modality: Any) -> str:
    """Name an object by its SOP class and its modality. A vendor's private class has no name."""
    name = uid.name if getattr(uid, "keyword", "") else ""
    words = f"{name} {str(modality or '').upper()}"
    return next((kind for pattern, kind in _KINDS.items() if re.search(pattern, words)), UNKNOWN)
