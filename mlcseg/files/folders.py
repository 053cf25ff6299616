"""Reading a folder, which may be a folder of maps or the export of a planning system.

In a folder of maps, a file that cannot be read is an error. An export holds DICOM plans among
images, reports and other files, so there the files that give no map are counted in a note.
"""

import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import filterfalse
from pathlib import Path

from mlcseg.core.disk import read_start
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, notice
from mlcseg.files.dicom import headers
from mlcseg_models.core.errors import InputError

_MAX_SEARCHED = 100_000  # entries in subfolders
_OTHER, _FOLDER = "stray file", "folder"
# Unlike text, workbooks and JSON, these are never an export's reports or logs.
_ONLY_ARRAYS = ".optimal_fluence", ".npy", ".npz", ".mat", ".dzn"
_BARE_NUMBERS = re.compile(rb"(\xef\xbb\xbf)?[-+\d\s.,;eE]+")

_Reader = Callable[[Path], list[FluenceMap]]


@dataclass
class _Contents:
    """A folder's entries: DICOM plans, files that may hold maps, and the rest with their kinds."""

    plans: list[Path] = field(default_factory=list)
    candidates: list[Path] = field(default_factory=list)
    left_out: dict[Path, str] = field(default_factory=dict)


def read_folder(folder: Path, extensions: Collection[str], read_file: _Reader) -> list[FluenceMap]:
    """Read a folder's maps and plans in order of name, or else the plans in its subfolders."""
    contents = _classify(visible_entries(folder), extensions)
    if contents.plans:
        return _read_beside_plans(folder, contents, read_file)
    maps, errors = [], []
    for file in contents.candidates:
        try:
            maps += _read_with_notes_on_success(file, read_file)
        except InputError as error:
            errors.append(error)
        if maps and errors:
            raise errors[0]
    if maps:
        _note_left_out(folder, contents.left_out)
        return maps
    if _FOLDER in contents.left_out.values():
        below = _classify(_files_below(folder), ())
        if below.plans:
            return _read_beside_plans(folder, below, read_file)
        contents = contents if errors else below
    if _has_dicom(contents.left_out):
        found = _counted(contents.left_out)
        raise InputError(
            f"{folder} holds no RT Plan with photon beams, only {found}; export such a plan"
        )
    raise (
        errors[0]
        if errors
        else InputError(
            f"{folder} holds no file of maps; give a folder with files that end in "
            f"{', '.join(extensions)}"
        )
    )


def visible_entries(folder: Path) -> list[Path]:
    try:
        return sorted(one for one in folder.iterdir() if _is_visible(one.name))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; check the path") from None


def _is_visible(name: str) -> bool:
    return not name.startswith((".", "~$"))


def _files_below(folder: Path) -> list[Path]:
    def walk() -> Iterator[Path]:
        seen = 0
        for parent, folders, files in os.walk(folder):
            if (seen := seen + len(folders) + len(files)) > _MAX_SEARCHED:
                raise InputError(
                    f"{folder} holds no maps, and its subfolders hold more than the limit of "
                    f"{_MAX_SEARCHED:,} entries; name the folder of the plan"
                )
            folders[:] = filter(_is_visible, folders)
            yield from (Path(parent, name) for name in files if _is_visible(name))

    return sorted(walk())


def _classify(entries: list[Path], extensions: Collection[str]) -> _Contents:
    contents = _Contents()
    for entry in entries:
        if not entry.is_file():
            contents.left_out[entry] = _FOLDER if entry.is_dir() else _OTHER
        elif headers.is_dicom(start := read_start(entry, headers.START_BYTES)):
            require("pydicom", "files", "reading DICOM")
            kind = headers.kind_in(entry, start)
            if kind == headers.PLAN or (kind == headers.UNKNOWN and headers.has_beams(entry)):
                contents.plans.append(entry)
            else:
                contents.left_out[entry] = kind
        elif entry.suffix.lower() in extensions:
            contents.candidates.append(entry)
        else:
            contents.left_out[entry] = _OTHER
    _leave_out_backups(contents)
    if _is_export(contents, extensions):
        strays = dict.fromkeys(filterfalse(_is_surely_a_map, contents.candidates), _OTHER)
        contents.candidates = [one for one in contents.candidates if one not in strays]
        contents.left_out |= strays
    return contents


