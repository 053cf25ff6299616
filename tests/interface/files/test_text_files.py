"""Maps from text: tables, pasted matrices, MiniZinc and Eclipse files."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mlcseg
from cases import matrices
from mlcseg import InputError

MAP = [[1, 2.5, 0], [7, 4, 3]]
ECLIPSE = (
    "# Field 1\noptimalfluence\nSizeX\t2\nSizeY\t4\nspacingx 2.5\nspacingy 2.5\n"
    "originx -1.25\noriginy 3.75\nValues\n1\t2\t\n3\t4\t\n5\t6\t\n7\t0\t\n\n"
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("text")

    def read_one(data, name="beam.csv", **how):
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        [fluence] = mlcseg.read(folder / name, **how)
        return fluence

    return read_one


@pytest.mark.parametrize("text", ["0,1,2\n5,6,7\n", "0,0,1\n0,5,2\n5,0,3\n5,5,4\n"])
def test_a_note_points_at_the_line_that_called_read(tmp_path, text):
    (tmp_path / "beam.csv").write_text(text)
    for path in (tmp_path / "beam.csv", tmp_path):
        with pytest.warns(UserWarning, match="was read as") as notes:
            mlcseg.read(path)
        assert {note.filename for note in notes} == {__file__}


def test_a_single_file_that_is_left_out_of_a_folder_is_named(tmp_path):
    (tmp_path / "beam.csv").write_text("5,3\n")
    (tmp_path / "notes.md").write_text("about the beam")
    with pytest.warns(UserWarning, match=r"left out notes.md \(1 stray file\)$"):
        assert len(mlcseg.read(tmp_path)) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "data",
    [
        "1,2.5,0\n7,4,3\n",
        "1, 2.5, 0\r\n7, 4, 3",
        b"\xef\xbb\xbf1,2.5,0\r7,4,3\r\r",
        '"1","2.5","0",\n\n7,4e0,3,\n,,,\n',
        "sep=;\n1;2,5;0;\n7;4;3;\n",
        '1,"2,5",0\n7,4,3\n',
        "1\t2,5\t0\n7\t4\t3\n",
        "  1   2.5  0\n  7   4    3\n",
        "1 2,5 0\n7 4 3\n",
        "1,2.5,0\n7,4,3\n".encode("utf-16"),
        "1,2.5,0\n7,4,3\n".encode("utf-16-be"),
        "Dosis für Feld\n1;2,5;0\n7;4;3\n".encode("cp1252"),
        "線量\n1,2.5,0\n7,4,3\n".encode("shift_jis"),
        "# beam 3, 10 mm\n1,2.5,0 # first\n% 4, 5\n7,4,3\n",
        "Beam 3\n\nx1,x2,x3\n1,2.5,0\n7,4,3\n",
        "leaf,a,b,c\ntop,1,2.5,0\nbottom,7,4,3\n",
        ",0,1,2\n0,1,2.5,0\n1,7,4,3\n",
        "y/x,-5,0,5\n10,1,2.5,0\n20,7,4,3\n",
        '"V1" "V2" "V3"\n"1" 1 2.5 0\n"2" 7 4 3\n',
        "leaf,a,b,c\n10,1,2.5,0\n25,7,4,3\n",
        "y_mm,a,b,c\n-5,1,2.5,0\n5,7,4,3\n",
        "leaf1,leaf2,leaf3\n1,2.5,0\n7,4,3\n",
        "[[1, 2.5, 0], [7, 4, 3]]",
        "a = np.array([[1. , 2.5, 0. ],\n       [7. , 4. , 3. ]])",
        "[[1.  2.5 0. ]\n [7.  4.  3. ]]",
        "A = [1 2.5 0; 7 4 3];",
        "A = [\n1, 2.5, 0\n7, 4, 3\n];",
    ],
)
def test_text_as_people_save_it(read, data):
    fluence = read(data, "beam.CSV")
    assert (fluence.name, fluence.values.tolist()) == ("beam", MAP)


@given(matrices(), st.sampled_from(",;\t"), st.booleans(), st.booleans())
def test_what_pandas_writes_comes_back(read, a, separator, header, index):
    text = pd.DataFrame(a + 0.5).to_csv(sep=separator, header=header, index=index)
    assert (read(text, header=header, index=index).values == a + 0.5).all()
    if min(a.shape) > 2:
        with warnings.catch_warnings(action="ignore"):
            assert (read(text).values == a + 0.5).all()


@pytest.mark.parametrize(
    ("text", "flag", "assumed", "decided"),
    [
        ("0,1,2\n5,3,1\n", "header", [[5, 3, 1]], [[0, 1, 2], [5, 3, 1]]),
        ("0,5\n1,3\n2,2\n3,7\n", "index", [[5], [3], [2], [7]], [[0, 5], [1, 3], [2, 2], [3, 7]]),
    ],
)
def test_a_guess_is_said_and_a_flag_decides(read, text, flag, assumed, decided):
    with pytest.warns(UserWarning, match=rf"give --no-{flag} \({flag}=False\)"):
        assert read(text).values.tolist() == assumed
    assert read(text, **{flag: False}).values.tolist() == decided


@pytest.mark.parametrize("heading", ["0,1", ",-5,5"])
def test_a_header_that_may_be_data_with_a_blank_is_said(read, heading):
    text = f"{heading}\n0,5,3\n1,2,7\n"
    with pytest.warns(UserWarning, match="give --no-header"):
        assert read(text).values.tolist() == [[5, 3], [2, 7]]
    with pytest.raises(InputError, match=r"line 1, column .: the cell is blank"):
        read(text, header=False)


@given(matrices(), st.integers(0, 47))
def test_a_blank_cell_never_passes_unsaid(read, a, place):
    cells = np.pad(a, (0, 1), constant_values=4).astype(str)
    cells.flat[1 + place % (cells.size - 1)] = ""  # a blank corner may start a header
    assume(cells.shape[1] != 3 or cells[0, 2] or {*cells[0, :2]} != {"3", str(len(a))})  # a size
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((InputError, UserWarning)),
    ):
        read("\n".join(map(",".join, cells)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5,-1e-9\n", "clipped tiny .*1 in all"),
        ("leaf,a,b\nx,5,0\nTotal,5,0\n", "line 3 is a row of totals"),
        ("a,b,c\n5,0,\n", "more columns"),
    ],
)
def test_what_is_left_out_gets_a_notice(read, text, message):
    with pytest.warns(UserWarning, match=message):
        assert read(text).values.tolist() == [[5, 0]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "holds no numbers"),
        (b"1,2\n3\n", "line 2, column 2: the cell is blank"),
        (b"1,2,3\n4,,6\n", "line 2, column 2: the cell is blank"),
        (b"1,0,\n3,4,0\n0,2,1\n", "line 1, column 3: the cell is blank"),
        (b"0,1,2\n3,4,0,1\n0,2,1,1\n7,2,1,1\n", "line 1, column 4: the cell is blank"),
        (b"1,2\n3,x\n", "line 2, column 2: 'x' is not a number"),
        (b"1,x\n3,4\n", "line 1, column 2: 'x' is not a number"),
        (b"n/a,2,0\n3,4,1\n", "line 1, column 1"),
        (b"#DIV/0!,2,0\n3,4,1\n", "line 1, column 1"),
        (b"1,2\n3,nan\n", "line 2, column 2"),
        (b"# title\n\n1,-2\n", "line 3, column 2: -2 is negative"),
        (b"1.000,5;2\n3;4\n", "line 1, column 1"),
        (b"map,segment,weight,row\na,0,1,0\n", "holds a plan"),
        (b"1,000;2.5\n3;4\n", "both commas and points"),
        (b"12,3\0\1", "is not text"),
        (b"7\n" * 4097, "4,096 per side"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_table_is_refused_by_line_and_column(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('"1,200",300\n400,"2,500"\n', "decimal comma"),
        ("0,1\n5,3\n", "read as data"),
        ("1,5\n3,4\n\n5,6\n2,8\n7,7\n", "2 blocks of lines were read as one map"),
        ("5MU,1MU\n3,4\n", "line 1 holds text"),
        ("where,a\n10,5\n20,3\n25,4\n", "give --index"),
    ],
)
def test_a_doubtful_reading_gets_a_notice(read, text, message):
    with pytest.warns(UserWarning, match=message):
        read(text)


def test_an_uneven_index_under_a_blank_corner_is_no_dose(read):
    frame = pd.DataFrame([[5, 1, 0], [2, 7, 3], [0, 4, 8]], index=[3, 4, 7])
    for table in (frame, frame.set_axis(list("abc"), axis=1)):
        assert read(table.to_csv()).values.tolist() == frame.values.tolist()
        assert read(table.to_json(), "beam.json").values.tolist() == frame.values.tolist()


def test_standard_input(command, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"1;0;0\n0;0;1\n")))
    assert command("solve - --collision").out.splitlines()[2].split()[:3] == ["stdin", "2×3", "2"]


@pytest.mark.parametrize(
    "text",
    [
        "m = 2; % rows\nn = 3;\nIntensity = [|\n1, 0, 2 |\n3, 4, 5\n|];\n",
        "/* a; map */ other = [| 9 |]; Intensity=[|1,0,2,|3,4,5|]",
        "m = 2; a = array2d(1..m, 0..2, [1, 0, 2, 3, 4, 5]);",
    ],
)
def test_minizinc_matrices_are_read(read, text):
    assert read(text, "map.DZN").values.tolist() == [[1, 0, 2], [3, 4, 5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Intensity = [| 1, 2 | 3", "0 complete matrices"),
        ("m = 3; Intensity = [| 1 | 2 |];", "declares 3 rows"),
        ("Intensity = [| 1, 2 | 3 |];", "row 2 has 1 numbers"),
        ("Intensity = [| 1, x |];", "row 1, column 2"),
        ("a = array2d(1..k, 1..1, [1]);", "range"),
        ("a = [||];", "empty"),
    ],
)
def test_a_broken_minizinc_file_is_explained(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, "map.dzn")


def test_an_eclipse_fluence_is_turned_into_leaf_order_and_binned(read):
    fine = read("\ufeff" + ECLIPSE, "field.optimal_fluence")
    assert fine.values.tolist() == [[7, 0], [5, 6], [3, 4], [1, 2]]
    assert fine.geometry.column_edges == (-2.5, 0, 2.5)
    binned = read(ECLIPSE, "field.optimal_fluence", leaf_width=5)
    assert np.allclose(binned.values, [[6, 3], [2, 3]])
    assert binned.geometry.row_edges == (-5, 0, 5)
    with pytest.raises(InputError, match="declares 4×2 values but has 3×2"):
        read(ECLIPSE.replace("7\t0", ""), "field.optimal_fluence")
