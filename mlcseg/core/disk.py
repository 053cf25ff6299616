"""Reading and writing files: size limits, clear errors, and atomic replacement."""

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


def too_large(label: object, *, unpacked: bool = False) -> InputError:
    """Return the error for a file that is too large, or with ``unpacked`` for its contents."""
    remedy = "split or crop it"
    if str(label).lower().endswith(".mat"):
        remedy += ". For a matRad case, run w = resultGUI.w; save('case.mat', 'stf', 'w')"
    limit = f"the limit of {MAX_FILE_BYTES // 2**20} MiB" + " once unpacked" * unpacked
    return InputError(f"{label} is larger than {limit}; {remedy}")


def read_bytes(path: Path) -> bytes:
    """Return the contents of a file, or of standard input for the path ``-``."""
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
    """Return the first bytes of a file.

    A file that cannot be opened gives no bytes. The error is reported when it is read in full.
    """
    try:
        with path.open("rb", buffering=0) as stream:
            return stream.read(size)
    except OSError:
        return b""


def opened_archive(data: bytes, label: str) -> zipfile.ZipFile:
    """Open a zip archive, unless its members together exceed the size limit.

    The stated sizes can be trusted, because ``zipfile`` never unpacks more than is stated.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise too_large(label, unpacked=True)
    return archive


def require_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Check early that ``path`` can be written, and that it is not one of the ``inputs``."""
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
        raise InputError(
            f"cannot make the folder {folder}: {error.strerror}; choose another"
        ) from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, and then move that file to ``path`` in one step.

    If the writing fails, any earlier file at ``path`` stays as it was.
    """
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
