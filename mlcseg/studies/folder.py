"""A study's folder: its lock, and the files that gain a line as a run ends."""

import csv
import io
import json
import math
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mlcseg.core.disk import replacing, write_text
from mlcseg.core.plain_text import for_spreadsheet, printable
from mlcseg.studies.description import DESCRIPTION, read_description
from mlcseg_models.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

RESULTS, TRACES, _SUPERSEDED = "results.csv", "traces.jsonl", "superseded.csv"
FAILURES = "timeout", "memory", "crash", "invalid", "skipped"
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


def read_runs(folder: Path) -> "pd.DataFrame":
    """Return the rows of ``results.csv``, in the order of their numbers."""
    import pandas as pd

    texts = [name for name, kind in COLUMNS.items() if kind == "str"]
    data = whole_lines(folder / RESULTS)
    try:
        frame = pd.read_csv(
            io.BytesIO(data or _line(COLUMNS)),
            dtype=COLUMNS,
            keep_default_na=False,
            na_values={name: [""] for name in COLUMNS if name not in texts},
        )[list(COLUMNS)]
    except KeyError:
        raise damaged(folder / RESULTS, "its columns have changed") from None
    except (ValueError, TypeError) as error:
        raise damaged(folder / RESULTS, error) from None
    if frame["run"].isna().any() or frame["run"].duplicated().any():
        raise damaged(folder / RESULTS, "a run has no number, or two rows")
    for name in texts:
        frame[name] = frame[name].str.removeprefix("'")
    return frame.sort_values("run", ignore_index=True)


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Create the folder if need be, and lock it against other processes."""
    import filelock

    taken = [name for name in (RESULTS, TRACES, _SUPERSEDED, *REPORTS) if (folder / name).exists()]
    if taken and not (folder / DESCRIPTION).exists():
        raise InputError(f"{folder} holds a {taken[0]} that is no study's; choose another folder")
    if (folder / DESCRIPTION).exists():
        read_description(folder)  # refuse a folder that is not ours before a lock file is made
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


def finished_runs(folder: Path, total: int) -> bytearray:
    """Flag the runs that have a row. A last line that a killed process cut short is removed."""
    path, done = folder / RESULTS, bytearray(total)
    for file in (path, folder / TRACES):
        if file.exists() and (length := len(whole_lines(file))) < file.stat().st_size:
            os.truncate(file, length)
    if not whole_lines(path):
        write_text(path, [_line(COLUMNS).decode()])
    for number in _rows(path, total):
        done[number] = True
    return done


def append_run(folder: Path, row: Mapping[str, Any]) -> None:
    """Store a run. Its trace is written first, so that a run with a row is complete."""
    if trace := row.get("trace"):
        record = {"run": row["run"], "total_time": row["total_time"], "trace": trace}
        line = json.dumps(record, separators=(",", ":"), default=float)  # for NumPy's numbers
        _append(folder / TRACES, f"{line}\n".encode())
    cells = (row.get(name) for name in COLUMNS)
    _append(folder / RESULTS, _line([_as_cell(x) if isinstance(x, str) else x for x in cells]))


def set_aside(folder: Path, numbers: Collection[int]) -> None:
    """Move rows to ``superseded.csv``, which is written first so that a crash loses none."""
    header, rows = _line(COLUMNS), _rows(folder / RESULTS)
    earlier = whole_lines(folder / _SUPERSEDED).splitlines(keepends=True) or [header]
    leaving = [rows.pop(number) for number in sorted(numbers)]
    remove_reports(folder)
    for name, kept in (
        (_SUPERSEDED, dict.fromkeys([*earlier, *leaving])),
        (RESULTS, [header, *rows.values()]),
    ):
        with replacing(folder / name) as draft:
            draft.write_bytes(b"".join(kept))


def remove_reports(folder: Path) -> None:
    for name in REPORTS:
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"cannot replace {folder / name}: {error.strerror}; move it") from None


def _append(path: Path, line: bytes) -> None:
    try:
        with path.open("ab") as stream:
            stream.write(line)
    except OSError as error:
        raise InputError(
            f"cannot write to {path.parent}: {error.strerror}; fix that, then resume the study"
        ) from None


@lru_cache(1024)
def _as_cell(text: str) -> str:
    return for_spreadsheet(printable(text))


def _rows(path: Path, total: float = math.inf) -> dict[int, bytes]:
    """Check the lines of ``results.csv``, and return them by the numbers of their runs."""
    header, *lines = whole_lines(path).splitlines(keepends=True) or [_line(COLUMNS)]
    if header.removeprefix(b"\xef\xbb\xbf").rstrip() != _line(COLUMNS).rstrip():
        raise damaged(path, "its columns have changed")
    rows: dict[int, bytes] = {}
    for place, line in enumerate(lines, start=2):
        if line.strip():
            number = line.partition(b",")[0]
            if not number.isdigit() or int(number) >= total or line.count(b",") < len(COLUMNS) - 1:
                raise damaged(path, f"line {place} is no run of this study")
            if rows.setdefault(int(number), line) is not line:
                raise damaged(path, f"line {place} repeats a run")
    return rows


def _line(cells: Any) -> bytes:
    csv.writer(stream := io.StringIO(), lineterminator="\n").writerow(cells)
    return stream.getvalue().encode()


def whole_lines(path: Path) -> bytes:
    """Read a file, without its last line if that is unfinished. A missing file is empty."""
    try:
        data = path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; restore it") from None
    whole, end, cut_short = data.rpartition(b"\n")
    if b"\r" in cut_short:  # an editor changed the line ends, so this tail holds real rows
        raise damaged(path, "its lines do not end in a line feed")
    return whole + end


def damaged(path: Path, error: object) -> InputError:
    return InputError(f"{path} was edited or damaged ({error}); restore it or use a new folder")
