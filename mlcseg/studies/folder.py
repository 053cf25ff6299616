"""A study's folder: ``study.json`` says what is run, and ``results.csv`` gains a line per run."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlcseg.core.disk import as_path, write_text
from mlcseg.core.plain_text import for_spreadsheet, printable
from mlcseg.files.results import read_records
from mlcseg_models.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
DESCRIPTION, RESULTS = "study.json", "results.csv"
REPORTS = "report.html", "summary.md", "summary.tex"
COLUMNS = {
    name: kind
    for kind, names in (
        ("Int64", "run"),
        ("str", "instance hash problem arguments rules method formulation solver version"),
        ("Int64", "seed"),
        ("str", "status stopped"),
        ("float64", "objective bound lp_bound beam_on_time total_change"),
        ("Int64", "segments nodes variables constraints nonzeros"),
        ("float64", "build_time solve_time total_time peak_memory_mb"),
        ("boolean", "verified"),
        ("str", "machine message"),
    )
    for name in names.split()
}


def load_study(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """Return the runs in a study's folder so far, as ``bench`` does."""
    import pandas as pd

    from mlcseg.studies.disagreements import disagreeing

    path = as_path(folder)
    description = read_description(path)
    texts = [name for name, kind in COLUMNS.items() if kind == "str"]
    try:
        frame = pd.read_csv(
            io.BytesIO(_whole_lines(path / RESULTS) or _line(COLUMNS)),
            dtype=COLUMNS,
            keep_default_na=False,
            na_values={name: [""] for name in COLUMNS if name not in texts},
        )[list(COLUMNS)]
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(path / RESULTS, error) from None
    for name in texts:
        frame[name] = frame[name].str.removeprefix("'")
    frame = frame.sort_values("run", ignore_index=True)
    frame["disagrees"] = disagreeing(frame)
    frame.attrs["complete"] = len(frame) == description.get("runs")
    return frame


def read_description(folder: Path) -> dict[str, Any]:
    description = read_records(folder / DESCRIPTION)[0]
    if description.get("format") != FORMAT_VERSION:
        raise InputError(
            f"{folder / DESCRIPTION} has format {description.get('format')} and this version "
            f"reads format {FORMAT_VERSION}; upgrade mlcseg"
        )
    return description


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Make the folder, and keep a second process from working in it."""
    import filelock

    taken = [name for name in (RESULTS, *REPORTS) if (folder / name).exists()]
    if taken and not (folder / DESCRIPTION).exists():
        raise InputError(f"{folder} holds a {taken[0]} that is no study's; choose another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another study is running in {folder}; wait, or choose another") from None
    except OSError as error:
        raise InputError(
            f"cannot use the folder {folder}: {error.strerror}; choose another"
        ) from None
    with lock:
        yield


def describe(folder: Path, description: Mapping[str, Any]) -> None:
    write_text(folder / DESCRIPTION, [json.dumps({"format": FORMAT_VERSION, **description}), "\n"])


def finished_runs(folder: Path, total: int) -> bytearray:
    """Flag the runs that have a row, and drop a last line that was cut short."""
    path, done = folder / RESULTS, bytearray(total)
    data = _whole_lines(path)
    if not data:
        write_text(path, [_line(COLUMNS).decode()])
    elif len(data) < path.stat().st_size:
        os.truncate(path, len(data))
    lines = data.splitlines()
    try:
        if lines and lines[0].removeprefix(b"\xef\xbb\xbf") != _line(COLUMNS).rstrip():
            raise ValueError("its columns have changed")
        for line in lines[1:]:
            done[int(line.partition(b",")[0])] = True
    except (ValueError, IndexError) as error:
        raise _damaged(path, error) from None
    return done


def append_row(folder: Path, row: Mapping[str, Any]) -> None:
    cells = (row.get(name) for name in COLUMNS)
    line = _line([for_spreadsheet(printable(x)) if isinstance(x, str) else x for x in cells])
    try:
        with (folder / RESULTS).open("ab") as stream:
            stream.write(line)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror}; mend that and resume"
        ) from None


def _line(cells: Any) -> bytes:
    csv.writer(stream := io.StringIO(), lineterminator="\n").writerow(cells)
    return stream.getvalue().encode()


def _whole_lines(path: Path) -> bytes:
    data = path.read_bytes() if path.exists() else b""
    return data[: data.rfind(b"\n") + 1]


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} was edited or damaged ({error}); restore it or use a new folder")
