"""Which beams give a map, and the ways in which a plan may describe its leaves."""

import numpy as np
import pydicom
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydicom import uid

import mlcseg
from cases import DATA, needs_data
from mlcseg import InputError
from rt_plans import (
    EDGES,
    OPEN,
    STAIRS,
    STEPPED,
    beam,
    dataset,
    group,
    image,
    plan,
    read,
    with_notes,
    write,
    write_back,
)

STAGGERED = [-25, -15, -5, 5, 15, 25]
SECOND = [0, 0, 0, -20, 0, 0, 20, 20, 10, 0]
BEHIND_BOTH = [[0] * 4 + [100] * 4] * 4 + [[100] * 6 + [0] * 2] * 2


@pytest.mark.parametrize(
    ("point", "values", "cause"),
    [
        (3, {"GantryAngle": 40}, "is an arc: its GantryAngle"),
        (0, {"GantryRotationDirection": "CW"}, "is an arc: .* a full turn"),
        (1, {"PatientSupportRotationDirection": "CC"}, "is an arc: .* a full turn"),
        (None, {"TableTopPitchAngle": float}, "is an arc: its TableTopPitchAngle"),
        (None, {"TableTopLongitudinalPosition": float}, "moves over the patient"),
        (2, {"CumulativeMetersetWeight": None}, "has an empty CumulativeMetersetWeight at point 2"),
        (0, {"BeamLimitingDevicePositionSequence": []}, "gives no first positions"),
    ],
)
def test_a_beam_without_a_map_is_named_and_does_not_cost_the_others(tmp_path, point, values, cause):
    bad = beam(7)
    for k, item in enumerate(bad.ControlPointSequence):
        if point in (k, None):
            item.update(dataset(**{key: k if x is float else x for key, x in values.items()}))
    with pytest.warns(UserWarning, match=f"beam 7 {cause}"):
        [fluence] = mlcseg.read(write(plan(bad, beam(2)), tmp_path / "plan.dcm"))
    assert (fluence.name, fluence.values.tolist()) == ("plan_02", STEPPED.tolist())
    assert "lacks these beams" in write_back([fluence], tmp_path / "new.dcm")
    with pytest.raises(InputError, match=f"beam 7 {cause}"):
        read(plan(bad), tmp_path)


def test_rounding_and_a_last_direction_make_no_arc(tmp_path):
    made = beam()
    first, *_, last = made.ControlPointSequence
    first.GantryAngle, last.GantryAngle, last.GantryRotationDirection = 0, 359.99999, "CW"
    first.TableTopPitchAngle = float("nan")
    assert read(plan(made), tmp_path)[0][0].values.tolist() == STEPPED.tolist()


@pytest.mark.parametrize("kind", ["IMAGE_BEAM", "OPEN_PORTFILM", "TRMT_PORTFILM", "DRR"])
def test_imaging_beams_give_no_map(tmp_path, kind):
    beams = beam(1, TreatmentDeliveryType=kind), beam(2, TreatmentDeliveryType="CONTINUATION")
    maps, notes = read(plan(*beams), tmp_path)
    assert ([one.name for one in maps], kind in notes) == (["plan_02"], True)
    with pytest.raises(InputError, match="only set-up and imaging beams"):
        read(plan(beams[0]), tmp_path)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"FractionGroupSequence": [group(1, 1, {1: 100, 5: 9})]}, "beam 5 is in a fraction group"),
        ({"BeamSequence": [beam(PrimaryDosimeterUnit="MINUTE")]}, "unit MINUTE"),
        ({"BeamSequence": [beam(FinalCumulativeMetersetWeight=4)]}, "50% of its meterset"),
    ],
)
def test_what_does_not_add_up_is_noted(tmp_path, changes, note):
    assert note in read(plan(beam(), **changes), tmp_path)[1]


def test_weights_of_zero_under_a_meterset_are_noted(tmp_path):
    made = beam(FinalCumulativeMetersetWeight=0)
    for point in made.ControlPointSequence:
        point.CumulativeMetersetWeight = 0
    assert "0% of its meterset" in read(plan(made), tmp_path)[1]


