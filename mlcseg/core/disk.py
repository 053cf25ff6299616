"""The one place where files are opened."""

import io
import os
import secrets
import sys
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from mlcseg_models.core.errors import InputError

MAX_FILE_BYTES = 256 * 2**20
STANDARD_INPUT = "-"


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise InputError(f"path is {path!r}; give the name of a file")
    return Path(path)


def too_large(label: object, verb: str = "is") -> InputError:
    remedy = "split or crop it"
    if str(label).lower().endswith(".mat"):
        remedy += ", or from matRad run w = resultGUI.w; save('case.mat', 'stf', 'w')"
    return InputError(
        f"{label} {verb} larger than the limit of {MAX_FILE_BYTES // 2**20} MiB; {remedy}"
    )


def read_bytes(path: Path) -> bytes:
    from_input = str(path) == STANDARD_INPUT
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name the files in it")
        if not from_input and path.stat().st_size > MAX_FILE_BYTES:
            raise too_large(path)
        data = bytearray()
        with nullcontext(sys.stdin.buffer) if from_input else path.open("rb") as stream:
            while chunk := stream.read(2**20):  # a pipe states no size
                data += chunk
                if len(data) > MAX_FILE_BYTES:
                    raise too_large(path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    return bytes(data)


def read_start(path: Path, size: int) -> bytes:
    """Return a file's first bytes; none if it cannot be opened, which reading it then reports."""
    try:
        with path.open("rb", buffering=0) as stream:
            return stream.read(size)
    except OSError:
        return b""


def opened_archive(data: bytes, label: str) -> zipfile.ZipFile:
    """Open a zip archive that unpacks within the limit. No member can exceed its stated size."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise too_large(label, "unpacks")
    return archive


def require_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse an output path before any work is done for it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file in it")
    if not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"cannot write to the folder {path.parent}; create it or choose another")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also an input; choose another name for the output")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}; choose another") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft that takes the file's place in one step; a failure leaves the old one."""
    target = path.resolve()
    draft = target.with_name(f".mlcseg-{secrets.token_hex(8)}{path.suffix}")
    try:
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as draft, draft.open("x", encoding="utf-8", errors="replace") as stream:
        stream.writelines(pieces)
