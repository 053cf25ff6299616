"""Fluence maps from files, and the bundled samples."""

import os
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mlcseg.files.csv_table import parse_csv
from mlcseg.files.disk import read_text
from mlcseg.files.minizinc import parse_dzn
from mlcseg_models.errors import InputError, unknown_name

_SAMPLE_FOLDER = Path(__file__).parent / "sample_maps"


@dataclass(frozen=True, eq=False)
class FluenceMap:
    """A named map as its file gives it, with one row per leaf pair."""

    name: str
    values: NDArray[np.float64]

    def __repr__(self) -> str:
        return f"<FluenceMap {self.name!r}, {'×'.join(map(str, np.shape(self.values)))}>"


def read(path: str | os.PathLike[str]) -> list[FluenceMap]:
    """Return the maps in a file. A CSV or MiniZinc file holds one, named after the file."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"path is {path!r}; give the name of a file")
    file = Path(path)
    parse = parse_dzn if file.suffix.lower() == ".dzn" else parse_csv
    return [FluenceMap(file.stem, parse(read_text(file), str(file)))]


def samples(pattern: str = "*") -> list[FluenceMap]:
    """Return the bundled TG-119 maps whose names match a pattern such as ``"tg119_5mm_*"``."""
    files = {file.stem: file for file in sorted(_SAMPLE_FOLDER.glob("*.csv"))}
    chosen = [file for name, file in files.items() if fnmatchcase(name, str(pattern))]
    if not chosen:
        raise unknown_name("sample", pattern, files)
    return [read(file)[0] for file in chosen]
