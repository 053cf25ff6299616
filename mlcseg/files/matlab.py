"""MATLAB files. The libraries that read them can crash on a damaged file, so a child does."""

import io
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES, too_large
from mlcseg.core.extras import require
from mlcseg.core.fluence_map import FluenceMap, Source, notice
from mlcseg.files.named_arrays import named_maps
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.processes.worker import call_in_child
from mlcseg_solvers.engine.run import Run

_NUMERIC = {"double", "single", "logical", "sparse"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read_matlab(source: Source) -> list[FluenceMap]:
    is_hdf5 = b"\x89HDF" in (source.data[:4], source.data[512:516])
    if is_hdf5:
        require("h5py", "files", "reading a MATLAB 7.3 file")
    answer, _ = call_in_child(_variables, source.data, source.label, is_hdf5, run=Run(30))
    if isinstance(answer, InputError):
        raise answer
    if answer is None:
        raise TimeoutError("reading it does not end")
    if others := [name for name, array in answer.items() if array is None]:
        notice(
            f"{source.label}: left out {', '.join(others)}, not being plain matrices; "
            "save a struct's fields with save -struct"
        )
    return named_maps(((name, x) for name, x in answer.items() if x is not None), source)


def _variables(data: bytes, label: str, is_hdf5: bool, run: Run) -> dict[str, Any] | InputError:
    try:
        variables = (_hdf5_variables if is_hdf5 else _classic_variables)(io.BytesIO(data), label)
    except InputError as error:
        return error
    except Exception as error:
        return InputError(
            f"{label} is no sound MATLAB file ({error!r:.100}); save it again, or if it was saved "
            "with -ascii, end its name in .txt"
        )
    # MATLAB stacks maps along the last axis.
    return {k: np.moveaxis(x, -1, 0) if np.ndim(x) == 3 else x for k, x in variables.items()}


def _require_room(shapes: Iterable[tuple[int, ...]], label: str) -> None:
    if 8 * sum(map(math.prod, shapes)) > MAX_FILE_BYTES:
        raise too_large(label, "unpacks")


def _classic_variables(stream: io.BytesIO, label: str) -> dict[str, Any]:
    import scipy.io

    listed = scipy.io.whosmat(stream)
    shapes = {name: shape for name, shape, kind in listed if kind in _NUMERIC and all(shape)}
    _require_room(shapes.values(), label)
    loaded = scipy.io.loadmat(stream, variable_names=list(shapes))
    dense = {
        k: x.toarray() if hasattr(x, "toarray") else x for k, x in loaded.items() if k in shapes
    }
    return {name: dense.get(name) for name, _, _ in listed}


def _hdf5_variables(stream: io.BytesIO, label: str) -> dict[str, Any]:
    import h5py

    with h5py.File(stream, "r") as file:
        own = [k for k in file if isinstance(file.get(k, getlink=True), h5py.HardLink)]
        numeric = {
            name: x
            for name in own
            if isinstance(x := file[name], h5py.Dataset)
            and x.dtype.kind in "biuf"
            and x.attrs.get("MATLAB_class") != b"char"
            and not (x.external or x.is_virtual or x.attrs.get("MATLAB_empty"))
        }
        _require_room((x.shape for x in numeric.values()), label)
        return {k: numeric[k][()].T if k in numeric else None for k in own if k[0] != "#"}
