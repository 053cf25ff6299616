"""Blocks, compensators, wedges and the like are in the map or in a note, and never get lost."""

import numpy as np
import pydicom
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.path import Path as Polygon

import mlcseg
from cases import DATA, needs_data
from mlcseg import InputError
from rt_plans import (
    EDGES,
    OPEN,
    STEPPED,
    beam,
    dataset,
    dciodvfy_errors,
    plan,
    read,
    with_notes,
    write,
    write_back,
)

SQUARE = [0, 0, 10, 0, 10, 10, 0, 10]


def block(kind, outline, **more):
    return dataset(BlockType=kind, BlockData=list(outline), **more)


def compensator(values=((1, 0.5), (0.25, 0.1)), spacing=(20, 20), first=(-10, 10), **more):
    return dataset(
        CompensatorRows=len(values),
        CompensatorColumns=len(values[0]),
        CompensatorPixelSpacing=list(spacing),
        CompensatorPosition=list(first),
        CompensatorTransmissionData=np.ravel(values).tolist(),
        **more,
    )


def wedged(kind, places=("IN",)):
    made = beam(
        NumberOfWedges=1, WedgeSequence=[dataset(WedgeNumber=3, WedgeType=kind, WedgeAngle=45)]
    )
    for point, place in zip(made.ControlPointSequence, places, strict=False):
        point.WedgePositionSequence = [dataset(ReferencedWedgeNumber=3, WedgePosition=place)]
    return made


def in_the_field(fluence):
    """The map on the 4×4 bixels of the open field, indexed [y, x]."""
    whole, geometry = np.zeros((4, 4)), fluence.geometry
    i, j = (EDGES.index(edges[0]) for edges in (geometry.row_edges, geometry.column_edges))
    whole[i : i + len(fluence.values), j : j + fluence.values.shape[1]] = fluence.values
    return whole if geometry.axis == "X" else whole.T


def test_a_compensator_is_modelled_and_leaves_replace_it(tmp_path):
    maps, notes = read(plan(beam(1, [OPEN], CompensatorSequence=[compensator()])), tmp_path)
    assert maps[0].values.tolist() == np.kron([[25, 10], [100, 50]], np.ones((2, 2))).tolist()
    assert not notes
    assert "take the place of a compensator" in write_back(maps, tmp_path / "new.dcm")
    np.testing.assert_allclose(mlcseg.read(tmp_path / "new.dcm")[0].values, maps[0].values)


def test_a_large_compensator_is_read_from_explicit_vr(tmp_path):
    item = compensator(np.full((160, 160), 0.25), (0.25, 0.25), (-19.875, 19.875))
    content = plan(beam(CompensatorSequence=[item], TotalCompensatorTrayFactor=0.8))
    with pytest.warns(UserWarning, match="UN"):  # its list is too long for the type DS
        path = write(content, tmp_path / "plan.dcm", pydicom.uid.ExplicitVRLittleEndian)
    assert mlcseg.read(path)[0].values.tolist() == (STEPPED / 5).tolist()


def test_a_compensator_smaller_than_the_field_is_noted(tmp_path):
    item = compensator([[0.5]], (20, 20), (10, 10))
    [fluence], notes = read(plan(beam(1, [OPEN], CompensatorSequence=[item])), tmp_path)
    assert fluence.values[::2, ::2].tolist() == [[100, 100], [100, 50]]
    assert "beyond the edge" in notes


def test_a_dynamic_compensator_is_not_applied_twice(tmp_path):
    item = compensator(CompensatorType="DYNAMIC")
    [moving], notes = read(plan(beam(CompensatorSequence=[item])), tmp_path)
    [still], _ = read(plan(beam(1, [OPEN], CompensatorSequence=[item])), tmp_path)
    assert (moving.values.tolist(), still.values.min()) == (STEPPED.tolist(), 10)
    assert "dynamic compensator" in notes


