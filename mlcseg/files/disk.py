"""The one place where files are opened."""

import codecs
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from mlcseg_models.errors import InputError

MAX_FILE_BYTES = 256 * 2**20

_BYTE_ORDER_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path) -> str:
    """Return a file's text, with ``\\n`` for every kind of line end."""
    too_large = InputError(
        f"{path} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB; split or crop it"
    )
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name the files in it, as in {path / '*.csv'}")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        data = bytearray()
        with path.open("rb") as stream:
            while chunk := stream.read(2**20):  # a pipe states no size
                data += chunk
                if len(data) > MAX_FILE_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    text = data.decode(next(marked, "utf-8-sig"), errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file in UTF-8; save it as one")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_writable(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output path before any work is done for it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file in it")
    if not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"cannot write to the folder {path.parent}; create it or choose another")
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{path} is also an input; choose another name for the output")


def write_text(path: Path, pieces: Iterable[str]) -> None:
    """Replace a file in one step, so that a failure leaves the old one whole."""
    target = path.resolve()
    draft = target.with_name(f".mlcseg-{secrets.token_hex(8)}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as stream:
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        draft.unlink(missing_ok=True)
