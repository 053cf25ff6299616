"""Matrices in MATLAB files: at the top, in structs and cells, and beside what is no matrix."""

import struct
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from matlab_files import VERSIONS, by_name, column, read_here, save_matlab
from mlcseg import InputError

A, B = np.array([[1, 2.5, 0], [7, 4, 3]]), np.array([[9.0, 5], [0, 2], [6, 8]])


@pytest.fixture(params=["7", "7.3"])
def read(request, tmp_path):
    return lambda **variables: read_here(
        save_matlab(tmp_path / "p.mat", request.param, **variables)
    )


def element(kind, data):
    """An element of a big-endian file of version 5."""
    return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)


def array(kind, shape, name, contents):
    sides = element(5, np.array(shape, ">i4").tobytes()) if shape else b""
    return element(
        14, element(6, struct.pack(">II", kind, 0)) + sides + element(1, name) + contents
    )


def big_endian_file(path, *variables):
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\1\0MI" + b"".join(variables))
    return path


@settings(max_examples=30)
@given(
    arrays(
        st.sampled_from(["u1", "i2", "u4", "i8", "f4", "f8"]),
        array_shapes(min_dims=2, max_dims=2, min_side=2),
        elements=st.integers(0, 100),
    ),
    st.sampled_from(VERSIONS),
    st.lists(st.sampled_from(["struct", "structs", "cell"]), max_size=3),
    st.booleans(),
)
def test_a_matrix_is_found_at_any_depth(tmp_path_factory, matrix, version, wrappers, is_sparse):
    value = scipy.sparse.csc_array(matrix.astype(float)) if is_sparse else matrix
    for kind in wrappers:
        value = {
            "struct": {"a": "text", "b": value, "c": 3},
            "structs": [{"a": [], "b": 1}, {"a": "text", "b": value}],
            "cell": ("text", value, []),
        }[kind]
    maps, _ = read_here(save_matlab(tmp_path_factory.getbasetemp() / "p.mat", version, x=value))
    assert by_name(maps) == {"p": matrix.tolist()}


def test_nested_matrices_are_named_by_their_place_and_rename_no_other(read):
    beams = [{"angle": 0, "fluence": B}, {"angle": 9, "fluence": A[:1]}]
    maps, [note] = read(a=A, plan={"beam": beams, "size": np.array([5, 5])}, z=(np.dstack([A, A]),))
    assert by_name(maps) == {
        "p": A.tolist(),
        "p_plan_beam_1_fluence": B.tolist(),
        "p_plan_beam_2_fluence": A[:1].tolist(),
        "p_z_1_1": A.tolist(),
        "p_z_1_2": A.tolist(),
    }
    assert "plan.size" in note


def test_a_nested_matrix_that_is_no_map_costs_no_other(read):
    maps, [note] = read(a=A, setup={"corners": -B})
    assert by_name(maps) == {"p": A.tolist()}
    assert "setup.corners, row 1, column 1: -9 is negative" in note
    with pytest.raises(InputError, match="is negative"):
        read(a=A, b=-B)


def test_weights_and_dose_cubes_are_not_read_without_a_word(read):
    others = {"physicalDose": np.ones((4, 4, 3)), "w": column(range(6))}
    maps, notes = read(**others)
    assert len(maps) == 4
    assert ["not look like a map" in note for note in notes] == [True, True]
    maps, notes = read(fluence=A, **others)
    assert (by_name(maps), len(notes)) == ({"p_fluence": A.tolist()}, 2)


def test_a_map_is_found_in_a_result_beside_its_weights_and_dose(read):
    result = {"physicalDose": np.ones((4, 4, 3)), "w": column(range(6)), "beam1": A}
    maps, notes = read(result=result)
    assert by_name(maps) == {"p": A.tolist()}
    assert "result.w does not look like a map" in notes[0]


