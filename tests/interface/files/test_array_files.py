"""Maps from binary files and folders, and what every reader does with damage and bulk."""

import contextlib
import json
import warnings
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from matlab_files import save_matlab
from mlcseg import InputError
from mlcseg.core import disk

A, B = np.array([[1, 2.5, 0], [7, 4, 3]]), np.array([[9.0, 5], [0, 2], [6, 8]])


def write_workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, values in sheets.items():
        sheet = book.create_sheet(title)
        for row in [["Fluence"], [], *([None, *row] for row in values.tolist())]:
            sheet.append(row)
    book.save(path)


def write_json(path, **arrays):
    path.write_text(json.dumps({name: values.tolist() for name, values in arrays.items()}))


WRITERS = {
    "xlsx": write_workbook,
    "npz": np.savez_compressed,
    "mat": lambda path, **arrays: save_matlab(path, "7", **arrays),
    "73.mat": lambda path, **arrays: save_matlab(path, "7.3", **arrays),
    "json": write_json,
}


@pytest.mark.parametrize("kind", WRITERS)
def test_a_map_for_each_sheet_or_array(tmp_path, kind):
    WRITERS[kind](tmp_path / f"plan.{kind}", a=A, b=B)
    path = (tmp_path / f"plan.{kind}").rename(tmp_path / f"PLAN.{kind.split('.')[-1].upper()}")
    found = {one.name: one.values.tolist() for one in mlcseg.read(path)}
    assert found == {"PLAN_a": A.tolist(), "PLAN_b": B.tolist()}


def test_stacks_follow_each_programs_habit(tmp_path):
    np.save(tmp_path / "a.npy", np.stack([A, 2 * A]).astype(">f4"))
    scipy.io.savemat(tmp_path / "b.mat", {"fluence": np.dstack([A, 2 * A])})
    assert [one.values.tolist() for one in mlcseg.read(tmp_path)] == 2 * [
        A.tolist(),
        (2 * A).tolist(),
    ]


def test_a_folder_says_what_it_leaves_out(tmp_path):
    for name in ("b.csv", "a.TXT", "notes.doc", ".hidden.csv"):
        (tmp_path / name).write_text("3,1\n")
    with pytest.warns(UserWarning, match="notes.doc"):
        assert [one.name for one in mlcseg.read(tmp_path)] == ["a", "b"]


def test_the_samples_are_found_by_pattern():
    assert len(mlcseg.samples()) == 16
    assert len(mlcseg.samples("tg119_5mm_*")) == 9
    with pytest.raises(InputError, match="did you mean 'tg119_5mm_g000'"):
        mlcseg.samples("tg119_5m_g000")


@pytest.mark.parametrize(("name", "write"), [("a.npy", np.save), ("a.npz", np.savez)])
def test_nothing_is_unpickled(tmp_path, name, write):
    write(tmp_path / name, np.array([[{}]], object))
    with pytest.raises(InputError, match="never unpickled"):
        mlcseg.read(tmp_path / name)


def test_what_only_looks_like_a_matrix_is_refused(tmp_path):
    write_workbook(tmp_path / "a.xlsx", a=np.array([[1, "=1+1"]], object))
    np.savetxt(tmp_path / "a.mat", np.ones((9, 9)))
    for name, message in (("a.xlsx", "formulas"), ("a.mat", "-ascii")):
        with pytest.raises(InputError, match=message):
            mlcseg.read(tmp_path / name)


def test_a_missing_extra_gives_its_install_line(tmp_path, monkeypatch):
    write_workbook(tmp_path / "a.xlsx", a=A)
    monkeypatch.setattr("mlcseg.core.extras.find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        mlcseg.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.npz", "a.xlsx", "a.mat"])
def test_bulk_is_refused_before_it_is_loaded(tmp_path, name):
    path = tmp_path / name
    if name == "a.csv":
        with path.open("wb") as stream:
            stream.truncate(disk.MAX_FILE_BYTES + 1)
    elif name == "a.npy":
        with path.open("wb") as stream:
            header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
            np.lib.format.write_array_header_1_0(stream, header)
    elif name == "a.mat":
        with h5py.File(path, "w", userblock_size=512) as file:
            file.create_dataset("a", (10**6, 10**6), float, chunks=(10, 10))
    else:
        archive = zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
        with archive, archive.open("a.npy", "w") as member:
            for _ in range(disk.MAX_FILE_BYTES // 2**20 + 1):
                member.write(bytes(2**20))
    with pytest.raises(InputError, match="larger than the limit"):
        mlcseg.read(path)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    for kind, write in WRITERS.items():
        write(folder / f"a.{kind}", a=A)
    np.save(folder / "a.npy", A)
    (folder / "a.csv").write_text('# title\n,a,b\n0,"1,5",2e1\n1,3,4\n')
    (folder / "a.txt").write_text("a = [[1, 2],\n [3, 4]]", "utf-16")
    (folder / "a.dzn").write_text("m = 2; a = array2d(1..m, 1..1, [1, 2]); Intensity = [|1|2|];")
    sizes = "sizex 2\nsizey 1\nspacingx 2.5\nspacingy 2.5\noriginx 0\noriginy 0\n"
    (folder / "a.optimal_fluence").write_text(f"optimalfluence\n{sizes}values\n1 2\n")
    mlcseg.save(mlcseg.solve(mlcseg.MinBeamOnTime(B)), folder / "a.dcm")
    assert len(mlcseg.read(folder)) == 11
    return folder


def garbled(data, draw):
    places = st.integers(0, len(data) - 1)
    noise = st.binary(max_size=2) | st.text('019,.;\n"e-[] ', max_size=2).map(str.encode)
    for place, bytes_ in draw(st.lists(st.tuples(places, noise), max_size=4)):
        data = data[:place] + bytes_ + data[place + max(len(bytes_), 1) :]
    return data[: draw(st.none() | places)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [*WRITERS, "npy", "csv", "txt", "dzn", "optimal_fluence", "dcm"])
def test_a_garbled_file_gives_a_map_or_an_input_error(sound_files, kind):
    @settings(max_examples=6 if "mat" in kind else 100)  # each MATLAB file starts a process
    @given(st.data())
    def check(data):
        path = sound_files / f"garbled.{kind}"
        path.write_bytes(garbled((sound_files / f"a.{kind}").read_bytes(), data.draw))
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            for one in mlcseg.read(path):
                assert one.values.ndim == 2
                assert 0 <= one.values.min() <= one.values.max() < np.inf

    check()


@pytest.mark.slow
@settings(max_examples=200)
@given(st.data())
def test_a_garbled_plan_is_refused_or_still_valid(sound_files, data):
    result = mlcseg.solve(mlcseg.MinBeamOnTime(B, mlcseg.Collimator(collision=True)))
    text = json.dumps(result.to_dict() | {"solve_time": 0.5, "trace": [[0.5, 7, 7]]})
    (path := sound_files / "plan.jsonl").write_bytes(garbled(text.encode(), data.draw))
    with contextlib.suppress(InputError, mlcseg.PlanError):
        [loaded] = mlcseg.load(path)
        assert loaded.plan is None or (loaded.delivered == loaded.problem.a).all()
