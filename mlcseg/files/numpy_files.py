"""NumPy files. Nothing is unpickled."""

import io
import math
from typing import IO, Any

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, opened_archive, too_large
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files.named_arrays import named_maps
from mlcseg_models.core.errors import InputError


def read_npy(source: Source) -> list[FluenceMap]:
    return named_maps([("", _numpy_array(io.BytesIO(source.data), source.label))], source)


def read_npz(source: Source) -> list[FluenceMap]:
    arrays = []
    with opened_archive(source.data, source.label) as archive:
        if {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            raise InputError(f"{source.label} holds a sparse matrix; save its toarray() instead")
        for member in archive.namelist():
            array = _numpy_array(io.BytesIO(archive.read(member)), f"{source.label}, {member}")
            if array.dtype.kind in "biufc" and array.ndim:
                arrays.append((member.removesuffix(".npy"), array))
            else:
                notice(f"{source.label}: {member} is no matrix of numbers and was left out")
    return named_maps(arrays, source)


def _numpy_array(stream: IO[bytes], label: str) -> Any:
    formats = np.lib.format
    is_first = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (
        formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
    )(stream)
    if dtype.hasobject:
        raise InputError(
            f"{label} holds Python objects, which are never unpickled; save plain numbers"
        )
    if math.prod(shape) * max(dtype.itemsize, 8) > MAX_FILE_BYTES or (
        len(shape) == 3 and shape[0] > 10**5
    ):
        raise too_large(label)
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)