@pytest.mark.filterwarnings("ignore:Invalid value")
@pytest.mark.parametrize(
    ("names", "axis"),
    [
        ("MLCX1 MLCX2", "X"),
        ("MLCX MLCX", "X"),
        ("MLCY MLCY", "Y"),
        ("mlcy_proximal mlcy_distal", "Y"),
        ("UPPER_Y LOWER_Y", "Y"),
        ("PROXIMAL DISTAL", "X"),
        ("MLC_PRIMARY MLC_SECONDARY", "X"),
        ("MLC2 MLCY", "Y"),
    ],
)
def test_staggered_layers_under_any_names(tmp_path, names, axis):
    first, second = names.split()
    made = beam(devices=[(first, EDGES, [OPEN]), (second, STAGGERED, [SECOND])])
    made.ControlPointSequence[0].BeamLimitingDevicePositionSequence.reverse()
    del made.ControlPointSequence[1].BeamLimitingDevicePositionSequence[0]
    [fluence], notes = read(plan(made), tmp_path)
    assert (fluence.values.tolist(), fluence.geometry.axis) == (BEHIND_BOTH, axis)
    assert "not the machine's leaf pairs" in notes
    assert ("names no axis" in notes) == (first in ("PROXIMAL", "MLC_PRIMARY", "MLC2"))


def test_aligned_layers_of_one_name_are_told_by_order_and_written_back(tmp_path):
    nearly = [x + 1e-5 for x in EDGES]
    made = beam(devices=[("MLCX", EDGES, [OPEN, OPEN]), ("MLCX", nearly, [OPEN, STAIRS])])
    maps, notes = read(plan(made), tmp_path, bixel_width=10)
    np.testing.assert_allclose(maps[0].values, STEPPED, rtol=1e-5)
    assert not notes
    write_back([mlcseg.FluenceMap("map", STEPPED, maps[0].geometry)], tmp_path / "new.dcm")
    np.testing.assert_allclose(mlcseg.read(tmp_path / "new.dcm")[0].values, STEPPED, rtol=1e-5)
    del made.ControlPointSequence[2].BeamLimitingDevicePositionSequence[0]
    with pytest.raises(InputError, match="which of them moves"):
        read(plan(made), tmp_path)


def test_crossed_layers_are_intersected(tmp_path):
    crossing = ("MLCY", [-15, 0, 20], [[-20, 0, 5, 20]])
    maps, notes = read(plan(beam(devices=[("MLCX", EDGES, [STAIRS]), crossing])), tmp_path)
    expected = [[50, 100, 0, 0], [0, 100, 0, 0], [0, 0, 100, 100], [0, 0, 0, 100]]
    assert (maps[0].values.tolist(), "crossed layers" in notes) == (expected, True)
    with pytest.raises(InputError, match="crossed layers"):
        write_back(maps, tmp_path / "new.dcm")


def enhanced(code="130331", angle=0.0, offset=(0.0, 0.0)):
    """The beam of ``beam()``, with its upper row behind a jaw."""
    made = beam()
    del made.BeamLimitingDeviceSequence
    leaves = dataset(NumberOfParallelRTBeamDelimiters=4, ParallelRTBeamDelimiterBoundaries=EDGES)
    made.EnhancedRTBeamLimitingDeviceSequence = [
        dataset(
            DeviceIndex=index,
            BeamModifierOrientationAngle=turn,
            DeviceTypeCodeSequence=[dataset(CodeValue=kind)],
            ParallelRTBeamDelimiterDeviceSequence=[leaves] * (index == 2),
        )
        for index, kind, turn in ((1, "130330", 90.0), (2, code, angle))
    ]
    for point in made.ControlPointSequence:
        tips = point.BeamLimitingDevicePositionSequence[-1].LeafJawPositions
        del point.BeamLimitingDevicePositionSequence
        point.EnhancedRTBeamLimitingOpeningSequence = [
            dataset(
                ReferencedDeviceIndex=index,
                ParallelRTBeamDelimiterPositions=list(map(float, positions)),
                RTBeamLimitingDeviceOffset=list(offset),
            )
            for index, positions in ((2, tips), (1, [-20, 10]))
        ]
    return plan(made)


def test_the_enhanced_sequence_is_read_and_written_as_the_classic_one(tmp_path):
    maps, _ = read(enhanced(), tmp_path)
    write_back(maps, tmp_path / "new.dcm")
    for fluence in maps + mlcseg.read(tmp_path / "new.dcm"):
        assert fluence.values.tolist() == STEPPED[:3].tolist()


@pytest.mark.parametrize("how", [{"code": "130332"}, {"angle": 45.0}, {"offset": (0.0, 2.5)}])
def test_other_enhanced_devices_are_refused_by_name(tmp_path, how):
    with pytest.raises(InputError, match="Enhanced RT Beam Limiting Device Sequence"):
        read(enhanced(**how), tmp_path)


