"""A segment budget, a least weight, seconds and sliding windows, from flags to files."""

import json
from pathlib import Path

import pandas as pd
import pytest

import mlcseg
import rt_plans
from cases import SMALL_MAP
from mlcseg import Collimator
from mlcseg.cli.summary import print_summary
from mlcseg.requests.flags import Maps, ProblemFlags
from mlcseg.requests.jobs import Job, read_jobs
from moving_leaves import assert_samples_fit
from timed_plans import UNSORTED_DELIVERY

WINDOW = "--problem sliding-window --dose-rate 4 --leaf-speed 2"


@pytest.fixture
def beam(command):
    """A plan of 10 mm columns, whose map has 50 and 100 MU."""
    return rt_plans.write(rt_plans.plan(rt_plans.beam()), Path("beam.dcm"))


def test_a_sliding_window_is_shown_in_seconds_saved_and_verified(command):
    ran = command(f"solve two.csv {WINDOW} --collision --out a.json --out a.csv")
    header, _, line, *_ = ran.out.splitlines()
    assert " ".join(header.split()) == "map size seconds bound status beam-on time solve time"
    assert line.split()[2:6] == ["2.0", "2.0", "optimal", "8.0"]
    record = json.loads(Path("a.json").read_text())
    assert record["format"] == 2
    assert_samples_fit(record)
    [loaded] = mlcseg.load("a.json")
    assert record | loaded.to_dict() == record
    assert loaded.plan == mlcseg.solve(loaded.problem).plan
    assert "valid under collision; 2 seconds" in command("verify a.json").out
    assert command(f"solve a.json {WINDOW} --start a.json").status == 0
    table = pd.read_csv("a.csv")
    assert list(table) == ["map", "row", "time", "left", "right"]
    assert table.groupby("row").last()[["time", "left", "right"]].values.tolist() == [[2, 3, 3]] * 2


@pytest.mark.parametrize(
    ("edit", "status", "message"),
    [
        (lambda r: r["control_points"][1].update(time=0.01), 1, "faster than leaf_speed"),
        (lambda r: r["arguments"].update(dose_rate=5), 1, "receives 1.25"),
        (lambda r: r.update(control_points=[]), 1, "needs Trajectories"),
        (lambda r: r.update(problem="MinBeamOnTime", arguments={}), 1, "has segments"),
        (lambda r: r["control_points"][1].pop("left"), 2, "'left' is missing"),
        (lambda r: r["control_points"][1].update(left=[0]), 2, "differ in the length"),
        (lambda r: r["control_points"].append(3), 2, "'control_points' is malformed"),
        (lambda r: r.update(segments=[{}]), 2, "both segments and control_points"),
    ],
)
def test_a_changed_file_fails(command, edit, status, message):
    edit(record := mlcseg.solve(mlcseg.SlidingWindow([[1, 2], [2, 0]], None, 4, 2)).to_dict())
    Path("a.json").write_text(json.dumps(record))
    ran = command("verify a.json")
    assert ran.status == status
    assert message in ran.out + ran.err


@pytest.mark.parametrize(
    ("problem", "version"),
    [
        (mlcseg.ClosestMatrix(SMALL_MAP, Collimator(collision=True)), 1),
        (mlcseg.ClosestMatrix(SMALL_MAP, max_segments=2), 2),
        (mlcseg.MinBeamOnTime(SMALL_MAP, Collimator(min_weight=1.5)), 2),
        (mlcseg.MinDeliveryTime(SMALL_MAP, None, 4, 3, 0.5), 2),
        (mlcseg.SlidingWindow(SMALL_MAP, None, 4, 3), 2),
    ],
)
def test_only_what_the_first_release_cannot_read_gets_the_second_format(problem, version, tmp_path):
    result = mlcseg.Result(problem=problem, status="unknown", bound=0, solver="none")
    [path] = mlcseg.save(result, tmp_path / "a.json")
    assert json.loads(path.read_text())["format"] == version
    assert ("max_segments" in path.read_text()) == ("max_segments" in repr(problem))
    assert mlcseg.load(path)[0].problem == problem


def test_saving_keeps_the_order_of_segments_and_the_places_of_closed_rows(command):
    mlcseg.save(UNSORTED_DELIVERY, "a.json")
    assert mlcseg.load("a.json")[0].plan == UNSORTED_DELIVERY.plan
    assert "; 3.5 seconds" in command("verify a.json").out


