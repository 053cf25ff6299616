"""Lists of beamlets, stated sizes, several maps in one file, and formats that are not read."""

import bz2
import gzip
import io
import json
import lzma
import pickle
import tarfile
import warnings
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from cases import matrices
from mlcseg import InputError
from mlcseg.files.foreign import refuse_foreign

A, B, C = [[1, 2, 3], [4, 5, 1]], [[7, 0, 2], [3, 3, 9]], [[6, 2, 0, 8], [5, 1, 1, 4], [2, 0, 3, 3]]
BEAMLETS = [(5 * j, 5 * i, A[i][j]) for j in (2, 0, 1) for i in (1, 0)]
INDEXED = [[i + 1, j + 1, A[i][j]] for j in range(3) for i in range(2)]
PAIR, NEXT_PAIR = "0,0,1\n5,0,2\n", "0,5,3\n5,5,4\n"
ENCODINGS = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
LINE_ENDS = st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"])


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def listed(form, beamlets=BEAMLETS):
    return "".join(
        form.format(x=x, y=y, w=w, k=k + 1, cx=x / 10, cy=y / 10, i=y // 5 + 1, j=x // 5 + 1) + "\n"
        for k, (x, y, w) in enumerate(beamlets)
    )


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def values(maps):
    return [one.values.tolist() for one in maps]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read_all(data, name="f.txt", **how):
        (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return mlcseg.read(folder / name, **how)

    return read_all


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "x,y,weight\n" + listed("{x},{y},{w}"),
        "Beam 1, 6 MV\n\nFluence;Y;X\n\n" + listed("{w},0;{y};{x}\n"),
        "x (mm) y (mm) w\n" + listed("{x} {y} {w}"),
        "X [cm]\tY [cm]\tIntensity\n" + listed("{cx}\t{cy}\t{w}").replace(".", ","),
        "id,x_cm,y_mm,value,note\n" + listed("b{k},{cx},{y},{w},fine"),
        "x,y,weight\ncm,cm,a.u.\n" + listed("{cx},{cy},{w}"),
        "x/mm;y/mm;Gewicht\n" + listed("{x};{y};{w}"),
        "# x y weight\n" + listed("{x} {y} {w}"),
        "6\n,xPos,yPos,beamlet_weight\n" + listed("{k},{x},{y},{w}"),
        '"x" "y" "weight"\n' + listed('"{k}" {x} {y} {w}'),
        "x,z,w\n" + listed("{x},{y},{w}"),
        "rayPos_bev_x,rayPos_bev_y,rayPos_bev_z,w\n" + listed("{x},0,{y},{w}"),
        "beam,row,col,x,y,weight\n" + listed("AP,{i},{j},{x},{y},{w}"),
        "beam,x,y,w\n" + listed("AP,{x},{y},{w}").replace("AP", "ap", 1),
        "beam x y weight\n" + listed("Beam1 {x} {y} {w}"),
    ],
)
def test_a_list_of_beamlets_gives_its_map(read, text):
    [fluence] = read(text)
    assert (fluence.name, fluence.values.tolist()) == ("f", A)
    assert fluence.geometry == mlcseg.Geometry(
        row_edges=(-2.5, 2.5, 7.5), column_edges=(-2.5, 2.5, 7.5, 12.5)
    )


@pytest.mark.filterwarnings("error")
def test_indices_give_no_geometry_and_monitor_units_are_kept(read):
    [indexed] = read("Column,Row,Weight\n" + listed("{j},{i},{w}"))
    assert (indexed.values.tolist(), indexed.geometry) == (A, None)
    assert read("x,y,MU\n" + listed("{x},{y},{w}"))[0].geometry.unit == "MU"


