"""Recognising formats that mlcseg does not read, so that the error can say what to do."""

import re
import warnings
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from mlcseg.core.fluence_map import Source
from mlcseg.files.text import decoded, read_text_map
from mlcseg_models.core.errors import InputError

_START = 4096  # bytes that are searched for a signature
_PLAN = "export the plan as a DICOM RT Plan"
_SHEET = "save it as .xlsx or .csv"
_ARRAY = "save the map's numbers as .csv or .npy"
_UNPACK = "unpack it, and give the files or their folder"


class _Format(NamedTuple):
    name: str
    remedy: str
    extensions: str
    signature: str = "(?!)"  # a pattern for the file's start, decoded as text or as Latin-1
    passes_for_table: bool = False  # it could be misread as a map, so its signature alone decides


_FORMATS = [
    _Format("a Varian MLC file", _PLAN, ".mlc .dva", r"(?i)\s*File Rev *=.*\nTreatment *="),
    _Format("a Varian Dynalog file", _PLAN, ".dlg", r"[AB]\n([^\n]*\n){2}(\d+\n){3}(-?\d+,){14}"),
    _Format("a Varian trajectory log", _PLAN, "", r"VOSTL"),
    _Format("an RTP Connect file", _PLAN, ".rtp", r'"?PLAN_DEF"?,'),
    _Format("a Pinnacle file", _PLAN, ".trial .pinnacle", r"(?m).*^Trial *= *\{\s*Name"),
    _Format("an Elekta or Monaco file", _PLAN, ".trf .efs .tel .hyp"),
    _Format("an OpenDocument file", _SHEET, ".ods .fods .odt", r"PK.{28}mimetype.*opendocument"),
    _Format("an .xls or password-protected Office file", _SHEET, ".xls", r"\xd0\xcf\x11\xe0"),
    _Format("an .xlsb or Numbers workbook", _SHEET, ".xlsb .numbers"),
    _Format("a document", _ARRAY, ".doc .docx .rtf .pptx", r"\{\\rtf"),
    _Format("a PDF document", _ARRAY, ".pdf", r"%PDF-\d.* obj"),
    _Format(
        "an image",
        _ARRAY,
        ".png .jpg .jpeg .gif .bmp .tif .tiff .webp .pgm .svg",
        r"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP|P[25]\n",
    ),
    _Format("a NIfTI image", _ARRAY, ".nii", r".{344}n[+i]1\0|.{4}n[+i]2\0"),
    _Format("an NRRD image", _ARRAY, ".nrrd .nhdr", r"NRRD000"),
    _Format("a MetaImage", _ARRAY, ".mha .mhd", r"ObjectType *= *Image"),
    _Format("a Python pickle", _ARRAY, ".pkl .pickle", r"\x80[\x02-\x05][\x95(\]}c]"),
    _Format("an HDF5 or NetCDF file", _ARRAY, ".h5 .hdf5 .nc", r"\x89HDF|CDF[\x01\x02]"),
    _Format("a Parquet or Arrow file", _ARRAY, ".parquet .feather .arrow", r"PAR1\x15|ARROW1\0"),
    _Format("an R data file", _ARRAY, ".rds .rda .rdata", r"RD[XA][23]\n"),
    _Format(
        "a Matrix Market file",
        _ARRAY,
        ".mtx",
        r"(?i)\s*%%?MatrixMarket +\w+ +coo",
        passes_for_table=True,
    ),
    _Format("an SQLite database", _ARRAY, ".sqlite", r"SQLite format 3\0"),
    _Format("an XML or HTML file", _ARRAY, ".xml .html .htm", r"(?i)\s*<(\?xml|!doc|html|table)"),
    _Format("a MATLAB file under another extension", "rename it to .mat", "", r"MATLAB \d\.\d MAT"),
    _Format("a workbook under another extension", "rename it to .xlsx", "", r"PK\x03\x04.*xl/"),
    _Format("a zip archive", f"{_UNPACK}; a NumPy archive must end in .npz", ".zip", r"PK\x03\x04"),
    _Format(
        "an archive or compressed file",
        _UNPACK,
        ".gz .tgz .tar .bz2 .xz .zst .7z .rar",
        r"\x1f\x8b\x08|BZh\d1AY|\xfd7zXZ|\(\xb5/\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]",
    ),
]
_READABLE_SIGNATURES = {  # how files that we do read start, by their extension
    ".xlsx": (b"PK",),
    ".xlsm": (b"PK",),
    ".npz": (b"PK",),
    ".mat": (b"MATLAB", b"\x89HDF"),
}


def refuse_foreign(data: bytes, extension: str, label: str) -> None:
    """Raise ``InputError`` for a known but unsupported format, unless the file is a plain table."""
    if data.startswith((b"\x93NUMPY", *_READABLE_SIGNATURES.get(extension, ()))):
        return
    starts = [data[:_START].decode("latin-1")]
    with suppress(InputError):
        starts.append(decoded(data[:_START], label))
    by_content = [f for f in _FORMATS if any(re.match(f.signature, s, re.DOTALL) for s in starts)]
    by_extension = [one for one in _FORMATS if extension in one.extensions.split()]
    is_wrapped = data.startswith((b"PK", b"\x1f\x8b")) or starts[-1].startswith("<?xml")
    found = by_extension + by_content if is_wrapped else by_content + by_extension
    is_ours = starts[-1].lstrip().startswith("{") or "optimalfluence" in starts[-1].lower()
    if by_content:
        is_foreign = any(one.passes_for_table for one in by_content) or _map_count(data) != 1
    else:
        is_foreign = bool(by_extension) and not (is_ours or _map_count(data))
    if is_foreign:
        raise InputError(f"{label} is {found[0].name}, which is not read; {found[0].remedy}")


def _map_count(data: bytes) -> int:
    """Return how many maps the data gives as a text table, with any ``header`` and ``index``."""
    for header, index in ((None, None), *product((False, True), repeat=2)):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return len(read_text_map(Source(data, "", "", header, index)))
    return 0
