"""A folder of exported models: the names of its files, and its ``index.csv``."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mlcseg.core.disk import read_bytes, read_start, write_text
from mlcseg.core.plain_text import for_spreadsheet, printable
from mlcseg_models.core.errors import InputError

INDEX = "index.csv"
_COLUMNS = str.split(
    "name file problem arguments rules formulation exact rows columns variables integer_variables "
    "constraints nonzeros best_objective best_bound best_model_objective message"
)
_LONGEST_STEM = 100


class ModelIndex:
    """The rows of ``index.csv``.

    The rows of an earlier export stay, unless their file is written again. A row is keyed by
    ``(file, "")``, or by ``("", name)`` if its instance has no model.
    """

    def __init__(self, folder: Path, files: Iterable[str]) -> None:
        """Read any earlier index, and refuse to overwrite ``files`` that it does not list."""
        self._path, self._rows = folder / INDEX, dict[tuple[str, str], dict[str, Any]]()
        header = ",".join(_COLUMNS).encode()
        if is_ours := read_start(self._path, len(header)) == header:
            text = read_bytes(self._path).decode(errors="replace")
            for row in csv.DictReader(io.StringIO(text)):
                self._keep({name: row[name] for name in _COLUMNS})
        foreign = [name for name in files if (name, "") not in self._rows] + [INDEX] * (not is_ours)
        if taken := [name for name in foreign if (folder / name).exists()]:
            raise InputError(
                f"{folder / taken[0]} exists, and was not written by an earlier export; move it, "
                "or choose another folder"
            )

    def add(self, row: Mapping[str, Any]) -> None:
        cells = {
            k: for_spreadsheet(printable(x)) if isinstance(x, str) else x for k, x in row.items()
        }
        self._rows.pop(("", cells["name"]), None)
        self._keep(cells)

    @contextmanager
    def kept_current(self) -> Iterator[None]:
        """Write the index before the export, to mark the folder, and again even if it fails."""
        self._write()
        try:
            yield
        finally:
            self._write()

    def _keep(self, row: dict[str, Any]) -> None:
        self._rows[(row["file"], "") if row.get("file") else ("", row["name"])] = row

    def _write(self) -> None:
        writer = csv.DictWriter(stream := io.StringIO(), _COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(self._rows.values())
        write_text(self._path, [stream.getvalue()])


def file_names(names: Iterable[str], extension: str) -> list[str]:
    """Return file names that are valid and distinct on any file system, even without case."""
    taken, files = set(), []
    for name in names:
        stem = free = (
            re.sub(r"[^\w-]+", "_", name, flags=re.ASCII).lstrip("-")[:_LONGEST_STEM] or "_"
        )
        number = 1
        while free.lower() in taken:
            free = f"{stem}_{(number := number + 1)}"
        taken.add(free.lower())
        files.append(f"{free}.{extension}")
    return files