@pytest.mark.filterwarnings("error")
def test_each_beam_of_a_list_gives_a_map(read):
    frame = pd.DataFrame(
        [(x, y, w, 40) for x, y, w in BEAMLETS] + [(-5, 0, 8, 80), (5, 0, 9, 80)],
        columns=["x", "y", "weight", "Gantry angle (°)"],
    )
    layouts = ("records", "columns", "split", "table")
    files = [(frame.to_json(orient=layout), "f.json") for layout in layouts] + [
        (frame.sort_values("weight").to_csv(), "f.csv"),
        (frame.to_json(orient="records", lines=True), "f.jsonl"),
        (json.dumps(frame.to_dict("list")), "f.json"),
        (json.dumps({"plan": {"id": 3}, "beamlets": frame.to_dict("records")}), "f.json"),
        (workbook(one=[["Plan"], [], list(frame), *frame.values.tolist()]), "f.xlsx"),
    ]
    for file in files:
        maps = read(*file)
        assert ([one.name for one in maps], values(maps)) == (["f_40", "f_80"], [A, [[8, 9]]])
    titled = "Beam 1\nx y w\n" + listed("{x} {y} {w}") + "Beam 2\n0 0 8\n5 0 9\n"
    assert values(read(titled)) == [A, [[8, 9]]]
    records = [{"x": x, "y": y, "w": w} for x, y, w in BEAMLETS]
    beams = {"beams": [{"name": name, "beamlets": records} for name in ("AP", "PA")]}
    assert [one.name for one in read(json.dumps(beams), "f.json")] == ["f_AP", "f_PA"]


def test_absent_rows_are_said_and_a_stated_width_decides(read):
    with pytest.warns(UserWarning, match="1 of its columns, 5 mm wide, have no beamlet"):
        assert values(read("x,y,w\n0,0,1\n5,5,2\n15,0,3\n")) == [[[1, 0, 0, 3], [0, 2, 0, 0]]]
    assert values(read("x,y,w\n0,0,1\n10,0,2\n", bixel_width=5)) == [[[1, 0, 2]]]