def test_objects_are_skipped_with_one_note(tmp_path):
    handle = array(13, (6, 1), b"", element(6, bytes(24)))
    classic = big_endian_file(
        tmp_path / "p.mat",
        array(17, (), b"label", element(1, b"MCOS") + element(1, b"string") + handle),
        array(6, (2, 2), b"map", element(2, bytes([1, 3, 2, 4]))),  # doubles, stored as bytes
        array(4, (1, 2), b"title", element(4, "ab".encode("utf-16-be"))),
        array(9, (1, 8), b"", element(2, bytes(8))),  # the insides of the string
    )
    (tmp_path / "new").mkdir()
    hdf5 = save_matlab(tmp_path / "new/p.mat", "7.3", map=np.array([[1, 2], [3, 4]]), title="ab")
    with h5py.File(hdf5, "a") as file:
        file["label"] = np.ones((1, 6), "u4")
        file["label"].attrs["MATLAB_class"] = np.bytes_("string")
    for path in (classic, hdf5):
        maps, [note] = read_here(path)
        assert by_name(maps) == {"p": [[1, 2], [3, 4]]}
        assert "left out label, title;" in note


def test_a_damaged_struct_gives_nothing_and_costs_no_other(tmp_path):
    matrix = array(6, (1, 2), b"", element(2, b"\1\2"))
    path = big_endian_file(
        tmp_path / "p.mat",
        array(1, (1, 2), b"cut", array(6, (2, 2), b"", element(2, bytes(4)))),
        array(1, (1, 1), b"sound", matrix),
    )
    maps, [note] = read_here(path)
    assert by_name(maps) == {"p": [[1, 2]]}
    assert "cut is not valid" in note


def test_compressed_data_may_lack_its_checksum_but_then_must_have_its_length(tmp_path):
    def unfinished(data):
        packed = zlib.compress(data)[:-4]
        return big_endian_file(tmp_path / "p.mat", struct.pack(">II", 15, len(packed)) + packed)

    matrix = array(6, (1, 2), b"a", element(2, b"\1\2"))
    assert by_name(read_here(unfinished(matrix))[0]) == {"p": [[1, 2]]}
    with pytest.raises(InputError, match="compressed data is damaged"):
        read_here(unfinished(matrix + b"more"))


def test_version_4_is_read(tmp_path):
    variables = {"a": A, "b": scipy.sparse.csc_array(B), "title": "text"}
    scipy.io.savemat(tmp_path / "p.mat", variables, format="4")
    assert by_name(read_here(tmp_path / "p.mat")[0]) == {"p_a": A.tolist(), "p_b": B.tolist()}


def test_octaves_own_format_is_named(tmp_path):
    (tmp_path / "p.mat").write_text("# Created by Octave 7.3.0\n# name: a\n# type: scalar\n1\n")
    with pytest.raises(InputError, match=r"Octave.*-v7"):
        read_here(tmp_path / "p.mat")


@pytest.mark.parametrize(("part", "values"), [("ir", [0, 10**9]), ("jc", [0, 10**9, 2])])
def test_wrong_sparse_indices_are_refused(tmp_path, part, values):
    path = save_matlab(tmp_path / "p.mat", "7.3", a=scipy.sparse.csc_array(np.eye(2)))
    with h5py.File(path, "a") as file:
        file["a"][part][:] = values
    with pytest.raises(InputError, match="not valid MATLAB data"):
        read_here(path)


def test_loops_and_links_to_other_files_are_not_followed(tmp_path):
    other = save_matlab(tmp_path / "other.mat", "7.3", b=B)
    path = save_matlab(tmp_path / "p.mat", "7.3", a=A, loop=(1,), s={"x": 1})
    with h5py.File(path, "a") as file:
        file["loop"][0, 0] = file["loop"].ref
        file["s/b"] = h5py.ExternalLink(other, "b")
    maps, [note] = read_here(path)
    assert by_name(maps) == {"p": A.tolist()}
    assert "too large to search" in note
