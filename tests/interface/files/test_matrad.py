"""The beams of a matRad workspace."""

import contextlib
import tracemalloc
import warnings

import numpy as np
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from matlab_files import VERSIONS, beam, by_name, column, read_here, save_matlab
from mlcseg import InputError

GRID = [(x, z) for x in (-5, 0, 5) for z in (0, 5)]
W, MAP = column([1, 4, 2, 5, 3, 1]), [[1, 2, 3], [4, 5, 1]]
STF, RESULT = [beam(GRID)], {"physicalDose": np.ones((4, 4, 3)), "w": W}


@pytest.fixture(params=["7", "7.3"])
def read(request, tmp_path):
    return lambda **variables: read_here(
        save_matlab(tmp_path / "p.mat", request.param, **variables)
    )


@st.composite
def beams(draw):
    """A beam with gaps and its rays in any order, its weights, and its map and edges."""
    places = st.tuples(st.integers(-3, 3), st.integers(-2, 2))
    weights = draw(st.dictionaries(places, st.floats(0, 100), min_size=1, max_size=8))
    width = draw(st.sampled_from([2.5, 3.3, 5, 10]))
    columns, rows = (range(min(axis), max(axis) + 1) for axis in zip(*weights, strict=True))
    values = [[weights.get((j, i), 0) for j in columns] for i in rows]
    edges = [(np.arange(axis.start, axis.stop + 1) - 0.5) * width for axis in (rows, columns)]
    return beam(np.array(list(weights)) * width, width), list(weights.values()), values, edges


@settings(max_examples=15)
@given(st.lists(beams(), min_size=1, max_size=3), st.sampled_from(VERSIONS), st.booleans())
def test_a_workspace_gives_back_its_maps(tmp_path_factory, drawn, version, is_nested):
    stf, weights, values, edges = zip(*drawn, strict=True)
    variables = {"stf": list(stf), "resultGUI": {"w": column(np.concatenate(weights))}}
    path = tmp_path_factory.getbasetemp() / "p.mat"
    maps, _ = read_here(
        save_matlab(path, version, **({"a": variables} if is_nested else variables))
    )
    assert by_name(maps) == {f"p_{k:02d}": one for k, one in enumerate(values, start=1)}
    for one, (rows, columns) in zip(maps, edges, strict=True):
        assert one.geometry.row_edges == pytest.approx(rows)
        assert one.geometry.column_edges == pytest.approx(columns)


def test_a_whole_workspace_needs_no_note(read):
    maps, notes = read(
        ct={"cubeHU": (np.ones((3, 3, 3)),), "hlut": np.ones((8, 2))},
        cst=(np.ones((2, 2)), "target"),
        dij={"bixelNum": W},
        pln={"propStf": {"isoCenter": np.ones((2, 3))}},
        stf=STF,
        resultGUI=RESULT | {"wUnsequenced": W, "sequencing": {"fluence": np.eye(2), "w": W}},
    )
    assert (by_name(maps), notes) == ({"p_01": MAP}, [])


@pytest.mark.parametrize(
    ("variables", "note"),
    [
        ({"w": W, "physicalDose": np.ones((4, 4, 3))}, "left out physicalDose"),
        ({"wOpt": W.T, "wOld": W[:3]}, "took wOpt"),
        ({"resultGUI": {"wUnsequenced": W}}, "took resultGUI.wUnsequenced"),
        ({"result": RESULT | {"wUnsequenced": W}}, "took result.w "),
        ({"resultGUI": RESULT | {"wUnsequenced": 2 * W}}, "may have sequenced it already"),
        ({"resultGUI": RESULT, "resultGUI2": {"w": 2 * W}}, "did not use the weights resultGUI2.w"),
        ({"resultGUI": RESULT, "slice": 3, "doseWindow": np.array([0, 2])}, "doseWindow"),
        ({"stf": [beam(GRID, propVMAT={"FMOBeam": 1})], "w": W}, "sectors of an arc"),
        ({"stf": [beam(GRID, collimatorAngle=45)], "w": W}, "collimatorAngle, 45"),
        ({"stf": (beam(GRID),), "w": W, "title": "abc"}, "left out title"),
    ],
)
def test_what_was_chosen_or_left_out_is_said(read, variables, note):
    maps, notes = read(**{"stf": STF} | variables)
    assert by_name(maps) == {"p_01": MAP}
    assert note in notes[0]


def test_each_stf_takes_its_own_weights(read):
    maps, _ = read(stf=STF, resultGUI=RESULT, stf2=STF, resultGUI2={"w": 2 * W})
    assert by_name(maps) == {"p_stf_01": MAP, "p_stf2_01": (2 * np.array(MAP)).tolist()}


def test_a_matrix_beside_the_beams_keeps_its_name(read):
    maps, [note] = read(stf=STF, resultGUI=RESULT, fluence=np.eye(2))
    assert by_name(maps) == {"p": [[1, 0], [0, 1]], "p_01": MAP}
    assert "read fluence too" in note
    maps, [note] = read(stf=STF, fluence=np.eye(2))
    assert by_name(maps) == {"p": [[1, 0], [0, 1]]}
    assert "no weights" in note


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"stf": STF}, "stf but no weights"),
        ({"resultGUI": RESULT}, "resultGUI.w does not look like a map.*need matRad's stf"),
        ({"stf": STF, "resultGUI": {"w": W[:5]}, "wOpt": W}, "is 5×1, but stf needs .* 6 weights"),
        ({"stf": STF, "resultGUI": {"w": W.reshape(2, 3)}}, "is 2×3"),
        ({"stf": STF, "a": RESULT, "b": RESULT}, "any of a.w, b.w"),
        ({"stf": [beam(GRID, radiationMode="carbon")], "w": W}, "beam 1 is a beam of carbon"),
    ],
)
def test_a_workspace_without_a_map_names_the_cause(read, variables, message):
    with pytest.raises(InputError, match=message):
        read(**variables)