SYNTAXES = [
    None,
    uid.ImplicitVRLittleEndian,
    uid.ExplicitVRLittleEndian,
    uid.DeflatedExplicitVRLittleEndian,
    uid.ExplicitVRBigEndian,
]


@pytest.mark.parametrize("syntax", SYNTAXES)
@pytest.mark.parametrize("name", ["RP.1.2.840", "plan.csv", "PLAN.RTP"])
def test_a_plan_is_told_by_its_content(tmp_path, name, syntax):
    for path in (write(plan(beam()), tmp_path / name, syntax), tmp_path):
        assert mlcseg.read(path)[0].values.tolist() == STEPPED.tolist()


def test_decimal_commas_and_a_cut_preamble(tmp_path):
    path = write(plan(beam()), tmp_path / "plan")
    data = path.read_bytes()
    assert b"20.0" in data
    path.write_bytes(data[128:].replace(b"20.0", b"20,0").replace(b"100.0", b"100,0"))
    assert mlcseg.read(path)[0].values.tolist() == STEPPED.tolist()


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (image(), "image"),
        (image("RTDOSE", uid.RTDoseStorage), "dose"),
        (dataset(SOPClassUID=uid.RTIonPlanStorage, Modality="RTPLAN"), "ion plan"),
        (plan(ApplicationSetupSequence=[dataset()]), "brachytherapy plan"),
        (dataset(SOPClassUID=uid.RTBeamsTreatmentRecordStorage), "treatment record"),
    ],
)
def test_another_object_is_named(tmp_path, content, kind):
    with pytest.raises(InputError, match=f"not an RT Plan with beams .*{kind}"):
        read(content, tmp_path)


@pytest.fixture(scope="module")
def sound_files(tmp_path_factory):
    outline = dataset(BlockType="APERTURE", BlockData=[0, 0, 10, 0, 9, 9], BlockTransmission=0.1)
    pixels = dataset(
        CompensatorRows=1,
        CompensatorColumns=2,
        CompensatorPixelSpacing=[20, 20],
        CompensatorPosition=[-10, 0],
        CompensatorTransmissionData=[1, 0.5],
    )
    shaped = beam(
        BlockSequence=[outline],
        CompensatorSequence=[pixels],
        WedgeSequence=[dataset(WedgeNumber=1, WedgeAngle=15)],
        ReferencedPatientSetupNumber=1,
    )
    layers = beam(2, devices=[("MLCX", EDGES, [OPEN]), ("MLCX", STAGGERED, [SECOND])])
    setups = [dataset(PatientSetupNumber=1, PatientPosition="HFS")]
    path = tmp_path_factory.mktemp("sound") / "plan.dcm"
    return [
        write(content, path, syntax).read_bytes()
        for syntax in SYNTAXES
        for content in (plan(shaped, layers, PatientSetupSequence=setups), enhanced())
    ]


@pytest.mark.filterwarnings("ignore")
@given(data=st.data())
def test_a_cut_or_altered_plan_gives_maps_or_an_input_error(tmp_path_factory, sound_files, data):
    content = bytearray(sound_files[data.draw(st.integers(0, len(sound_files) - 1))])
    place = st.integers(0, len(content) - 1)
    byte = st.sampled_from(b"0189-.e\\ \0\xff") | st.integers(0, 255)
    for at, value in data.draw(st.lists(st.tuples(place, byte), max_size=4)):
        content[at] = value
    folder = tmp_path_factory.mktemp("altered")
    (folder / "plan.dcm").write_bytes(content[: data.draw(st.none() | place)])
    try:
        maps = mlcseg.read(data.draw(st.sampled_from([folder, folder / "plan.dcm"])))
        assert maps
        assert all(np.isfinite(one.values).all() and one.values.min() >= 0 for one in maps)
        problems = [mlcseg.MinBeamOnTime(mlcseg.quantize(one.values, 2)) for one in maps]
        mlcseg.save([mlcseg.solve(one, "sweep") for one in problems], folder / "new.dcm", maps)
    except InputError:
        return
    assert pydicom.dcmread(folder / "new.dcm").BeamSequence


@needs_data
@pytest.mark.parametrize(("name", "count"), [("mridian", 30), ("ethos", 7)])
@pytest.mark.slow
def test_real_plans_with_two_layers(name, count):
    maps, notes = with_notes(mlcseg.read, DATA / "plans" / f"{name}_two_layers.dcm")
    assert (len(maps), notes.count("not the machine's leaf pairs")) == (count, 1)
