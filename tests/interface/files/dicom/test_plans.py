"""DICOM RT Plans, read and written, and checked by two programs that are not ours."""

import copy
import subprocess

import numpy as np
import pydicom
import pytest

import mlcseg
from cases import DATA, needs_data, sample
from mlcseg import Collimator, InputError, MinBeamOnTime

ASYMMETRIC = np.array([[5, 1, 0, 0], [2, 7, 3, 0], [0, 0, 4, 9]])


@pytest.fixture
def written(tmp_path):
    result = mlcseg.solve(MinBeamOnTime(ASYMMETRIC, Collimator(collision=True)))
    [path] = mlcseg.save(result, tmp_path / "plan.dcm", leaf_width=10, bixel_width=10)
    return path


@pytest.fixture
def edited(written):
    """Give the plan's data set and beam, and a function that reads them as they are then."""
    plan = pydicom.dcmread(written)

    def read(**how):
        plan.save_as(written)
        return mlcseg.read(written, **how)

    return plan, plan.BeamSequence[0], read


def devices(beam):
    yield from beam.BeamLimitingDeviceSequence
    for point in beam.ControlPointSequence:
        yield from point.BeamLimitingDevicePositionSequence


@needs_data
@pytest.mark.parametrize(
    ("plan", "prefix", "count"),
    [("headneck_step_and_shoot", "headneck", 26), ("breast_sliding_window", "breast", 4)],
)
def test_real_plans_give_the_known_maps(plan, prefix, count):
    maps = mlcseg.read(DATA / "plans" / f"{plan}.dcm")
    assert len(maps) == count
    files = sorted((DATA / "maps").glob(f"{prefix}_*.csv"))
    for found, file in zip(sorted(maps, key=lambda one: one.name), files, strict=True):
        np.testing.assert_allclose(
            found.values, np.loadtxt(file, delimiter=","), atol=1e-4, rtol=1e-5
        )
        assert found.geometry.unit == "MU"


@needs_data
def test_plans_without_preamble_or_jaws_are_read_and_arcs_refused():
    for name in ("open_fields", "field_in_field"):
        assert all(one.values.max() > 0 for one in mlcseg.read(DATA / "plans" / f"{name}.dcm"))
    with pytest.raises(InputError, match="is an arc"):
        mlcseg.read(DATA / "plans" / "arcs.dcm")


def test_plan_to_dicom_to_map_is_exact(written):
    [fluence] = mlcseg.read(written)
    assert fluence.values.tolist() == ASYMMETRIC.tolist()
    assert fluence.geometry.column_edges == (-20, -10, 0, 10, 20)
    plan = pydicom.dcmread(written)
    assert (plan.ApprovalStatus, plan.PlanIntent) == ("UNAPPROVED", "RESEARCH")


def test_a_quantised_map_keeps_its_monitor_units(tmp_path):
    [source] = mlcseg.samples("tg119_10mm_g000")
    mlcseg.save(mlcseg.solve(MinBeamOnTime(sample())), tmp_path / "plan.dcm", source)
    values = mlcseg.read(tmp_path / "plan.dcm")[0].values
    assert values.max() == pytest.approx(source.values.max())
    assert values.sum() == pytest.approx(sample().sum() * source.values.max() / 20)


@pytest.mark.program("dciodvfy")
def test_dciodvfy_finds_no_error(written):
    report = subprocess.run(["dciodvfy", written], capture_output=True, text=True).stderr
    assert "RTPlan" in report
    assert "Error" not in report


def test_pymedphys_rebuilds_the_same_fluence(tmp_path):
    pymedphys = pytest.importorskip("pymedphys")  # it needs Python 3.12 or older
    a = np.vstack([ASYMMETRIC, [1, 0, 0, 2]])
    [path] = mlcseg.save(mlcseg.solve(MinBeamOnTime(a)), tmp_path / "plan.dcm", leaf_width=10)
    delivery = pymedphys.Delivery.from_dicom(pydicom.dcmread(path), 1)
    theirs = delivery.metersetmap(leaf_pair_widths=(10,) * 4, max_leaf_gap=40, grid_resolution=5)
    # Its axes both run against DICOM's, and every other point is the centre of a bixel.
    np.testing.assert_allclose(theirs[::-1, ::-1][1:-1:2, 1::2], a, atol=1e-6)


def test_positions_carry_forward_and_the_final_weight_scales(edited):
    _, beam, read = edited
    beam.FinalCumulativeMetersetWeight *= 3
    for number, point in enumerate(beam.ControlPointSequence):
        point.CumulativeMetersetWeight *= 3
        if number % 2:
            del point.BeamLimitingDevicePositionSequence
        elif number:
            del point.BeamLimitingDevicePositionSequence[0]
    assert np.allclose(read()[0].values, ASYMMETRIC)


