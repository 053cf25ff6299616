"""NumPy files, and SciPy's sparse matrices in them. Nothing is unpickled."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, opened_archive, too_large
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files import sparse
from mlcseg.files.named_arrays import listed, named_maps
from mlcseg_models.core.errors import InputError

_SPARSE_INDICES = (("indptr", "indices"), ("row", "col"), ("coords",), ("offsets",))
_SPARSE_OTHERS = ("data", "shape", "format", "_is_array", "fill_value")
_COMPRESSED = {"csr": sparse.from_rows, "csc": sparse.from_columns, "bsr": sparse.from_blocks}
_MOST_LAYERS = 10**5


def read_npy(source: Source) -> list[FluenceMap]:
    array = _numpy_array(source.data, source.label)
    if array is None:
        raise _pickled(source.label)
    return named_maps([("", array)], source)


def read_npz(source: Source) -> list[FluenceMap]:
    with opened_archive(source.data, source.label) as archive:
        members = {
            name.removesuffix(".npy"): _numpy_array(data, f"{source.label}, {name}")
            if (data := archive.read(name)).startswith(b"\x93NUMPY") or name.endswith(".npy")
            else np.array("no array")
            for name in archive.namelist()
            if not name.startswith("__MACOSX/") and not name.endswith("/")
        }
    for keys in _SPARSE_INDICES:
        if all(members.get(key) is not None for key in ("data", "shape", *keys)):
            parts = {key: members.pop(key) for key in (*keys, *_SPARSE_OTHERS) if key in members}
            members = {"data": _dense(parts, source.label)} | members
            break
    arrays = {
        name: array
        for name, array in members.items()
        if array is not None and array.dtype.kind in "biufc" and array.ndim
    }
    if not arrays and any(array is None for array in members.values()):
        raise _pickled(source.label)
    if others := [name for name in members if name not in arrays]:
        notice(
            f"{source.label}: left out {listed(others)}; only matrices of numbers are read as maps"
        )
    return named_maps(arrays.items(), source)


def _dense(parts: dict[str, Any], label: str) -> Any:
    """Unpack what ``scipy.sparse.save_npz`` wrote, or the same arrays saved without a format."""
    data = parts["data"]
    if data.dtype.kind not in "biuf":
        raise InputError(f"{label} holds a sparse matrix of {data.dtype}; save real numbers")
    if np.any(parts.get("fill_value", 0)):
        raise InputError(
            f"{label} holds a sparse matrix whose fill value is not 0; save it as a dense matrix"
        )
    try:
        shape = parts["shape"].astype(np.int64, casting="same_kind").tolist()
        _require_room([max(side, 1) for side in shape], 8, label)
        if "offsets" in parts:
            return sparse.from_diagonals(shape, parts["offsets"], data)
        if "indptr" in parts:
            shape = [1, *shape][-2:]
            unpack = _COMPRESSED[_compressed_format(parts, shape, label)]
            return unpack(shape, parts["indptr"], parts["indices"], data)
        coordinates = parts["coords"] if "coords" in parts else (parts["row"], parts["col"])
        # SciPy 1.13 stores row indices, all 0, even for a one-dimensional array.
        return sparse.from_coordinates(shape, coordinates[-len(shape) :], data.ravel())
    except InputError:
        raise
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f"{label} holds a sparse matrix whose indices do not fit its shape and entries; "
            "save it again with scipy.sparse.save_npz"
        ) from None


def _compressed_format(parts: dict[str, Any], shape: list[int], label: str) -> str:
    if parts.get("format") is not None:
        return str(parts["format"].astype(str).item())
    if shape[0] == shape[1]:
        notice(
            f"{label} names no sparse format, so it was read as CSR; if it is CSC, the map is "
            "transposed, so save it again with scipy.sparse.save_npz"
        )
    return "csr" if len(parts["indptr"]) == shape[0] + 1 else "csc"


def _numpy_array(data: bytes, label: str) -> Any:
    """Return the array in the bytes of a .npy file, or None if it holds Python objects."""
    formats, stream = np.lib.format, io.BytesIO(data)
    is_first = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (
        formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    )(stream)
    if dtype.hasobject:
        return None
    _require_room(shape, dtype.itemsize, label)
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)


def _require_room(shape: Sequence[int], entry_bytes: int, label: str) -> None:
    """Refuse an array that would be too large, before any memory is allocated for it."""
    if math.prod(shape) * max(entry_bytes, 8) > MAX_FILE_BYTES or (
        len(shape) == 3 and shape[0] > _MOST_LAYERS
    ):
        raise too_large(label)


def _pickled(label: str) -> InputError:
    return InputError(
        f"{label} holds Python objects, which are never unpickled; save plain numbers, or a "
        "sparse matrix with scipy.sparse.save_npz"
    )
