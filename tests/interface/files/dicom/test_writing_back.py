"""A written plan keeps what the sequencing does not change."""

import numpy as np
import pydicom
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import mlcseg
from cases import DATA, needs_data
from mlcseg import FluenceMap, Geometry, InputError
from rt_plans import (
    STEPPED,
    beam,
    dataset,
    dciodvfy_errors,
    group,
    plan,
    read,
    with_notes,
    write,
    write_back,
)


def two_groups():
    mode = [dataset(FluenceMode="NON_STANDARD", FluenceModeID="FFF")]
    return plan(
        beam(
            9, PrimaryFluenceModeSequence=mode, ReferencedPatientSetupNumber=6, BeamName="Phantom"
        ),
        beam(4, ReferencedPatientSetupNumber=2),
        FractionGroupSequence=[group(3, 25, {9: 100}), group(7, 5, {4: 60, 9: 40})],
        PatientSetupSequence=[
            dataset(PatientSetupNumber=2, PatientPosition="HFS", PatientSetupLabel="Phantom"),
            dataset(PatientSetupNumber=6, PatientPosition="FFP"),
        ],
    )


def summary(path):
    """The fraction groups, and each beam's fluence mode, patient position and gantry angle."""
    content = pydicom.dcmread(path, force=True)
    positions = {x.PatientSetupNumber: x.PatientPosition for x in content.PatientSetupSequence}
    groups = {
        one.FractionGroupNumber: (
            one.NumberOfFractionsPlanned,
            sorted(int(x.ReferencedBeamNumber) for x in one.ReferencedBeamSequence),
        )
        for one in content.FractionGroupSequence
    }
    return groups, {
        one.BeamNumber: (
            [x.get("FluenceModeID") for x in one.get("PrimaryFluenceModeSequence", [])],
            positions[one.ReferencedPatientSetupNumber],
            one.ControlPointSequence[0].GantryAngle,
        )
        for one in content.BeamSequence
    }


@pytest.mark.program("dciodvfy")
def test_numbers_modes_positions_and_groups_are_kept(tmp_path):
    maps, notes = read(two_groups(), tmp_path)
    assert "fluence mode FFF" in notes
    assert "different metersets" in notes
    path = tmp_path / "new.dcm"
    assert not write_back(maps, path)
    assert summary(path) == summary(tmp_path / "plan.dcm")
    groups = pydicom.dcmread(path).FractionGroupSequence
    assert [[x.BeamMeterset for x in g.ReferencedBeamSequence] for g in groups] == [[100], [40, 60]]
    assert [one.NumberOfBeams for one in groups] == [1, 2]
    assert b"Phantom" not in path.read_bytes()
    assert not dciodvfy_errors(path)


@pytest.mark.program("dciodvfy")
def test_maps_of_several_sources_share_a_plan(tmp_path):
    other = two_groups()
    other.PatientSetupSequence[1].PatientPosition = "HFP"
    maps = [*read(two_groups(), tmp_path)[0], read(other, tmp_path)[0][0]]
    path = tmp_path / "new.dcm"
    assert "new numbers" in write_back(maps, path)
    groups, beams = summary(path)
    assert groups == {1: (25, [1]), 2: (5, [1]), 3: (25, [9]), 7: (5, [4, 9])}
    assert [position for _, position, _ in beams.values()] == ["FFP", "HFS", "HFP"]
    write_back([FluenceMap("table", STEPPED), *read(plan(beam()), tmp_path)[0]], path)
    assert [one.name for one in mlcseg.read(path)] == ["new_02", "new_01"]
    assert not dciodvfy_errors(path)


def test_a_beam_with_dose_in_a_later_group_only(tmp_path):
    groups = [group(1, 25, {1: 100, 2: 0}), group(2, 5, {1: 0, 2: 80})]
    maps, _ = read(plan(beam(1), beam(2), FractionGroupSequence=groups), tmp_path)
    write_back(maps, tmp_path / "new.dcm")
    groups = pydicom.dcmread(tmp_path / "new.dcm").FractionGroupSequence
    assert [[x.BeamMeterset for x in g.ReferencedBeamSequence] for g in groups] == [
        [100, 0],
        [0, 80],
    ]


def test_what_was_not_in_monitor_units_or_is_not_written_is_noted(command, tmp_path):
    content = plan(beam(1), beam(2, TreatmentDeliveryType="SETUP"), FractionGroupSequence=[])
    ran = command("solve --out new.dcm", write(content, tmp_path / "plan.dcm"))
    assert "relative units became monitor units" in ran.err
    assert "lacks these beams" in ran.err


def test_a_beam_without_dose_is_left_out(command, tmp_path):
    content = plan(beam(1), beam(2), FractionGroupSequence=[group(1, 3, {1: 0, 2: 100})])
    ran = command("solve --out new.dcm", write(content, tmp_path / "plan.dcm"))
    assert (ran.status, "plan_01 has no dose" in ran.err) == (0, True)
    [fluence], notes = with_notes(mlcseg.read, "new.dcm")
    assert (fluence.name, fluence.values.tolist(), notes) == ("new_02", STEPPED.tolist(), "")
    with pytest.raises(InputError, match="has no dose"):
        write_back([FluenceMap("empty", np.zeros((2, 2)))], tmp_path / "none.dcm")


@given(
    arrays(np.int64, array_shapes(min_dims=2, max_dims=2, max_side=5), elements=st.integers(0, 9)),
    st.floats(0.5, 20),
    st.floats(-100, 100),
    st.lists(st.floats(1, 20), min_size=6, max_size=6),
    st.sampled_from("XY"),
)
def test_a_written_plan_gives_its_map(tmp_path_factory, a, width, start, heights, axis):
    a[0, 0] = a[-1, -1] = 1  # reading crops rows and columns without dose
    geometry = Geometry(
        row_edges=tuple(np.cumsum(heights[: len(a) + 1]) - 30),
        column_edges=tuple(start + width * np.arange(a.shape[1] + 1)),
        axis=axis,
    )
    write_back([FluenceMap("map", a, geometry)], path := tmp_path_factory.mktemp("a") / "new.dcm")
    [again] = mlcseg.read(path)
    np.testing.assert_allclose(again.values, a, atol=1e-9)
    assert again.geometry.axis == axis
    assert again.geometry.row_edges == pytest.approx(geometry.row_edges, abs=1e-5)
    assert again.geometry.column_edges == pytest.approx(geometry.column_edges, abs=1e-5)


@needs_data
@pytest.mark.slow
@pytest.mark.program("dciodvfy")
@pytest.mark.parametrize(
    "name",
    [
        "field_in_field",
        "flattening_filter_free",
        "headneck_step_and_shoot",
        "open_fields",
        "two_fraction_groups",
    ],
)
def test_real_plans_keep_their_values(command, name):
    source = DATA / "plans" / f"{name}.dcm"
    assert command("solve --solver sweep --out new.dcm", source).status == 0
    assert summary("new.dcm") == summary(source)
    assert not dciodvfy_errors("new.dcm")