def test_leaves_along_y(edited, tmp_path):
    _, beam, read = edited
    for device in devices(beam):
        device.RTBeamLimitingDeviceType = {"MLCX": "MLCY", "ASYMY": "X"}[
            device.RTBeamLimitingDeviceType
        ]
    [fluence] = read()
    mlcseg.save(mlcseg.solve(MinBeamOnTime(fluence.values)), tmp_path / "again.dcm", fluence)
    for one in (fluence, *mlcseg.read(tmp_path / "again.dcm")):
        assert (one.geometry.axis, one.values.tolist()) == ("Y", ASYMMETRIC.tolist())


def test_two_layers_are_intersected(edited, tmp_path):
    _, beam, read = edited
    second = copy.deepcopy(beam.BeamLimitingDeviceSequence[-1])
    second.RTBeamLimitingDeviceType, second.NumberOfLeafJawPairs = "MLCX2", 2
    second.LeafPositionBoundaries = [-15, 5, 25]
    beam.BeamLimitingDeviceSequence.append(second)
    tips = pydicom.Dataset()
    tips.RTBeamLimitingDeviceType, tips.LeafJawPositions = "MLCX2", [-20, -10, 20, 10]
    beam.ControlPointSequence[0].BeamLimitingDevicePositionSequence.append(tips)
    with pytest.warns(UserWarning, match="not the machine's leaf pairs"):
        [fluence] = read(bixel_width=10)
    assert fluence.geometry.row_edges == (-10, 0, 5, 10, 20)
    assert fluence.values.tolist() == [[5, 1, 0], [2, 7, 3], [0, 7, 3], [0, 0, 4]]
    with pytest.raises(InputError, match="two staggered layers"):
        mlcseg.save(mlcseg.solve(MinBeamOnTime(fluence.values)), tmp_path / "b.dcm", fluence)


def test_set_up_beams_are_skipped_and_no_meterset_gives_relative_units(edited):
    plan, beam, read = edited
    plan.BeamSequence.append(setup := copy.deepcopy(beam))
    setup.BeamNumber, setup.TreatmentDeliveryType = 2, "SETUP"
    del plan.FractionGroupSequence
    with pytest.warns(UserWarning, match="relative units"):
        [fluence] = read()
    assert np.allclose(fluence.values * beam.FinalCumulativeMetersetWeight, ASYMMETRIC)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [("GantryAngle", 40, "is an arc"), ("CumulativeMetersetWeight", 0, "weight falls")],
)
def test_a_beam_without_a_fluence_map_is_refused(edited, key, value, message):
    _, beam, read = edited
    setattr(beam.ControlPointSequence[-1], key, value)
    with pytest.raises(InputError, match=message):
        read()


@needs_data
@pytest.mark.program("dciodvfy")
def test_the_machine_is_kept_with_its_leaves_of_two_widths(command):
    source = DATA / "plans" / "breast_sliding_window.dcm"
    assert command("solve --out new.dcm --collision", source).status == 0
    assert (
        "Error"
        not in subprocess.run(["dciodvfy", "new.dcm"], capture_output=True, text=True).stderr
    )
    old, new = (pydicom.dcmread(path).BeamSequence[1] for path in (source, "new.dcm"))
    assert new.BeamLimitingDeviceSequence[-1].LeafPositionBoundaries == (
        old.BeamLimitingDeviceSequence[-1].LeafPositionBoundaries
    )
    assert new.ControlPointSequence[0].GantryAngle == old.ControlPointSequence[0].GantryAngle
    for before, after in zip(mlcseg.read(source), mlcseg.read("new.dcm"), strict=True):
        assert after.values.sum() == pytest.approx(before.values.sum(), rel=0.01)


def test_identity_is_copied_only_if_asked(edited, written, command):
    plan, _, read = edited
    plan.PatientName, plan.PatientID = "Phantom^Water", "ID-4711"
    read()
    assert command("solve --out a.dcm --out a.json --out a.html", written).status == 0
    assert command("solve --out b.dcm --keep-identity", written).status == 0
    for kind in ("dcm", "json", "html"):
        data = written.with_name(f"a.{kind}").read_bytes()
        assert not any(x.encode() in data for x in ("Phantom", "ID-4711", plan.StudyInstanceUID))
    kept = pydicom.dcmread("b.dcm")
    assert (kept.PatientID, kept.SOPInstanceUID != plan.SOPInstanceUID) == ("ID-4711", True)


@pytest.mark.parametrize("flag", ["--rotation", "--dual-layer"])
def test_what_dicom_cannot_express_is_refused_before_solving(command, flag):
    ran = command(f"solve two.csv {flag} --out plan.dcm")
    assert (ran.status, ran.out, "cannot express" in ran.err) == (2, "", True)


def test_bixels_narrower_than_the_leaves_come_back(tmp_path):
    result = mlcseg.solve(MinBeamOnTime(ASYMMETRIC))
    [path] = mlcseg.save(result, tmp_path / "plan.dcm", leaf_width=10, bixel_width=2.5)
    assert mlcseg.read(path)[0].values.tolist() == ASYMMETRIC.tolist()
