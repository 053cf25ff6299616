"""Reading maps and writing files."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlcseg
from mlcseg import InputError
from mlcseg.files import disk
from mlcseg.files.csv_table import parse_csv


@pytest.mark.parametrize(
    "data",
    [
        b"1,2.5\n0,4\n",
        b"1, 2.5\r\n0, 4",
        b"\xef\xbb\xbf1,2.5\r0,4\r\r",
        b'"1","2.5",\n\n0,4e0,\n',
        "1,2.5\n0,4\n".encode("utf-16"),
    ],
)
def test_csv_as_it_is_saved(tmp_path, data):
    (tmp_path / "beam.csv").write_bytes(data)
    [fluence] = mlcseg.read(tmp_path / "beam.csv")
    assert (fluence.name, fluence.values.tolist()) == ("beam", [[1, 2.5], [0, 4]])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "holds no numbers"),
        (b"1,2\n3\n", "line 2 has 1 numbers but line 1 has 2"),
        (b"1,2,3\n4,,6\n", "line 2, column 2: the cell is blank"),
        (b"1,2\n3,x\n", "line 2, column 2: 'x' is not a number"),
        (b"1,2\n3,nan\n", "line 2, column 2"),
        (b"1,-2\n", "line 1, column 2: -2 is negative"),
        (b"1\0\1", "not a text file"),
        (b"1\n" * 4097, "4,096 per side"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_by_line_and_column(tmp_path, data, message):
    (tmp_path / "beam.csv").write_bytes(data)
    with pytest.raises(InputError, match=message):
        mlcseg.read(tmp_path / "beam.csv")


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(disk.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        mlcseg.read(tmp_path / "huge.csv")


@pytest.mark.filterwarnings("ignore:.*header")
@given(st.text('0123456789,.\n"e-+ x'))
def test_garbled_text_gives_a_map_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert parse_csv(text, "garbled").min() >= 0


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def pieces():
        yield "new"
        raise KeyboardInterrupt

    (tmp_path / "plan.json").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        disk.write_text(tmp_path / "plan.json", pieces())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plan.json", "old")]


def test_the_samples_are_found_by_pattern():
    assert len(mlcseg.samples()) == 16
    assert len(mlcseg.samples("tg119_5mm_*")) == 9
    with pytest.raises(InputError, match="did you mean 'tg119_5mm_g000'"):
        mlcseg.samples("tg119_5m_g000")


@pytest.mark.parametrize(
    "text",
    [
        "m = 2; % rows\nn = 3;\nIntensity = [|\n1, 0, 2 |\n3, 4, 5\n|];\n",
        "/* a; map */ other = [| 9 |]; Intensity=[|1,0,2,|3,4,5|]",
        "m = 2; a = array2d(1..m, 0..2, [1, 0, 2, 3, 4, 5]);",
    ],
)
def test_minizinc_matrices_are_read(text, tmp_path):
    (tmp_path / "map.DZN").write_text(text)
    assert mlcseg.read(tmp_path / "map.DZN")[0].values.tolist() == [[1, 0, 2], [3, 4, 5]]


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
def test_a_broken_minizinc_file_is_explained(text, message, tmp_path):
    (tmp_path / "map.dzn").write_text(text)
    with pytest.raises(InputError, match=message):
        mlcseg.read(tmp_path / "map.dzn")