def test_apertures_unite_and_shields_multiply(tmp_path):
    blocks = [
        block("APERTURE", [-20, 0, 0, 0, 0, 10, -20, 10], BlockTransmission=0.1),
        block("APERTURE", [-10, 0, 10, 0, 10, 10, -10, 10], BlockTransmission=0.1),
        block("SHIELDING", [0, 0, 20, 0, 20, 10, 0, 10], BlockTransmission=0.5),
        block("SHIELDING", [0, 0, 10, 0, 10, 10], BlockTransmission=0.2),  # half a bixel
    ]
    content = plan(beam(1, [OPEN], BlockSequence=blocks, TotalBlockTrayFactor=0.9))
    [fluence], notes = read(content, tmp_path)
    assert fluence.values.tolist() == [[9] * 4, [9] * 4, [90, 90, 27, 4.5], [9] * 4]
    assert not notes


places = st.integers(-25, 25)


@settings(max_examples=max(settings().max_examples // 4, 10))
@given(
    st.sampled_from("XY"),
    st.lists(st.integers(-20, 20), min_size=8, max_size=8),
    st.lists(places, min_size=4, max_size=4),
    st.lists(st.tuples(places, places), min_size=3, max_size=6),
    st.sampled_from(["APERTURE", "SHIELDING"]),
    st.tuples(places, places),
)
def test_the_map_is_the_mean_over_rays(tmp_path_factory, axis, tips, jaws, outline, kind, first):
    """Rays through a fine lattice, each traced through every device."""
    pixels = np.array([[1, 0.5, 0.2], [0.25, 0.1, 0.7]])
    x_jaws, y_jaws = sorted(jaws[:2]), sorted(jaws[2:])
    made = beam(
        devices=[("X", None, [x_jaws]), ("Y", None, [y_jaws]), (f"MLC{axis}", EDGES, [tips])],
        BlockSequence=[block(kind, np.ravel(outline).tolist(), BlockTransmission=0.3)],
        CompensatorSequence=[compensator(pixels, (14, 6), first)],
    )
    [fluence], _ = read(plan(made), tmp_path_factory.mktemp("rays"))

    lattice = (np.arange(400) + 0.5) / 10 - 20
    x, y = np.meshgrid(lattice + 0.011, lattice - 0.007)
    along, across = (x, y) if axis == "X" else (y, x)
    leaf = (across // 10 + 2).astype(int)
    rays = 100.0 * (np.take(tips, leaf) < along) * (along < np.take(tips, leaf + 4))
    rays *= (x_jaws[0] < x) & (x < x_jaws[1]) & (y_jaws[0] < y) & (y < y_jaws[1])
    inside = Polygon(outline).contains_points(np.column_stack([x.ravel(), y.ravel()]))
    rays *= np.where(inside.reshape(x.shape) == (kind == "APERTURE"), 1, 0.3)
    row, column = ((first[1] + 7 - y) // 14).astype(int), ((x - first[0] + 3) // 6).astype(int)
    rays *= np.pad(pixels, 1, constant_values=1)[row.clip(-1, 2) + 1, column.clip(-1, 3) + 1]
    expected = rays.reshape(4, 100, 4, 100).mean(axis=(1, 3))
    np.testing.assert_allclose(in_the_field(fluence) if rays.any() else 0, expected, atol=0.7)


def test_a_cone_is_modelled(tmp_path):
    shape = dataset(ApplicatorApertureShape="SYM_CIRCULAR", ApplicatorOpening=20)
    cone = dataset(ApplicatorID="C20", ApplicatorGeometrySequence=[shape])
    [fluence], notes = read(plan(beam(1, [OPEN], ApplicatorSequence=[cone])), tmp_path)
    np.testing.assert_allclose(fluence.values, np.full((2, 2), 25 * np.pi), rtol=1e-4)
    assert "applicator C20" in notes


def with_an_undescribed_wedge():
    made = wedged("MOTORIZED", ["IN", "IN", "OUT", "OUT"])
    del made.WedgeSequence, made.NumberOfWedges
    return made


def changing_energy():
    made = beam()
    made.ControlPointSequence[2].NominalBeamEnergy = 18
    return made


@pytest.mark.parametrize(
    ("made", "named"),
    [
        (wedged("DYNAMIC"), "dynamic wedge of 45°"),
        (wedged("MOTORIZED", ["IN", "IN", "OUT", "OUT"]), "wedge of 45° for part of its dose"),
        (wedged("MOTORIZED", []), "wedge of 45° for part of its dose"),
        (with_an_undescribed_wedge(), "wedge that the file moves in"),
        (beam(NumberOfWedges=1), "wedge that the file counts"),
        (beam(NumberOfBlocks=1), "block that the file counts"),
        (beam(NumberOfCompensators=1), "compensator that the file counts"),
        (beam(NumberOfBoli=1), "bolus that the file counts"),
        (beam(BlockSequence=[block("SHIELDING", [])]), "complete outline"),
        (beam(CompensatorSequence=[dataset(CompensatorThicknessData=[1])]), "without a transm"),
        (beam(CompensatorSequence=[compensator([[50]])]), "without a transmission"),
        (beam(RadiationType="ELECTRON", BlockSequence=[block("APERTURE", SQUARE)]), "cut-out"),
        (changing_energy(), "change of energy"),
    ],
)
def test_what_a_written_beam_would_lose_is_named_and_prevents_it(tmp_path, made, named):
    maps, notes = read(plan(made, beam(2)), tmp_path)
    assert named in notes
    assert named in write_back(maps, tmp_path / "new.dcm")
    assert [one.name for one in mlcseg.read(tmp_path / "new.dcm")] == ["new_02"]
    with pytest.raises(InputError, match=named):
        write_back(maps[:1], tmp_path / "none.dcm")
    assert not (tmp_path / "none.dcm").exists()


def test_a_beam_that_cannot_be_written_is_refused_before_solving(command, tmp_path):
    ran = command("solve --out new.dcm", write(plan(wedged("DYNAMIC")), tmp_path / "plan.dcm"))
    assert (ran.status, ran.out, "neither keep nor replace" in ran.err) == (2, "", True)


@pytest.mark.program("dciodvfy")
def test_what_stands_still_is_named_and_kept_without_its_description(tmp_path):
    made = wedged("STANDARD")
    made.ReferencedBolusSequence = [
        dataset(ReferencedROINumber=7, AccessoryCode="Phantom", BolusDescription="Phantom")
    ]
    made.ApplicatorSequence = [
        dataset(ApplicatorID="A6", ApplicatorType="PHOTON_RECT", ApplicatorDescription="Phantom")
    ]
    made.GeneralAccessorySequence = [dataset(GeneralAccessoryNumber=1, GeneralAccessoryID="GRID")]
    shield = dataset(ShieldingDeviceType="EYE", ShieldingDeviceLabel="Phantom")
    setup = dataset(
        PatientSetupNumber=1, PatientAdditionalPosition="Phantom", ShieldingDeviceSequence=[shield]
    )
    maps, notes = read(plan(made, PatientSetupSequence=[setup]), tmp_path)
    write_back(maps, path := tmp_path / "new.dcm")
    [again], new_notes = with_notes(mlcseg.read, path)
    for named in ("wedge of 45°", "bolus", "applicator A6", "accessory GRID", "shielding"):
        assert named in notes
        assert named in new_notes
    assert again.values.tolist() == maps[0].values.tolist() == STEPPED.tolist()
    assert b"Phantom" not in path.read_bytes()
    assert not dciodvfy_errors(path)


def test_a_wedge_that_stays_out_is_no_matter(tmp_path):
    maps, notes = read(plan(wedged("MOTORIZED", ["OUT"])), tmp_path)
    assert (notes, write_back(maps, tmp_path / "new.dcm")) == ("", "")


@needs_data
def test_a_real_cut_out_has_the_area_of_its_outline():
    path = DATA / "plans" / "electron_cutout.dcm"
    [fluence], notes = with_notes(mlcseg.read, path)
    source = pydicom.dcmread(path)
    x, y = np.reshape(source.BeamSequence[0].BlockSequence[0].BlockData, (-1, 2)).T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    meterset = source.FractionGroupSequence[0].ReferencedBeamSequence[0].BeamMeterset
    assert fluence.values.sum() * 25 == pytest.approx(area * meterset)
    assert "applicator A15" in notes