def test_the_summary_of_different_problems_puts_each_figure_under_its_name(capsys):
    results = [mlcseg.solve(mlcseg.MinBeamOnTime([[2]])), UNSORTED_DELIVERY]
    source = mlcseg.FluenceMap("a", [[1]])
    print_summary([Job(source, one.problem, None, result=one) for one in results])
    table = capsys.readouterr().out.partition("\n\n")[0]
    *_, header, _, first, second = (line.split() for line in table.splitlines())
    assert header[2:5] == ["objective", "seconds", "bound"]
    assert [first[2:5], second[2:5]] == [["2", "-", "2"], ["-", "3.5", "0"]]


def posed(path, maps=None, **flags):
    return read_jobs(Maps(files=[path], **maps or {}), ProblemFlags(**flags))[0].problem


def test_the_flags_reach_the_problem(beam):
    a = rt_plans.STEPPED
    assert posed(beam, problem="closest", max_segments=3, min_weight=2.5) == mlcseg.ClosestMatrix(
        a, Collimator(min_weight=2.5), max_segments=3
    )
    timed = posed(beam, problem="delivery-time", dose_rate=4, leaf_speed=3, pause=0.5)
    assert timed == mlcseg.MinDeliveryTime(a, None, 4, 3, 0.5)


@pytest.mark.parametrize(
    ("maps", "expected"),
    [
        ({}, (30, 10, 2.5)),
        ({"quantize": True, "levels": 20, "bixel_width": 5}, (6, 2, 5)),
        ({"quantize": True, "levels": 30}, (9, 3, 2.5)),  # at 3.333… MU a level
    ],
)
def test_monitor_units_and_millimetres_are_converted_for_each_map(beam, maps, expected):
    one = posed(beam, maps, problem="delivery-time", min_mu=30, mu_per_minute=600, mm_per_second=25)
    assert (one.collimator.min_weight, one.dose_rate, one.leaf_speed) == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--problem closest --max-segments 0", "max_segments is 0; give an integer from 1"),
        ("--max-segments 3", "--max-segments needs --problem closest"),
        ("--mm-per-second 25", "--mm-per-second needs --problem delivery-time or sliding-window"),
        (f"{WINDOW} --pause 1", "--pause needs --problem delivery-time"),
        (f"{WINDOW} --dose-rate 0", "dose_rate is 0.0; give a positive number"),
        (f"{WINDOW} --problem delivery-time --pause -1", "pause is -1.0; give"),
        (f"{WINDOW} --mm-per-second 25", "--leaf-speed and --mm-per-second say the same thing"),
        (f"{WINDOW} --min-weight 2", "cannot honour min_weight"),
        (f"{WINDOW} --picture weights --out a.png", "no segments, and so no weights"),
        ("--picture timeline --out a.png", "--problem delivery-time"),
        (
            "--problem sliding-window",
            "give --dose-rate, in the map's units per second, or --mu",
        ),
        ("--problem sliding-window --dose-rate 4 --mm-per-second 25", "two: the map has no geom"),
        ("--problem sliding-window --leaf-speed 4 --mu-per-minute 600", "not in monitor units"),
        ("--min-mu 3", "two: the map is not in monitor units, which --min-mu needs; give --min-w"),
        ("--min-mu -3", "--min-mu is -3.0; give a positive number"),
        ("--min-mu 3 --min-weight 3", "--min-weight and --min-mu say the same thing"),
    ],
)
def test_bad_flags_are_named_before_solving(command, flags, message):
    ran = command(f"solve two.csv {flags}")
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err


def test_the_lp_is_exported(command):
    assert command(f"export two.csv {WINDOW} --collision --out a.lp").status == 0
    assert "no_collision" in Path("a.lp").read_text()


@pytest.mark.slow
def test_a_study_in_a_file_compares_the_sweep_with_the_lp(command, beam):
    Path("study.toml").write_text(
        'files = "beam.dcm"\nproblem = "sliding-window"\ncollision = true\n'
        'mu-per-minute = 600\nmm_per_second = 25\nsolvers = ["auto", "highs"]\n'
    )
    assert command("bench study.toml --out study").status == 0
    runs = mlcseg.load_study("study")
    assert list(runs.objective) == pytest.approx([100 / 10 + 4 / 2.5] * 2)
    assert set(runs.status) == {"optimal"}
    assert runs.segments.isna().all()
    assert "leaf_speed=2.5" in Path("study", "report.html").read_text("utf-8")