@pytest.mark.parametrize(
    ("first", "weights", "cause"),
    [
        (beam(GRID[:2], radiationMode="protons"), [1, 1], "protons"),
        (beam(GRID[:2], numOfBixelsPerRay=np.array([3, 1])), [1] * 4, "4 bixels on 2 rays"),
        (beam(GRID[:2], numOfBixelsPerRay=np.array([2, 0])), [1, 1], "one bixel per ray"),
        (beam(GRID[:1], "field"), [1], "whole field"),
        (beam(GRID[:2], 0), [1, 1], "bixelWidth is 0"),
        (beam([]), [], "lacks rays"),
        (beam(GRID[:2], ray=[{"rayPos_bev": []}] * 2), [1, 1], "rayPos_bev"),
        (beam([(0, 0), (0, 0)]), [1, 1], "both at"),
        (beam([(0, 0), (7, 0)]), [1, 1], "regular grid"),
        (beam(GRID[:2]), [1, np.nan], "nan"),
    ],
)
def test_a_beam_that_cannot_be_read_does_not_cost_the_others(read, first, weights, cause):
    maps, [note] = read(stf=[first, *STF], resultGUI={"w": column([*weights, *W.ravel()])})
    assert by_name(maps) == {"p_02": MAP}
    assert "beam 1" in note
    assert cause in note


def test_a_beam_without_weight_keeps_its_place(read):
    maps, [note] = read(stf=[beam([(0, 0)]), *STF], w=column([0, *W.ravel()]))
    assert by_name(maps) == {"p_01": [[0]], "p_02": MAP}
    assert "beam 1 has only weights of 0" in note


def test_angles_and_positions_reach_a_dicom_plan(tmp_path):
    stf = [beam(GRID, gantryAngle=-72, couchAngle=10), beam(GRID, gantryAngle=-1e-20)]
    maps, _ = read_here(save_matlab(tmp_path / "p.mat", "7", stf=stf, w=np.vstack([W, W])))
    results = [mlcseg.solve(mlcseg.MinBeamOnTime(one.values)) for one in maps]
    mlcseg.save(results, tmp_path / "p.dcm", maps)
    points = [x.ControlPointSequence[0] for x in pydicom.dcmread(tmp_path / "p.dcm").BeamSequence]
    assert [(x.GantryAngle, x.PatientSupportAngle) for x in points] == [(288, 10), (0, 0)]
    jaws, leaves = points[0].BeamLimitingDevicePositionSequence
    assert jaws.LeafJawPositions == [-2.5, 7.5]
    assert set(leaves.LeafJawPositions) <= {-7.5, -2.5, 2.5, 7.5}


@pytest.mark.slow
@pytest.mark.parametrize("version", ["7", "7.3"])
def test_cubes_are_not_loaded_and_do_not_count_against_the_limit(tmp_path, version):
    cube = np.zeros((330, 330, 330))  # 274 MiB
    case = {"ct": {"cubeHU": (cube,)}, "resultGUI": {"physicalDose": cube, "w": W}, "stf": STF}
    path = save_matlab(tmp_path / "p.mat", version, case=case, difference=cube)
    tracemalloc.start()
    maps, _ = read_here(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert by_name(maps) == {"p_01": MAP}
    assert peak < cube.nbytes / 10


@pytest.mark.slow
def test_a_workspace_on_the_command_line(command, tmp_path):
    save_matlab(tmp_path / "p.mat", "7.3", stf=STF, resultGUI=RESULT)
    assert command("solve p.mat --out plan.json").status == 0
    assert mlcseg.load("plan.json")[0].delivered.tolist() == MAP


@pytest.mark.parametrize(
    "version", ["6", "7", pytest.param("7.3", marks=pytest.mark.slow)]
)  # HDF5 may crash, and so needs the child process
def test_a_cut_or_altered_workspace_gives_maps_or_an_input_error(tmp_path, version):
    sound = save_matlab(
        tmp_path / "p.mat", version, stf=2 * STF, resultGUI={"w": np.vstack([W, W])}
    )
    data, path = sound.read_bytes(), tmp_path / "altered.mat"
    places = st.integers(0, len(data) - 1)

    @settings(max_examples=15 if version == "7.3" else 40)
    @given(st.lists(st.tuples(places, st.integers(0, 255)), max_size=3), st.none() | places)
    def check(changes, end):
        altered = bytearray(data)
        for place, byte in changes:
            altered[place] = byte
        path.write_bytes(altered[:end])
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            for one in mlcseg.read(path) if version == "7.3" else read_here(path)[0]:
                assert 0 <= one.values.min() <= one.values.max() < np.inf
                assert version != "7" or one.values.tolist() == MAP  # it has checksums

    check()
