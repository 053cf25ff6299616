"""MATLAB files in each version. A dict is a struct, a list an array of them, a tuple a cell."""

import itertools
import warnings
from unittest import mock

import h5py
import numpy as np
import scipy.io
import scipy.sparse

import mlcseg

VERSIONS = ("6", "7", "7.3")


def save_matlab(path, version, **variables):
    if version == "7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            file.create_group("#refs#")
            numbers = itertools.count()
            for name, value in variables.items():
                _store(file, name, value, numbers)
    else:
        variables = {name: _for_scipy(value) for name, value in variables.items()}
        scipy.io.savemat(path, variables, do_compression=version == "7")
    return path


def beam(positions, width=5.0, **settings):
    """An element of matRad's stf, with a ray at each (x, z)."""
    return {
        "gantryAngle": 0.0,
        "couchAngle": 0.0,
        "bixelWidth": width,
        "radiationMode": "photons",
        "ray": [{"rayPos_bev": np.array([x, 0, z]), "energy": 6.0} for x, z in positions],
        "numOfBixelsPerRay": np.ones(len(positions)),
        "totalNumOfBixels": len(positions),
    } | settings


def column(values):
    return np.array(values, float).reshape(-1, 1)


def _for_scipy(value):
    if isinstance(value, dict):
        return {key: _for_scipy(part) for key, part in value.items()}
    if isinstance(value, list) and value:
        rows = [tuple(map(_for_scipy, one.values())) for one in value]
        return np.array(rows, [(key, object) for key in value[0]])
    if isinstance(value, tuple):
        return np.fromiter(map(_for_scipy, value), object)
    return value


def _store(group, name, value, numbers):
    def references(values):
        nodes = (_store(group.file["#refs#"], str(next(numbers)), x, numbers) for x in values)
        return np.array([[node.ref] for node in nodes], h5py.ref_dtype)

    if isinstance(value, list) and len(value) == 1:
        [value] = value
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, part in value.items():
            _store(node, key, part, numbers)
    elif isinstance(value, list) and value:
        node, kind = group.create_group(name), "struct"
        for key in value[0]:
            node[key] = references(one[key] for one in value)
    elif isinstance(value, tuple):
        node, kind = group.create_dataset(name, data=references(value)), "cell"
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=[[ord(x)] for x in value], dtype="u2"), "char"
    elif scipy.sparse.issparse(value):
        node, kind, matrix = group.create_group(name), "double", value.tocsc()
        node.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        node["jc"] = matrix.indptr.astype("u8")
        if matrix.nnz:
            node["ir"], node["data"] = matrix.indices.astype("u8"), matrix.data
    elif not np.size(value):
        node, kind = group.create_dataset(name, data=[0, 0], dtype="u8"), "double"
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        data = np.atleast_2d(value).T
        packing = "gzip" if data.size > 1000 else None
        node, kind = group.create_dataset(name, data=data, compression=packing), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def read_here(path):
    """Return the maps and the notes. No child process is started, which saves a second."""
    with (
        mock.patch("mlcseg.files.matlab.reading.call_in_child", _call_here),
        warnings.catch_warnings(record=True, action="always") as notes,
    ):
        maps = mlcseg.read(path)
    return maps, [str(note.message).replace(str(path), path.name) for note in notes]


def by_name(maps):
    return {one.name: one.values.tolist() for one in maps}


def _call_here(function, *arguments, run):
    return function(*arguments, run), 0.0
