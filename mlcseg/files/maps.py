"""Fluence maps from files and folders, and the bundled samples."""

import os
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path

from mlcseg.core.disk import STANDARD_INPUT, as_path, read_bytes
from mlcseg.core.fluence_map import FluenceMap, Source, notice, with_file
from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.errors import InputError, unknown_name

_SAMPLE_FOLDER = Path(__file__).parent / "sample_maps"
_READERS = {
    (".csv", ".tsv", ".txt", ".dat"): "text:read_text_map",
    (".xlsx", ".xlsm"): "arrays:read_workbook",
    (".npy",): "numpy_files:read_npy",
    (".npz",): "numpy_files:read_npz",
    (".json", ".jsonl"): "arrays:read_json",
    (".mat",): "matlab:read_matlab",
    (".dzn",): "minizinc:read_dzn",
    (".optimal_fluence",): "eclipse:read_eclipse",
    (".dcm", ".dicom"): "dicom_reading:read_dicom",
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
        path: its extension says how to read it; an unknown one is taken for text or DICOM.
        header: whether a table's first row of numbers is a header; by default this is judged.
        index: whether its first column labels the rows, likewise.
        bixel_width: of a DICOM plan's columns in mm; by default that of its narrowest leaf.
        leaf_width: bin the rows of an Eclipse fluence to leaves this wide, in mm.
    """
    maps = []
    for file in files_in(as_path(path), say_what_is_left=True):
        label, stem = (
            ("standard input", "stdin") if str(file) == STANDARD_INPUT else (str(file), file.stem)
        )
        source = Source(read_bytes(file), label, stem, header, index, bixel_width, leaf_width)
        try:
            found = _reader(file.suffix.lower(), source.data)(source)
        except (InputError, Warning):
            raise
        except Exception as error:  # libraries report a damaged file in many ways
            cause = f"{type(error).__name__}: {error}".splitlines()[0][:200]
            raise InputError(
                f"{label} is damaged or of another kind ({cause}); save it again"
            ) from error
        maps += [with_file(one, file.absolute()) for one in found]
    return maps


def samples(pattern: str = "*") -> list[FluenceMap]:
    """Return the bundled TG-119 maps whose names match a pattern such as ``"tg119_5mm_*"``."""
    files = {file.stem: file for file in sorted(_SAMPLE_FOLDER.glob("*.csv"))}
    chosen = [file for name, file in files.items() if fnmatchcase(name, str(pattern))]
    if not chosen:
        raise unknown_name("sample", pattern, files)
    return [read(file)[0] for file in chosen]


def files_in(path: Path, *, say_what_is_left: bool = False) -> list[Path]:
    """Return a folder's files of known kinds, in the order of their names; or just a file."""
    if not path.is_dir():
        return [path]
    visible = sorted(one for one in path.iterdir() if not one.name.startswith((".", "~$")))
    files = [one for one in visible if one.suffix.lower() in _BY_EXTENSION and one.is_file()]
    if not files:
        raise InputError(f"{path} holds no file of maps; they end in {', '.join(_BY_EXTENSION)}")
    if say_what_is_left and (others := sorted(set(visible) - set(files))):
        notice(f"{path}: left out {len(others)} folders or other files, such as {others[0].name}")
    return files


def _reader(extension: str, data: bytes) -> Callable[[Source], list[FluenceMap]]:
    if extension in (".xls", ".ods"):
        raise InputError(f"{extension} workbooks are not read; save it as .xlsx or .csv")
    if extension not in _BY_EXTENSION:
        start = data[:2000].lower()
        is_dicom = data[128:132] == b"DICM" or data[:2] == b"\x08\x00"
        marks = {".dcm": is_dicom, ".optimal_fluence": b"optimalfluence" in start}
        marks |= {".json": start.lstrip().startswith(b"{"), ".npy": start.startswith(b"\x93numpy")}
        extension = next((kind for kind, is_marked in marks.items() if is_marked), ".txt")
    module, function = _BY_EXTENSION[extension].split(":")
    return Deferred(f"{__package__}.{module}", function)
