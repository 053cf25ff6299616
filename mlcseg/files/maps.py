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
from mlcseg_models.core.waits import announced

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


@announced("reading maps")
def read(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    index: bool | None = None,
    bixel_width: float | None = None,
    leaf_width: float | None = None,
) -> list[FluenceMap]:
    """Read the fluence maps in a file or a folder.

    The formats are text tables (``.csv``, ``.tsv``, ``.txt``, ``.dat``), Excel workbooks, NumPy,
    MATLAB and matRad files, JSON, MiniZinc data, Eclipse fluences and DICOM RT Plans. DICOM is
    recognised by its content, and the other formats by their extension. A file with an unknown
    extension is read as text. Whenever the reader has to assume or change something, it says so in
    a ``UserWarning``.

    Args:
        path: A file, a folder, or ``"-"`` for standard input.
        header: Whether the first row of numbers in a table labels the columns. By default, the
            reader decides from the numbers.
        index: Whether the first column of a table labels the rows. By default, the reader decides
            from the numbers.
        bixel_width: The width of a column in mm, for a DICOM plan or a list of beamlets. The
            default is the width of the plan's narrowest leaf, or the smallest distance between the
            beamlets.
        leaf_width: The width of a row in mm, for a list of beamlets. The pixels of an Eclipse
            fluence are averaged into rows of this width.

    Returns:
        A list of maps, even if the file holds only one.

    Raises:
        InputError: If the file cannot be read, or holds no valid map.
    """
    place = as_path(path)
    options = Source(b"", "", "", header, index, bixel_width, leaf_width)
    if place.is_dir():
        return read_folder(place, _BY_EXTENSION, partial(_read_file, options=options))
    return _read_file(place, options)


def samples(pattern: str = "*") -> list[FluenceMap]:
    """Return the sample maps that come with the package.

    There are 16, all optimised on the TG-119 test phantom. A name such as ``tg119_5mm_g040`` gives
    the width of the bixels and the gantry angle in degrees.

    Args:
        pattern: A name, or a shell-style pattern such as ``"tg119_5mm_*"``.

    Raises:
        InputError: If no sample matches the pattern.
    """
    files = {file.stem: file for file in sorted(_SAMPLE_FOLDER.glob("*.csv"))}
    chosen = [file for name, file in files.items() if fnmatchcase(name, str(pattern))]
    if not chosen:
        raise unknown_name("sample", pattern, files)
    return [read(file)[0] for file in chosen]


def files_in(path: Path) -> list[Path]:
    """Return the files of a folder that have the extension of a map, or ``[path]`` for a file."""
    if not path.is_dir():
        return [path]
    return [one for one in visible_entries(path) if one.suffix.lower() in _BY_EXTENSION]


def _read_file(file: Path, options: Source) -> list[FluenceMap]:
    is_piped = str(file) == STANDARD_INPUT
    label, stem = ("standard input", "stdin") if is_piped else (str(file), file.stem)
    source = replace(options, data=read_bytes(file), label=label, stem=stem)
    try:
        found = _reader(file.suffix.lower(), source)(source)
    except (InputError, Warning):
        raise
    except Exception as error:  # libraries report a damaged file in many ways
        cause = "".join(str(error).splitlines()[:1])[:200] or "it ends too early"
        raise InputError(
            f"{label} is damaged or of another kind than its name suggests ({cause}); save it again"
        ) from error
    return [with_file(one, file.absolute()) for one in found]


def _reader(extension: str, source: Source) -> Callable[[Source], list[FluenceMap]]:
    """Choose a file's reader, without importing the other readers.

    DICOM is recognised by its content under any name. For the other formats, the content counts
    only if the extension is unknown.
    """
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
