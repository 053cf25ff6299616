"""Sparse matrices in NumPy files, and arrays that look like no map."""

import contextlib
import json
import zipfile

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import mlcseg
from matlab_files import by_name, read_here
from mlcseg import InputError

A = np.array([[1, 2.5, 0, 0], [0, 4, 3, 0]])
FORMATS = ("csr", "csc", "coo", "bsr", "dia")
RANDOM = np.random.default_rng(0).random


def sparse_members(path, form):
    scipy.sparse.save_npz(path, scipy.sparse.coo_array(A).asformat(form))
    return dict(np.load(path))


@given(
    arrays(
        st.sampled_from(["?", "u1", "i8", "f4"]),
        array_shapes(min_dims=2, max_dims=2, max_side=6),
        elements=st.integers(0, 1),
    ),
    st.sampled_from(FORMATS),
    st.sampled_from(["array", "matrix"]),
)
def test_a_sparse_matrix_gives_its_map(tmp_path_factory, pattern, form, flavour):
    numbers = np.arange(1, pattern.size + 1).reshape(pattern.shape)
    dense = (pattern * numbers).astype(pattern.dtype)
    matrix = getattr(scipy.sparse, f"{form}_{flavour}")(dense)
    if form == "bsr":
        matrix = matrix.tobsr([2 - side % 2 for side in dense.shape])
    scipy.sparse.save_npz(path := tmp_path_factory.getbasetemp() / "p.npz", matrix)
    assert by_name(read_here(path)[0]) == {"p": dense.tolist()}


def test_repeated_entries_add_up_and_coordinates_may_form_a_stack(tmp_path):
    coordinates = [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    np.savez(tmp_path / "p.npz", coords=coordinates, data=[1, 2, 4], shape=(2, 2, 2), format="coo")
    maps, _ = read_here(tmp_path / "p.npz")
    assert by_name(maps) == {"p_data_1": [[0, 3], [0, 0]], "p_data_2": [[0, 0], [4, 0]]}


@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_the_parts_of_a_sparse_matrix_need_no_format(tmp_path, form):
    members = sparse_members(path := tmp_path / "p.npz", form)
    np.savez(path, **{key: x for key, x in members.items() if key not in ("format", "_is_array")})
    maps, notes = read_here(path)
    assert (by_name(maps), notes) == ({"p": A.tolist()}, [])


@pytest.mark.parametrize(
    ("form", "change", "message"),
    [
        ("csr", {"indices": [0, 1, 1, 10**9]}, "indices do not fit"),
        ("csr", {"indptr": [0, 10**9, 0]}, "indices do not fit"),
        ("csc", {"indices": [0, -1, 1, 1]}, "indices do not fit"),
        ("coo", {"row": [0]}, "indices do not fit"),
        ("dia", {"offsets": [0]}, "indices do not fit"),
        ("coo", {"shape": [10**6, 10**6]}, "larger than the limit"),
        ("csr", {"data": [1j] * 4}, "save real numbers"),
    ],
)
def test_a_sparse_matrix_that_is_no_map_names_the_cause(tmp_path, form, change, message):
    np.savez(path := tmp_path / "p.npz", **sparse_members(path, form) | change)
    with pytest.raises(InputError, match=message):
        read_here(path)


@given(st.sampled_from(FORMATS), st.data())
def test_altered_parts_give_a_map_or_an_input_error(tmp_path_factory, form, data):
    members = sparse_members(path := tmp_path_factory.getbasetemp() / "p.npz", form)
    key = data.draw(st.sampled_from(sorted(members)))
    shapes = st.just(members[key].shape) | array_shapes(min_dims=0, min_side=0, max_side=3)
    entries = st.integers(-2, 9) | st.sampled_from([2**31, 2**62, -(2**63)])
    part = data.draw(arrays(np.int64, shapes, elements=entries))
    np.savez(path, **members | {key: part.astype(data.draw(st.sampled_from("lLidU")))})
    with contextlib.suppress(InputError):
        for one in read_here(path)[0]:
            assert 0 <= one.values.min() <= one.values.max() < np.inf


def test_what_is_no_matrix_costs_no_map(tmp_path):
    others = {"title": "abc", "options": {}, "b": np.arange(-2, 2), "maps": np.ones((2,) * 4)}
    np.savez(path := tmp_path / "p.npz", a=A, **others)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("README", "text")
    maps, notes = read_here(path)
    assert by_name(maps) == {"p_a": A.tolist()}
    assert "left out title, options, README" in notes[0]
    assert "(and 1 more): p.npz, b" in notes[1]


@pytest.mark.parametrize(
    ("name", "array", "kind"),
    [
        ("w", np.arange(6), "beamlet weights"),
        ("bixelWeights", np.ones((1, 6)), "beamlet weights"),
        ("a", RANDOM(6), "beamlet weights"),
        ("a", np.ones((6, 1)), "beamlet weights"),
        ("a", np.ones((1, 900)), "beamlet weights"),
        ("total_dose", np.ones((3, 4, 4)), "dose cube"),
        ("a", RANDOM((20, 30, 30)), "dose cube"),
        ("a", np.arange(6), None),
        ("row", RANDOM((1, 40)), None),
        ("dose", A, None),
        ("beamlets", RANDOM((9, 40, 40)), None),
        ("fluences", RANDOM((20, 30, 30)), None),
        ("a", np.ones((100, 20, 20)), None),
    ],
)
def test_weights_and_cubes_are_read_with_a_note_and_maps_without(tmp_path, name, array, kind):
    np.save(tmp_path / f"{name}.npy", array)
    np.savez(tmp_path / "p.npz", **{name: array})
    for path in tmp_path.iterdir():
        maps, notes = read_here(path)
        assert np.array_equal(np.ravel([one.values for one in maps]), array.ravel())
        assert [kind in note for note in notes] == [True] * bool(kind)


def test_weights_too_many_for_a_map_are_named_as_weights(tmp_path):
    np.save(tmp_path / "w.npy", np.ones(5000))
    with pytest.raises(InputError, match="beamlet weights"):
        read_here(tmp_path / "w.npy")


def test_a_dose_cube_in_json_is_noted_too(tmp_path):
    mixed = [A.tolist(), {"b": A.tolist()}]
    (tmp_path / "a.json").write_text(json.dumps({"dose": RANDOM((3, 3, 3)).tolist(), "f": mixed}))
    with pytest.warns(UserWarning, match="dose cube"):
        assert [one.name for one in mlcseg.read(tmp_path / "a.json")] == ["a_f_1", "a_b"]