@given(st.integers(0, 3), st.integers(2, 4), st.integers(0, 3), st.sampled_from([2.5, 5]))
def test_leaves_of_two_widths_keep_their_edges(read, below, middle, above, narrow):
    edges = np.cumsum([-8] + [2] * below + [1] * middle + [2] * above) * narrow
    centres = [(low + high) / 2 for low, high in pairwise(edges)]
    with warnings.catch_warnings(action="ignore"):
        [fluence] = read("x,y,w\n" + lines([(0, y, k) for k, y in enumerate(centres)], ","))
    assert fluence.geometry.row_edges == tuple(edges)
    assert fluence.values.ravel().tolist() == list(range(len(centres)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y,w\n0,0,1\n5,0,2\n0,0,3\n", r"line 2 and line 4 are both at \(0, 0\)"),
        ("x,y,w\n0,0,1\n5,0,2\n10,0,3\n11,0,4\n", "x = 10 and 11 do not fit.*--bixel-width"),
        ("x,y,w\n0,0,1\n0,5,2\n0,12,3\n", "do not fit a regular grid.*--leaf-width"),
        ("x,y,w\n0,0,1\n5,0,2\n50000,0,3\n", "4,096 per side"),
        ("x,y,w\n0,0,1\n1e999,0,2\n", "line 3: .* give a finite position"),
        ("x,y,w\n0,0,1\n5,0,-2\n", "line 3: -2 is negative"),
        ("beam,x,y,w\nAP,0,0,?\nAP,5,0,2\n", "line 2, column 4"),
        ("x,y,w\n0,0,1\n5,0\n", "line 3, column 3: the cell is blank"),
        ("x,y,w\n0,0,1\nfive,0,2\n", "line 3, column 1: 'five' is not a number"),
        ("x,y,w\n0,0,1\n5,0,2,5\n", "line 3 has 4 cells"),
        ("beam,x,y,w\nAP,0,0,1\n,5,0,2\n", "line 3 names no beam"),
        ("x,y,z,weight\n0,0,0,1\n5,5,5,2\n", "both y and z vary"),
        ("-5,0,1\n0,0,2\n-5,5,3\n0,5,4\n", "negative.*list of beamlets.*x,y,weight"),
        ("3 4\n" + lines(C[:2]), r"size \(3, 4\) that the rows"),
        ("2\n2 3\n" + lines(A), r"size \(2, 2, 3\)"),
        ("Beam 1\n" + lines(A) + "Beam 2\n1 2 3\n4 x 6\n", "map 2, line 6, column 2"),
        ("a,b,c\n1,2,3\nx,2,3\n4,5,6\n", "line 3, column 1"),
        ("leaf,a,b\np,1,2\nq,1\nr,3,4\n", "line 3, column 3"),
        ("1 2 3\n4 5 6\n\n7 8\n", "line 4, column 3"),
        ("A =\n Columns 1 through 2\n1 2\n3 4\n Columns 3 through 4\n5 6\n7 8\n", "wrapped"),
        ("A = [1 2; 3 4]\nB = [5 6; 7", "ends inside its brackets"),
        ("-1 2\n-3 4\n", "line 2, column 1: -3 is negative"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
@pytest.mark.filterwarnings("ignore")
def test_a_bad_list_or_block_is_refused_by_its_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_few_lines_cannot_fill_the_memory(read, monkeypatch):
    monkeypatch.setattr("mlcseg.files.tables.beamlet_lists.MAX_FILE_BYTES", 10**5)
    text = "beam,row,col,w\n" + "".join(f"{k},1,1,1\n{k},100,100,1\n" for k in range(3))
    with pytest.raises(InputError, match="larger than the limit"):
        read(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "maps"),
    [
        ("3 4\n" + lines(C), [C]),
        ("3\n4\n" + lines(C, ","), [C]),
        ("3,4,,\n\n" + lines(C, ","), [C]),
        ("Beam 1\n3 x 4\n" + lines(C, "\t"), [C]),
        ("2 x 3\n" + lines(A), [A]),
        ("2 by 3\n" + lines(A) + "2 by 3\n" + lines(B), [A, B]),
        ("3 rows 4 columns\n" + lines(C), [C]),
        ("m = 2\nn = 3\n" + lines(A), [A]),
        ("ROWS 2\nCOLS 3\n" + lines(A), [A]),
        ("1\n3\n4,5,6\n", [[[4, 5, 6]]]),
        ("rows 2\ncolumns 2\n7,3\n4,5\n", [[[7, 3], [4, 5]]]),
        ("size 2 2\n7 3\n4 5\n", [[[7, 3], [4, 5]]]),
        ("2 3\n0 1 2\n4 5 6\n", [[[0, 1, 2], [4, 5, 6]]]),
        ("2 3\nleaf a b c\n1 1 2 3\n2 4 5 1\n", [A]),
        ("2\n2 3\n" + lines(A + B), [A, B]),
        ("2 3 4\n" + lines(C + C), [C, C]),
        ("2\n2\n3\n" + lines(A, ";") + "3\n4\n" + lines(C, ";"), [A, C]),
        ("2 3\n" + lines(A) + "2 2\n7 3\n4 5\n3 4\n" + lines(C), [A, [[7, 3], [4, 5]], C]),
        ("2 3\n" + lines(A) + "\n" + lines(B), [A, B]),
        ("2\nBeam 1\n" + lines(A) + "Beam 2\n" + lines(C), [A, C]),
        (lines(A) + "\n" + lines(C), [A, C]),
        ("Gantry angle 0 deg\n" + lines(C) + "Gantry angle 40 deg\n" + lines(A), [C, A]),
        ("# beam 1\n" + lines(A) + "# beam 2\n" + lines(B + A), [A, B + A]),
        ("a,b,c\n" + lines(A, ",") + "a,b,c\n" + lines(B, ","), [A, B]),
        (f"AP\n{pd.DataFrame(A).to_csv()}PA\n{pd.DataFrame(C).to_csv()}", [A, C]),
        (f"{A}\n{C}\n", [A, C]),
        (f"Beam 1 [MU]\n{np.array(A)!r}\nBeam 2 [MU]\n{np.array(C)}\n", [A, C]),
        (str(np.array([A, B])), [A, B]),
        (str([A, C]), [A, C]),
        ("m = 2;\nA = [1 2 3; 4 5 1];\nB = [7 0 2\n3 3 9];\n", [A, B]),
        ("[2 3]\n" + lines(A), [A]),
        ("[1, 2, 3]\n[4, 5, 1]\n", [A]),
        ("Beam AP\n" + lines(A), [A]),
        (lines(A + B).replace("\n", "\n\n"), [A + B]),
        (lines(A + B[:1]) + "\n" + lines(B[1:]), [A + B]),
        ("Leaf 1,5,6,7\nLeaf 2,3,4,9\n", [[[5, 6, 7], [3, 4, 9]]]),
        ("row0;18;0\nrow1;3;4\n", [[[18, 0], [3, 4]]]),
        ("Feld 1\n" + lines(A) + "Feld 2\n" + lines(B), [A, B]),
        ("2 0 3\n3 1 1\n3 0 2\n2 1 2\n", [[[2, 0, 3], [3, 1, 1], [3, 0, 2], [2, 1, 2]]]),
        (lines(A, "|"), [A]),
        ("| a | b |\n|---|--:|\n| 7 | 3,5 |\n| 4 | 5 |\n", [[[7, 3.5], [4, 5]]]),
        ("x|y|weight\n" + listed("{x}|{y}|{w}"), [A]),
        (f"x,y,weight\nBeam 1\n{PAIR}Beam 2\n{NEXT_PAIR}", [[[1, 2]], [[3, 4]]]),
        (f"x,y,weight\n# Beam 1\n{PAIR}# Beam 2\n{NEXT_PAIR}", [[[1, 2]], [[3, 4]]]),
        (f"Beam 1\nx,y,weight\n{PAIR}# Beam 2\n{NEXT_PAIR}", [[[1, 2]], [[3, 4]]]),
        ("x y w\nBeam 1\n0 0 1\n5 0 2\nBeam 2\n0 0 3\n5 0 4\n", [[[1, 2]], [[3, 4]]]),
        ("w,x,y,z\n" + lines(C + C, ","), [C + C]),
    ],
    ids=lambda value: value[:16] if isinstance(value, str) else "",
)
def test_sizes_titles_and_gaps_tell_the_maps(read, text, maps):
    found = read(text)
    assert values(found) == maps
    assert [one.name for one in found] == (
        ["f_1", "f_2", "f_3"][: len(maps)] if maps[1:] else ["f"]
    )


@pytest.mark.parametrize(
    ("text", "maps", "message"),
    [
        (lines(A) + "\n" + lines(B), [A, B], "as 2 maps; if they are one, remove"),
        (lines(A) + "\n" + lines(B + A), [A + B + A], "as one map; if they are several, put a"),
        ("a b c\n" + lines(A) + "\n" + lines(B), [A + B], "as one map"),
        ("2 2\n7 3\n4 5\n", [[[2, 2], [7, 3], [4, 5]]], "may be a size but was read as data"),
        ("4 3\n" + lines(C), [C], "was read as a size, for 3×4"),
        ("rows 3\ncolumns 3\n" + lines(A), [A], r"size \(3, 3\)"),
        (lines(BEAMLETS), [[list(one) for one in BEAMLETS]], "list of beamlets.*x,y,weight"),
        (listed("{i} {j} {w}", sorted(BEAMLETS)), [INDEXED], "list of beamlets"),
        ("x,y,a,b\n" + lines(C, ","), [C], "one of them 'weight'"),
        ("x,y,z\n" + lines(B, ","), [B], "one of them 'weight'"),
        ("a,b,c\n" + lines(A, ",") + "x,x,x\n" + lines(B, ","), [A, B], "as 2 maps"),
        ("7;7;7;7\n" + lines(A, ","), [A], "line 1 has another separator"),
        (lines(A, ",") + "\nSaved\n2024-01-02\n", [A], "line . holds no numbers"),
        ("My map\n" + lines(A), [[[2, 3], [5, 1]]], "left out; if it is data, give --no-index"),
        ("x,y,dose,weight\n" + listed("{x},{y},9,{w}"), [A], "the column 'weight'"),
        ("x,y,w\n" + listed("{x},{y},{w}") + "Total,,16\n", [A], "line 8 holds no beamlet"),
        ("x,y,dose,final_weight\n" + listed("{x},{y},9,{w}"), [A], "the column 'final_weight'"),
        ("x,y,dose,Gewicht\n" + listed("{x},{y},{w},{k}"), [A], "'Gewicht' went unused"),
        ("id,u,v,weight\n7,0,0,1\n3,5,0,2\n", [[[0, 0, 1], [5, 0, 2]]], "positions x and y"),
        ("beam,a,b\nA,5,6\nA,7,8\nB,3,3\n", [[[5, 6], [7, 8], [3, 3]]], "column of beams"),
        ("x,y,w\n0,0,1\n20,0,2\n0,5,3\n", [[[1, 2], [3, 0]]], "columns were read as 20 mm"),
        (f"Beam 1\n{lines(A)}Beam 2\nBeam 3\n{lines(B)}", [A, B], "line 4 has no numbers"),
        (f"Beam 1\n{lines(A)}Beam 2\n", [A], "line 4 has no numbers"),
        (f"{lines(A)}---\n{lines(B)}", [A, B], "as 2 maps"),
        ("x,y,w\n" + listed("{cx},{cy},{w}"), [A], "0.5 mm wide; if the positions are in cm"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_ambiguity_is_named(read, text, maps, message):
    with pytest.warns(UserWarning, match=message):
        assert values(read(text)) == maps


def test_arrays_of_beamlets_or_angles_get_a_note(read):
    np.save(stream := io.BytesIO(), BEAMLETS)
    with pytest.warns(UserWarning, match="looks like a list of beamlets"):
        read(stream.getvalue(), "f.npy")
    with pytest.raises(InputError, match=r"negative.*looks like a list of beamlets"):
        read(json.dumps((np.array(BEAMLETS) - [5, 5, 0]).tolist()), "f.json")
    np.savez(stream := io.BytesIO(), fluence=A, gantryAngles=[[0, 72, 144]])
    with pytest.warns(UserWarning, match=r"gantryAngles .* list of angles .*left out"):
        assert values(read(stream.getvalue(), "f.npz")) == [A]


def test_a_sheet_of_notes_is_left_out(read):
    notes = [["Notes"], ["1st, the maps"], [], ["Beam list"], ["2nd, the plans"]]
    with pytest.warns(UserWarning, match="sheet notes holds no numbers"):
        maps = read(workbook(notes=notes, both=[["Beam 1"], *A, ["Beam 2"], *C]), "f.xlsx")
    assert ([one.name for one in maps], values(maps)) == (["f_1", "f_2"], [A, C])


def test_minus_one_marks_an_absent_beamlet_in_files_alone(read):
    np.save(stream := io.BytesIO(), [[-1, 2], [4, -1]])
    for file in [
        ("-1 2\n4 -1.0\n",),
        ("x,y,w\n0,0,-1\n5,0,2\n0,5,4\n5,5,-1\n",),
        ("[[-1, 2], [4, -1]]", "f.json"),
        ("a = [| -1, 2 | 4, -1 |];", "f.dzn"),
        (stream.getvalue(), "f.npy"),
    ]:
        with pytest.warns(UserWarning, match=r"absent beamlet, and read as 0 \(2 in all"):
            assert values(read(*file)) == [[[0, 2], [4, 0]]]
    with pytest.raises(InputError, match="-1 is negative"):
        mlcseg.FluenceMap("mine", [[-1, 2]])


def test_the_command_solves_a_list_and_each_block(command):
    Path("list.csv").write_text("x,y,weight\n" + listed("{x},{y},{w}"))
    Path("both.txt").write_text("-1 2 3\n4 5 -1\n\n1 1 -1\n-1 2 6\n")
    results = map(json.loads, command("solve list.csv both.txt --json").out.splitlines())
    times = {one["name"]: one["beam_on_time"] for one in results}
    assert times == {"list": 5, "both_1": 5, "both_2": 6}


def archive(**members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as packed:
        for name, text in members.items():
            packed.writestr(name, text)
    return stream.getvalue()


VARIAN = "File Rev = H\r\nTreatment = Static\r\nField = 0\r\nLeaf  1A = 1.00\r\nLeaf  1B = 1.00\r\n"


@pytest.mark.parametrize(
    ("data", "extension", "name"),
    [
        (VARIAN.encode(), ".txt", "Varian MLC"),
        (VARIAN.encode("utf-16"), "", "Varian MLC"),
        (b"anything", ".mlc", "Varian MLC"),
        (b"B\nDoe,J,7\n1.2.3,1\n102\n60\n1\n" + (b"0," * 253 + b"0\n") * 60, ".csv", "Dynalog"),
        (b"VOSTL" + bytes(11) + b"3.0", ".bin", "trajectory log"),
        (b'"PLAN_DEF","7","Doe","1"\r\n"RX_DEF","1","Lung","Xrays"', ".txt", "RTP Connect"),
        (
            b'Trial ={\n  Name = "Trial_1";\n  A ={\n1,2,\n3,4\n};\n  B ={\n5,6,\n7,8\n};',
            "",
            "Pinnacle",
        ),
        (b"\1\0\2", ".trf", "Elekta"),
        (archive(mimetype="application/vnd.oasis.opendocument.spreadsheet"), "", "OpenDocument"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(9), ".xlsx", "password"),
        (workbook(a=A), ".csv", "rename it to .xlsx"),
        (archive(a="1,2"), ".zip", "zip archive"),
        (archive(a="1,2"), ".docx", "a document"),
        (b"%PDF-1.7\n1 0 obj\n<< >>\nendobj", ".dat", "PDF"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", ".csv", "an image"),
        (b"\x5c\1" + bytes(342) + b"n+1\0", "", "NIfTI"),
        (b"NRRD0004\ntype: float\n\n\0\0", "", "NRRD"),
        (b"ObjectType = Image\nNDims = 2\nDimSize = 3 2\nElementDataFile = a.raw", "", "MetaImage"),
        (b"%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 4\n", ".txt", "Matrix Market"),
        (pickle.dumps(A), ".npy", "pickle"),
        (pd.DataFrame(A).to_html().encode(), ".txt", "HTML"),
        *[(kind.compress(b"1,2"), ".csv", "compressed") for kind in (gzip, bz2, lzma)],
        (tarfile.TarInfo("a.csv").tobuf(), "", "archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(data, extension, name):
    with pytest.raises(InputError, match=name) as refusal:
        refuse_foreign(data, extension, "f")
    assert "which is not read; " in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (lines(A), "f.mlc"),
        ("ObjectType = Image\n" + lines(C), "f.txt"),
        (json.dumps({"a": A}), "f.rtp"),
    ],
)
def test_a_map_is_read_whatever_its_extension_or_title(read, text, name):
    assert values(read(text, name)) in ([A], [C])


@st.composite
def beamlet_tables(draw):
    """A map, and the rows of its list. Zeros may be absent, but not in the first row or column."""
    a = draw(matrices()) + 0.0
    pitches = st.sampled_from([2.5, 10 / 3, 5, 10])
    across, along, start = draw(pitches), draw(pitches), draw(st.integers(-40, 40)) * 1.25
    unit, scale = draw(st.sampled_from([("", 1), (" (mm)", 1), (" [cm]", 10), ("_cm", 10)]))
    digits = draw(st.integers(1, 5)) + (scale > 1)
    rows = [
        (round((start + j * along) / scale, digits), round((start + i * across) / scale, digits), w)
        for (i, j), w in np.ndenumerate(a)
        if w or not i * j
    ]
    header = (f"x{unit}", draw(st.sampled_from("yz")) + unit, draw(st.sampled_from(["w", "MU"])))
    case, order = draw(st.sampled_from([str.lower, str.upper])), draw(st.permutations(range(3)))
    table = [[case(header[j]) for j in order]]
    return a.tolist(), table + [
        [float(row[j]) for j in order] for row in draw(st.permutations(rows))
    ]


@st.composite
def block_tables(draw):
    """Some maps, and rows that give each a title, a size or both."""
    maps = [(a + 0.5).tolist() for a in draw(st.lists(matrices(), min_size=1, max_size=3))]
    maps = [a for a in maps if len(a[0]) > 1] or maps[:1]  # a lone column has no separator
    head = draw(
        st.sampled_from(
            [
                lambda k, m, n: [[f"Beam {k}"]],
                lambda k, m, n: [[], [f"FIELD {k}"], []],
                lambda k, m, n: [["size", m, n]] if n != 2 else [[f"rows {m}"], [f"cols {n}"]],
                lambda k, m, n: [[f"m = {m}"], [f"n = {n}"]],
                lambda k, m, n: [[m], [n]] if n > 2 else [[f"Beam {k}"], [f"{m} x {n}"]],
            ]
        )
    )
    return maps, [row for k, a in enumerate(maps) for row in head(k + 1, len(a), len(a[0])) + a]


TABLES = beamlet_tables().map(lambda pair: ([pair[0]], pair[1])) | block_tables()


@st.composite
def text_files(draw):
    maps, rows = draw(TABLES)
    separator, point = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " ."]))
    point = point if min(len(a[0]) for a in maps) > 1 else "."  # as a lone column needs
    text = draw(st.sampled_from(["", "Größe\n\n", "# 6 MV\n"])) + lines(rows, separator)
    text = text.replace(".", point).replace("\n", draw(LINE_ENDS))
    return maps, text.encode(draw(ENCODINGS)), "f.csv"


@st.composite
def workbook_files(draw):
    maps, rows = draw(TABLES)
    margin = [None] * draw(st.integers(0, 2))
    return maps, workbook(a=[margin + row for row in rows]), "f.xlsx"


@st.composite
def json_files(draw):
    a, (header, *rows) = draw(beamlet_tables())
    records = [dict(zip(header, row, strict=True)) for row in rows]
    columns = {name: [row[j] for row in rows] for j, name in enumerate(header)}
    value = draw(st.sampled_from([a, {"values": a}, records, {"beamlets": records}, columns]))
    text = json.dumps(value, indent=draw(st.sampled_from([None, 1])))
    return [a], text.replace("\n", draw(LINE_ENDS)).encode(draw(ENCODINGS)), "f.json"


@st.composite
def minizinc_files(draw):
    a = draw(matrices())
    literal = "[|" + "|\n".join(", ".join(map(str, row)) for row in a) + "|]"
    matrix = draw(st.sampled_from([literal, f"array2d(1..m, 1..n, {a.ravel().tolist()})"]))
    text = f"% Größe\nm = {len(a)};\nn={a.shape[1]}; /* ; */\nIntensity = {matrix};\n"
    return [a.tolist()], text.replace("\n", draw(LINE_ENDS)).encode(draw(ENCODINGS)), "f.dzn"


@st.composite
def eclipse_files(draw):
    a, separator = draw(matrices()) + 0.5, draw(st.sampled_from(" \t"))
    keys = ["SizeX", "SizeY", "SpacingX", "SpacingY", "OriginX", "OriginY"]
    rows = draw(st.permutations(list(zip(keys, [*a.shape[::-1], 2.5, 2.5, -5, 5], strict=True))))
    text = lines([["optimalfluence"], *rows, ["Values"], *a[::-1]], separator)
    text = draw(st.sampled_from([str.lower, str.upper]))(text).replace("\n", draw(LINE_ENDS))
    data = text.replace(".", draw(st.sampled_from(".,"))).encode(draw(ENCODINGS))
    return [a.tolist()], data, "f.optimal_fluence"


FILES = pytest.mark.parametrize(
    "files",
    [
        text_files,
        pytest.param(workbook_files, marks=pytest.mark.slow),
        json_files,
        minizinc_files,
        eclipse_files,
    ],
)
PIECES = [bytes([byte]) for byte in b'\n\0\xff 019,;.-"#[]{}|=x'] + [b"", b"e999", b"9" * 30]


@FILES
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=settings().max_examples // 3)
@given(data=st.data())
def test_other_spellings_give_the_same_maps_and_damage_gives_no_traceback(read, files, data):
    maps, content, name = data.draw(files())
    assert values(read(content, name)) == maps
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, 1000)) * len(content) // 1000
        end = start + data.draw(st.sampled_from([0, 1, 7, len(content)]))
        content = content[:start] + data.draw(st.sampled_from(PIECES)) + content[end:]
    try:
        found, cause = read(content, name), None
    except InputError as error:
        found, cause = [], error.__cause__
    assert all(np.isfinite(one.values).all() and one.values.min() >= 0 for one in found)
    assert name == "f.xlsx" or cause is None  # no fault of a reader, reported as damage
