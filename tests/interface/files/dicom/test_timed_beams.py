"""Beams whose timing matters: sliding windows, and segments in a chosen order."""

import numpy as np
import pydicom
import pytest

import mlcseg
from cases import SMALL_MAP, label, sample
from mlcseg import Collimator, FluenceMap, Geometry, InputError, SlidingWindow
from moving_leaves import WINDOW_RULES
from rt_plans import STEPPED, beam, dciodvfy_errors, plan, read, with_notes
from timed_plans import UNSORTED_DELIVERY


def window(a, rules=None, dose_rate=4, leaf_speed=3):
    return mlcseg.solve(SlidingWindow(a, Collimator(**rules or {}), dose_rate, leaf_speed))


def leaves_of(written):
    points = written.ControlPointSequence
    return np.array([x.BeamLimitingDevicePositionSequence[-1].LeafJawPositions for x in points])


@pytest.mark.parametrize(
    "a", [SMALL_MAP, np.ones((1, 120), int), pytest.param(sample(), marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("rules", WINDOW_RULES[::3], ids=label)
def test_a_sliding_window_reads_back_to_its_map(a, rules, tmp_path):
    [path] = mlcseg.save(window(a, rules, 7.3, 2.9), tmp_path / "a.dcm")
    rows, columns = np.nonzero(a)
    box = a[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    assert mlcseg.read(path)[0].values == pytest.approx(box, abs=1e-3)


@pytest.mark.program("dciodvfy")
def test_a_dynamic_beam_keeps_its_machine_and_the_speed_of_its_leaves(tmp_path):
    [source], _ = read(plan(beam()), tmp_path)
    result = window(mlcseg.quantize(source.values), {"collision": True}, 2, 2.5)
    [path] = mlcseg.save(result, tmp_path / "a.dcm", source)
    assert dciodvfy_errors(path) == []
    assert mlcseg.read(path)[0].values == pytest.approx(STEPPED, abs=1e-2)
    content = pydicom.dcmread(path)
    [written], first = content.BeamSequence, content.BeamSequence[0].ControlPointSequence[0]
    assert (written.BeamType, first.DoseRateSet, first.GantryAngle) == ("DYNAMIC", 600, 30)
    meterset = content.FractionGroupSequence[0].ReferencedBeamSequence[0].BeamMeterset
    weights = np.array([x.CumulativeMetersetWeight for x in written.ControlPointSequence], float)
    seconds = weights / written.FinalCumulativeMetersetWeight * meterset / 10
    assert seconds[-1] == pytest.approx(result.objective)
    speeds = np.diff(leaves_of(written), axis=0) / np.diff(seconds)[:, np.newaxis]
    assert (speeds.min(), speeds.max()) == pytest.approx((0, 25))


def test_a_window_without_dose_is_left_out(tmp_path):
    _, notes = with_notes(mlcseg.save, [window([[0]]), window([[1]])], tmp_path / "a.dcm")
    assert "map_1 has no dose" in notes
    assert len(mlcseg.read(tmp_path / "a.dcm")) == 1


def test_a_window_over_unequal_columns_is_refused(tmp_path):
    source = FluenceMap("a", [[1, 2]], Geometry(row_edges=(0, 5), column_edges=(0, 5, 15)))
    with pytest.raises(InputError, match="differ in width"):
        mlcseg.save(window([[1, 2]]), tmp_path / "a.dcm", source)
    assert list(tmp_path.iterdir()) == []


def test_segments_keep_their_order_and_closed_rows_their_places(tmp_path):
    [path] = mlcseg.save(UNSORTED_DELIVERY, tmp_path / "a.dcm", bixel_width=1)
    [written], segments = pydicom.dcmread(path).BeamSequence, UNSORTED_DELIVERY.plan
    assert written.BeamType == "STATIC"
    assert (leaves_of(written)[::2] + 1 == np.hstack([segments.left, segments.right])).all()
