"""A planning system's export, and a folder of maps."""

import tracemalloc

import pytest
from pydicom import uid

import mlcseg
from mlcseg import InputError
from rt_plans import STEPPED, beam, dataset, image, plan, with_notes, write

STRAYS = {
    "notes.txt": "Beam 1\nBeam 2\n",
    "dvh.csv": "dose,volume\n0,100\n10,80\n",
    "export.json": '{"sizes": [1, 2]}',
    "empty.dcm": "",
    "version.txt": "15.6\n",
    "Thumbs.db": "\0\1",
}


@pytest.fixture
def export(tmp_path):
    (folder := tmp_path / "export").mkdir()
    write(plan(beam(), SOPClassUID="1.2.246.352.70.1.70"), folder / "RP000001")
    write(image(), folder / "CT.1.dcm")
    write(image(), folder / "CT.2.txt", None)
    write(image("MR", uid.MRImageStorage, 200), folder / "MR", uid.DeflatedExplicitVRLittleEndian)
    write(image("RTDOSE", uid.RTDoseStorage), folder / "RP.dcm")
    write(dataset(SOPClassUID=uid.RTStructureSetStorage), folder / "RS.IMA")
    for name, text in STRAYS.items():
        (folder / name).write_text(text)
    return folder


def names(folder):
    return [one.name for one in with_notes(mlcseg.read, folder)[0]]


def test_an_export_gives_its_plan_and_one_note(export, command):
    [fluence], notes = with_notes(mlcseg.read, export)
    assert fluence.values.tolist() == STEPPED.tolist()
    [note] = notes.splitlines()
    for count in ("left out 11 ", "3 images", "1 dose", "1 structure set", "6 stray files"):
        assert count in note
    ran = command("solve", export)
    assert (ran.status, ran.err.count("note:"), "RP000001_01" in ran.out) == (0, 1, True)


def test_a_skipped_file_is_not_loaded_even_if_it_passes_the_limit(export):
    for name in ("RP.dcm", "notes.txt"):
        with (export / name).open("r+b") as stream:
            stream.truncate(2**29)
    tracemalloc.start()
    found, peak = names(export), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == ["RP000001_01"]
    assert peak < 2**25


def test_no_file_of_an_export_is_overwritten(export, command):
    before = (export / "CT.1.dcm").read_bytes()
    ran = command("solve", export, "--out", export / "CT.1.dcm")
    assert (ran.status, (export / "CT.1.dcm").read_bytes()) == (2, before)


def test_maps_beside_a_plan_are_read(export, tmp_path):
    (export / "map.csv").write_text("1,2\n3,4\n")
    assert names(export) == ["RP000001_01", "map"]
    write(plan(beam()), tmp_path / "a.dcm")
    (tmp_path / "b.csv").write_text("x1,x2\n1,2\n3,4\n")
    (tmp_path / "c.txt").write_text("Exported on Monday\n")
    write(plan(beam()), tmp_path / "a.dcm.bak")
    write(image(), tmp_path / "CT0001")
    maps, notes = with_notes(mlcseg.read, tmp_path)
    assert ([one.name for one in maps], "also read from b.csv" in notes) == (["a_01", "b"], True)


def test_a_plan_without_a_map_does_not_cost_the_others(export):
    arc = beam()
    arc.ControlPointSequence[0].GantryRotationDirection = "CW"
    write(plan(arc), export / "arc")
    maps, notes = with_notes(mlcseg.read, export)
    assert (len(maps), "is an arc" in notes) == (1, True)
    (export / "RP000001").unlink()
    with pytest.raises(InputError, match="is an arc"):
        mlcseg.read(export)


def test_subfolders_are_searched_only_if_the_folder_gives_nothing(export, tmp_path):
    (tmp_path / "README.txt").write_text("Exported on Monday\n")
    assert names(tmp_path) == ["RP000001_01"]
    (tmp_path / "map.csv").write_text("1,2\n3,4\n")
    with pytest.raises(InputError, match="README"):  # among maps, a bad file is an error
        mlcseg.read(tmp_path)
    (tmp_path / "README.txt").unlink()
    assert names(tmp_path) == ["map"]


def test_an_export_without_a_plan_says_what_it_holds(export):
    (export / "RP000001").unlink()
    with pytest.raises(InputError, match=r"holds no RT Plan .* only .*3 images"):
        mlcseg.read(export)


def test_a_plan_that_names_neither_class_nor_modality(export):
    content = plan(beam(), SpecificCharacterSet="ISO_IR 100")
    del content.SOPClassUID, content.Modality
    write(content, export / "bare", None)
    write(plan(beam(), SOPClassUID="2.25.7", Modality="RT"), export / "private")
    assert names(export) == ["RP000001_01", "bare_01", "private_01"]
