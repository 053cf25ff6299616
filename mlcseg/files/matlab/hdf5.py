"""The variables of a MAT-file of version 7.3, which is an HDF5 file.

An array is a dataset with its axes reversed, and the attribute ``MATLAB_class`` names its class. A
cell is a dataset of references. A struct is a group with a member for each field; in an array of
structs, each member is a dataset of references without a class. A sparse matrix is a group too.
"""

import io
from collections.abc import Collection, Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from mlcseg.core.disk import MAX_FILE_BYTES
from mlcseg.files import sparse
from mlcseg.files.matlab.values import OTHER, Part, Value

_NUMERIC = {"", "double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def hdf5_variables(data: bytes) -> Iterator[tuple[str, Value]]:
    file = h5py.File(io.BytesIO(data), "r")  # closed when the last of its values is dropped
    return ((name, _value(file[name])) for name in _members(file) if name[0] != "#")


def _value(node: Any) -> Value:
    kind = _class(node)
    if isinstance(node, h5py.Group):
        if "MATLAB_sparse" in node.attrs:
            return _sparse(node)
        return _struct(node) if kind in ("struct", "") else OTHER
    if not _is_stored_here(node) or not node.size or node.attrs.get("MATLAB_empty"):
        return OTHER
    shape = node.shape[::-1]
    if kind == "cell":
        return Value("cell", shape, fields=("",), parts=partial(_elements, {"": node}))
    if kind == "char":  # only ASCII is of interest
        return Value("text", shape, lambda: "".join(map(chr, _contents(node).ravel().tolist())))
    if kind in _NUMERIC and node.dtype.kind in "biuf":
        return Value("numbers", shape, lambda: _contents(node).T)
    return OTHER


def _struct(group: Any) -> Value:
    fields = _members(group)
    first = group[fields[0]] if fields else None
    if isinstance(first, h5py.Dataset) and h5py.check_ref_dtype(first.dtype) and not _class(first):
        return Value("struct", first.shape[::-1], fields=fields, parts=partial(_elements, group))

    def parts(wanted: Collection[str]) -> Iterator[Part]:
        return ((0, field, _value(group[field])) for field in fields if field in wanted)

    return Value("struct", (1, 1), fields=fields, parts=parts)


def _elements(columns: Any, wanted: Collection[str]) -> Iterator[Part]:
    """Follow the references of a cell or of an array of structs, which has a dataset per field."""
    names = columns if isinstance(columns, dict) else _members(columns)
    datasets = {field: columns[field] for field in names if field in wanted}
    file: Any = next((one.file for one in datasets.values()), None)
    references = [_contents(one).ravel() for one in datasets.values()]
    for index, element in enumerate(zip(*references, strict=True)):
        for field, reference in zip(datasets, element, strict=True):
            yield index, field, _value(file[reference]) if reference else OTHER


def _sparse(group: Any) -> Value:
    parts = {name: group[name] for name in _members(group)}
    shape = int(np.ravel(group.attrs["MATLAB_sparse"])[0]), parts["jc"].size - 1
    if min(shape) <= 0 or ("data" in parts and parts["data"].dtype.kind not in "biuf"):
        return OTHER

    def load() -> Any:
        if "data" not in parts:
            return np.zeros(shape)
        starts, rows, data = (_contents(parts[name]).ravel() for name in ("jc", "ir", "data"))
        return sparse.from_columns(shape, starts, rows, data)

    return Value("numbers", shape, load)


def _class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode("latin-1") if isinstance(name, bytes) else str(name)


def _members(group: Any) -> tuple[str, ...]:
    """Return the names in a group, without any links, which could lead to other files."""
    return tuple(k for k in group if isinstance(group.get(k, getlink=True), h5py.HardLink))


def _is_stored_here(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual)


def _contents(dataset: Any) -> Any:
    if not _is_stored_here(dataset) or 8 * dataset.size > MAX_FILE_BYTES:
        raise ValueError("an array's numbers are missing")
    return np.asarray(dataset[()])
