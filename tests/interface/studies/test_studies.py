"""Studies: their rows, limits and input."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM
from mlcseg import Collimator, InputError, MinBeamOnTime, Outcome, Plan
from study_parts import TWO, have_ended, register, wait_until


@pytest.mark.slow
@pytest.mark.needs("cbc")
@pytest.mark.needs("glpk")
@pytest.mark.needs("scip")
def test_a_row_for_each_instance_formulation_solver_and_seed():
    grooved = MinBeamOnTime([[3, 3, 3, 2, 4], [3, 0, 1, 0, 0]], Collimator(tongue_and_groove=True))
    solvers = ["greedy", "highs", "cbc", "glpk", "scip"]
    runs = mlcseg.bench(
        {"a": TWO, "b": grooved}, solvers, ["lattice", "time-indexed"], seeds=[4, 7]
    )
    assert len(runs.drop_duplicates(["instance", "method", "seed"])) == len(runs) == 2 * 9 * 2
    skipped = runs.query("status == 'skipped'")
    assert set(skipped.instance + skipped.solver) == {"bgreedy"}
    assert skipped.solve_time.isna().all()
    modelled = runs.query("instance == 'b' and formulation != ''")
    assert set(zip(modelled.status, modelled.objective, modelled.verified, strict=True)) == {
        ("optimal", 6, True)
    }
    assert modelled.query("formulation == 'time-indexed'").lp_bound.max() < 6
    figures = ["lp_bound", "nodes", "variables", "nonzeros", "build_time", "peak_memory_mb"]
    assert modelled.query("formulation == 'time-indexed'")[figures].notna().all(axis=None)
    assert modelled.version.str.contains(r"\d\.\d").all()
    assert runs.hash.nunique() == 2


@pytest.mark.slow
def test_without_solvers_all_that_apply_run_and_agree():
    problems = {name: EVERY_KIND_OF_PROBLEM[name] for name in ("row", "vector", "penumbra")}
    runs = mlcseg.bench(problems, time_limit=5).query("status != 'skipped'")
    for name, problem in problems.items():
        table, own = mlcseg.methods(problem).query("available"), runs[runs.instance == name]
        assert set(own.solver + own.formulation) == set(table.solver + table.formulation)
    assert set(runs.status) <= {"optimal", "feasible"}
    assert not runs.disagrees.any()


@pytest.mark.slow
def test_a_restricted_model_gives_no_lp_bound_to_disagree_with():
    row = mlcseg.MinSegments([[4, 8, 13, 17, 21, 26, 13]], keep_beam_on_time=False)
    small_parts = {
        "solver": "highs",
        "formulation": "packing",
        "formulation_options": {"part_size": 3},
    }
    runs = mlcseg.bench(row, ["auto", small_parts])
    assert (list(runs.objective), runs.disagrees.any()) == ([6, 7], False)


@pytest.mark.slow
@pytest.mark.usefixtures("own_registries")
def test_each_failure_costs_its_own_run_and_leaves_no_process(tmp_path):
    def hang(problem, run):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        (tmp_path / "pid").write_text(str(child.pid))
        time.sleep(600)

    register("hang", hang)
    register("die", lambda problem, run: os.kill(os.getpid(), signal.SIGKILL))
    register("fail", lambda problem, run: 1 / 0)
    register("hog", lambda problem, run: (np.ones(10**8), time.sleep(2)))
    register("chat", lambda problem, run: print("noise", flush=True) or Outcome())
    before = set(psutil.Process().children())
    solvers = ["hang", "die", "fail", "hog", "chat", "sweep"]
    runs = mlcseg.bench(TWO, solvers, time_limit=0.2, memory_limit=700, jobs=2)
    assert list(runs.status) == ["timeout", "crash", "crash", "memory", "unknown", "optimal"]
    assert "ZeroDivisionError" in runs.message[2]
    assert set(psutil.Process().children()) <= before
    pid = int((tmp_path / "pid").read_text())
    wait_until(have_ended([one for one in psutil.process_iter() if one.pid == pid]))


@pytest.mark.slow
@pytest.mark.usefixtures("own_registries")
def test_a_false_proof_is_flagged_and_sets_the_exit_status(command):
    slow = Plan([1, 1], [[0, 0], [0, 2]], [[1, 0], [0, 3]])
    register("boaster", lambda problem, run: Outcome(slow, bound=2))
    register("cheat", lambda problem, run: Outcome(Plan([1], [[0, 0]], [[1, 0]])))
    ran = command("bench two.csv --solver sweep --solver boaster --solver cheat --out study")
    assert ran.status == 1
    assert "METHODS DISAGREE on two: sweep says optimal 1; boaster says optimal 2" in ran.err
    assert "Methods disagree" in Path("study/report.html").read_text(encoding="utf-8")
    assert list(mlcseg.load_study("study").status) == ["optimal", "optimal", "invalid"]


@pytest.mark.slow
def test_a_finished_study_is_left_alone_and_changes_are_refused(command):
    def files():
        return {p: (p.stat().st_mtime_ns, p.read_bytes()) for p in Path("study").glob("[!.]*")}

    line = "bench two.csv --solver sweep --out study"
    assert command(line).status == 0
    before = files()
    assert {path.name for path in before} >= {"results.csv", "report.html", "summary.tex"}
    assert command(f"{line} --jobs 2").status == 0
    for flags, key in (
        ("--time-limit 5", "time_limit"),
        ("--collision", "instances"),
        ("--threads 2", "threads"),
    ):
        ran = command(f"{line} {flags}")
        assert (ran.status, f"other settings: {key}" in ran.err) == (2, True)
    assert files() == before


@pytest.mark.slow
def test_a_toml_file_describes_a_study(command):
    Path("sub").mkdir()
    Path("sub/study.toml").write_text(
        'files = ["../t*.csv"]\ncollision = true\ntime_limit = 5\nsolvers = ["sweep",\n'
        '{solver = "highs", formulation = "w-form", options = {presolve = "off"}},\n'
        '{solver = "highs", label = "typo", options = {presolv = "off"}}]'
    )
    assert "did you mean 'presolve'" in command("bench sub/study.toml --out study").err
    runs = mlcseg.bench("sub/study.toml", out="study")
    assert list(runs.method) == ["sweep", "highs/w-form presolve=off", "typo"]
    assert list(runs.objective[:2]) == [2, 2]


@pytest.mark.parametrize(
    ("line", "toml", "message"),
    [
        ("two.csv --solver swep", "", "did you mean 'sweep'"),
        ("two.csv --formulation latice", "", "did you mean 'lattice'"),
        ("two.csv --solver sweep --solver sweep", "", "twice"),
        ("two.csv --jobs 0", "", "jobs is 0"),
        ("two.csv --time-limit inf", "", "finite"),
        ("s.toml --collision", "", "whole study"),
        ("s.toml --time-limit 60", "", "whole study"),
        ("two.csv --solver sweep --formulation w-form", "", "no solver runs"),
        ("s.toml", "colision = true", "did you mean 'collision'"),
        ("s.toml", "files = [", "not valid TOML"),
        ("s.toml", "files = 3", "give text"),
        ("s.toml", 'files = "two.csv"\nsolvers = [{name = "x"}]', "key 'solver'"),
        ("s.toml", 'files = "two.csv"\nproblem = ""', "problem in s.toml is empty; give it"),
        ("s.toml", 'files = "two.csv"\nlower = " "', "lower in s.toml is empty"),
        ("s.toml", 'files = "two.csv"\nsolvers = []', "solvers in s.toml is empty"),
        ("s.toml", 'files = ["two.csv", ""]', "entry 2 of files in s.toml is empty"),
        ("s.toml", 'solvers = [{solver = "sweep", label = ""}]', "label of entry 1 of solvers"),
        ("two.csv --problem=", "", "--problem is empty"),
        ("two.csv --problem tolerance --lower=", "", "--lower is empty"),
        ("two.csv --map=", "", "--map is empty"),
        ("--suite quik", "", "did you mean 'quick'"),
        ("--suite=", "", "--suite is empty"),
        ("two.csv --option presolve=off", "", "name one with --solver"),
        ("two.csv --solver sweep --option presolve=off", "", "option of solver 'sweep'"),
        ("two.csv --solver highs --option higs:presolve=off", "", "did you mean 'highs'"),
        ("two.csv --solver highs --option =off", "", "has no name"),
    ],
)
def test_a_bad_study_is_refused_before_it_begins(command, line, toml, message):
    Path("s.toml").write_text(toml)
    ran = command(f"bench {line} --out study")
    assert (ran.status, message in ran.err, Path("study").exists()) == (2, True, False)


def test_other_peoples_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="no study's"):
        mlcseg.bench(TWO, ["sweep"], out=tmp_path)


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', '{"name": "mine"}', "\\xff"])
@pytest.mark.parametrize("line", ["bench two.csv --out mine", "report mine"])
def test_a_foreign_folder_is_named_and_left_alone(command, line, text):
    Path("mine").mkdir()
    Path("mine/study.json").write_text(text)
    ran = command(line)
    assert (ran.status, "is no study's" in ran.err) == (2, True)
    assert [path.read_text() for path in Path("mine").iterdir()] == [text]


@pytest.mark.slow
def test_options_as_flags_reach_the_solvers_that_take_them(command):
    line = "bench two.csv --problem segments --solver engel --solver highs --out study"
    line += " --formulation segment-indexed --option presolve=off"
    assert command(f"{line} --formulation-option highs:slots=1").status == 0
    runs = mlcseg.load_study("study")
    assert list(runs.method) == ["engel", "highs/segment-indexed presolve=off slots=1"]
    assert "options presolve=off" in Path("study/report.html").read_text(encoding="utf-8")
