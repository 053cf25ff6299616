"""Fluence maps from files and folders, and the bundled samples."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

from mlcseg.core.disk import STANDARD_INPUT, as_path, read_bytes
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, Source, with_file
from mlcseg.files.dicom.headers import is_dicom
from mlcseg.files.folders import read_folder, visible_entries
from mlcseg.files.foreign import refuse_foreign
from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.errors import InputError, unknown_name

_SAMPLE_FOLDER = Path(__file__).parent / "sample_maps"
_DICOM = ".dcm", ".dicom"
_READERS = {
    (".csv", ".tsv", ".txt", ".dat"): "text:read_text_map",
    (".xlsx", ".xlsm"): "workbooks:read_workbook",
    (".npy",): "numpy_files:read_npy",
    (".npz",): "numpy_files:read_npz",
    (".json", ".jsonl"): "json_maps:read_json",
    (".mat",): "matlab:read_matlab",
    (".dzn",): "minizinc:read_dzn",
    (".optimal_fluence",): "eclipse:read_eclipse",
    _DICOM: "dicom.reading:read_dicom",
}
_BY_EXTENSION = {extension: reader for some, reader in _READERS.items() for extension in some}


def read(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    index: bool | None = None,
    bixel_width: float | None = None,
    leaf_width: float | None = None,
) -> list[FluenceMap]:
    """Return the maps in a file, in the files of a folder, or on standard input (``"-"``).

    What had to be assumed or changed is said in a warning.

    Args:
        path: DICOM is told by its content and the rest by its extension; an unknown one is text.
        header: whether a table's first row of numbers is a header; by default this is judged.
        index: whether its first column labels the rows, likewise.
        bixel_width: of the columns in mm. By default, a DICOM plan's narrowest leaf gives it, and
            a list of beamlets the least distance between them.
        leaf_width: of the rows of such a list; an Eclipse fluence is binned to leaves this wide.
    """
    place = as_path(path)
    how = Source(b"", "", "", header, index, bixel_width, leaf_width)
    if place.is_dir():
        return read_folder(place, _BY_EXTENSION, partial(_read_file, how=how))
    return _read_file(place, how)


def samples(pattern: str = "*") -> list[FluenceMap]:
    """Return the bundled TG-119 maps whose names match a pattern such as ``"tg119_5mm_*"``."""
    files = {file.stem: file for file in sorted(_SAMPLE_FOLDER.glob("*.csv"))}
    chosen = [file for name, file in files.items() if fnmatchcase(name, str(pattern))]
    if not chosen:
        raise unknown_name("sample", pattern, files)
    return [read(file)[0] for file in chosen]


def files_in(path: Path) -> list[Path]:
    """Return a folder's files with the extensions of maps; or just a file."""
    if not path.is_dir():
        return [path]
    return [one for one in visible_entries(path) if one.suffix.lower() in _BY_EXTENSION]


def _read_file(file: Path, how: Source) -> list[FluenceMap]:
    is_piped = str(file) == STANDARD_INPUT
    label, stem = ("standard input", "stdin") if is_piped else (str(file), file.stem)
    source = replace(how, data=read_bytes(file), label=label, stem=stem)
    try:
        found = _reader(file.suffix.lower(), source)(source)
    except (InputError, Warning):
        raise
    except Exception as error:  # libraries report a damaged file in many ways
        cause = "".join(str(error).splitlines()[:1])[:200] or "it ends too early"
        raise InputError(
            f"{label} is damaged or of another kind ({cause}); save it again"
        ) from error
    return [with_file(one, file.absolute()) for one in found]


def _reader(extension: str, source: Source) -> Callable[[Source], list[FluenceMap]]:
    """DICOM is told by its content; the others are, only if the extension is unknown."""
    if is_dicom(source.data):
        extension = ".dcm"
    else:
        refuse_foreign(source.data, extension, source.label)
    if extension not in _BY_EXTENSION:
        start = source.data[:2000].lower()
        marks = {
            ".optimal_fluence": b"optimalfluence" in start,
            ".json": re.match(rb"[\s\[]*\{", start),
            ".npy": start.startswith(b"\x93numpy"),
        }
        extension = next((kind for kind, is_marked in marks.items() if is_marked), ".txt")
    if extension in _DICOM:
        require("pydicom", "files", "reading DICOM")
    module, function = _BY_EXTENSION[extension].split(":")
    return Deferred(f"{__package__}.{module}", function)