def _is_export(contents: _Contents, extensions: Collection[str]) -> bool:
    """Say whether the folder is a DICOM export, whose reports could be mistaken for maps.

    It is one if it has a DICOMDIR. It is also one if it has DICOM objects other than plans, and
    either one of those has the extension of a map (such as ``.dcm``) or a plan lacks such an
    extension.
    """
    others = [one for one, kind in contents.left_out.items() if kind not in (_OTHER, _FOLDER)]
    return (
        headers.DIRECTORY in contents.left_out.values()
        or any(one.suffix.lower() in extensions for one in others)
        or any(one.suffix.lower() not in extensions for one in contents.plans if others)
    )


def _leave_out_backups(contents: _Contents) -> None:
    """Leave out the backup of a plan, such as RP.dcm.bak beside RP.dcm."""
    plans = set(contents.plans)
    for one in contents.plans:
        if one.suffix.lower() in (".bak", ".old", ".orig") and one.with_suffix("") in plans:
            contents.left_out[one] = _OTHER
    contents.plans = [one for one in contents.plans if one not in contents.left_out]


def _read_beside_plans(folder: Path, contents: _Contents, read_file: _Reader) -> list[FluenceMap]:
    """Read the plans and any maps beside them. It is an error only if nothing gives a map."""

    def read_matrices(file: Path) -> list[FluenceMap]:
        found = read_file(file)
        is_list = any(min(one.values.shape) == 1 and not one.geometry for one in found)
        if is_list and file.suffix.lower() not in _ONLY_ARRAYS:
            raise InputError(
                f"{file} holds a single row or column, which is not read as a map here"
            )
        return found

    maps, errors, tables, plans = [], [], [], set(contents.plans)
    for file in sorted([*plans, *contents.candidates]):
        try:
            maps += _read_with_notes_on_success(file, read_file if file in plans else read_matrices)
            tables += [file.name] * (file not in plans)
        except InputError as error:
            if file in plans:
                errors.append(error)
            else:
                contents.left_out[file] = _OTHER
    if not maps:
        raise errors[0]
    for error_of_plan in errors:
        notice(f"left out a plan: {error_of_plan}")
    _note_left_out(folder, contents.left_out)
    if tables:
        more = f" and {len(tables) - 1} more" * (len(tables) > 1)
        notice(f"{folder}: beside the plan, maps were also read from {tables[0]}{more}")
    return maps


def _is_surely_a_map(file: Path) -> bool:
    """Say whether a file is in an array format, or starts with lines of nothing but numbers."""
    start = read_start(file, headers.START_BYTES)
    is_bare_table = _BARE_NUMBERS.fullmatch(start) and len(start.strip().splitlines()) > 1
    return bool(is_bare_table) or file.suffix.lower() in _ONLY_ARRAYS


def _read_with_notes_on_success(file: Path, read_file: _Reader) -> list[FluenceMap]:
    """Read a file, and drop its notes if the reading fails."""
    with warnings.catch_warnings(record=True, action="always") as notes:
        maps = read_file(file)
    for note in notes:
        warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)
    return maps


def _note_left_out(folder: Path, left_out: dict[Path, str]) -> None:
    if not left_out:
        return
    example = min([one for one, kind in left_out.items() if kind == _OTHER] or left_out)
    kinds = f" ({_counted(left_out)})" if _has_dicom(left_out) else ""
    what = f"{len(left_out)} folders or other files{kinds}, such as {example.name}"
    if len(left_out) == 1:
        what = f"{example.name} ({_counted(left_out)})"
    remedy = "; name a subfolder to read it" * (_FOLDER in left_out.values())
    notice(f"{folder}: left out {what}{remedy}")


def _has_dicom(kinds: dict[Path, str]) -> bool:
    return bool(set(kinds.values()) - {_OTHER, _FOLDER})


def _counted(kinds: dict[Path, str]) -> str:
    counts = Counter(kinds.values()).most_common()
    return ", ".join(f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts)
