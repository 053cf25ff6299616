"""Studies: their rows, limits, folders, clusters and reports."""

import os
import signal
import subprocess
import sys
import time
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM, MARKUP, SMALL_MAP
from mlcseg import Algorithm, Collimator, InputError, MinBeamOnTime, Outcome, Plan
from mlcseg.studies import statistics
from mlcseg.studies.disagreements import disagreeing

TWO = MinBeamOnTime([[1, 0, 0], [0, 0, 1]])
COUNTING_STUDY = """
import sys, time, mlcseg

def counted(problem, run):
    with open(LOG, "a") as log:
        print(run.seed, file=log)
    time.sleep(0.15)
    return mlcseg.Outcome(mlcseg.solve(problem, "sweep").plan)

LOG, scheduler = sys.argv[1] + ".log", (sys.argv[2:] or [None])[0]
mlcseg.register(mlcseg.Algorithm(name="counted", problem=mlcseg.MinBeamOnTime, run=counted))
problem = mlcseg.MinBeamOnTime([[1]])
mlcseg.bench(problem, ["counted"], seeds=12, out=sys.argv[1], scheduler=scheduler)
"""


def register(name, run):
    mlcseg.register(Algorithm(name=name, problem=MinBeamOnTime, run=run, priority=-1))


def wait_until(condition, seconds=90):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def have_ended(processes):
    def is_alive(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return lambda: not any(map(is_alive, processes))


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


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


@pytest.mark.parametrize(
    ("arguments", "other", "expected"),
    [
        ("", ("feasible", 6, 4, 6, 0), False),
        ("", ("feasible", 4, 0, 4, 0), True),
        ("", ("unknown", None, 6, None, None), True),
        ("", ("infeasible", None, None, None, None), True),
        ("keep_beam_on_time=True", ("feasible", 4, 0, 9, 0), False),
        ("keep_beam_on_time=True", ("feasible", 6, 0, 4, 0), True),
        ("minimize_change=True", ("optimal", 5, 5, 5, 2), True),
        ("minimize_change=False", ("optimal", 5, 5, 5, 2), False),
    ],
)
def test_what_counts_as_a_disagreement(arguments, other, expected):
    names = ["status", "objective", "bound", "beam_on_time", "total_change"]
    runs = pd.DataFrame([("optimal", 5, 5, 5, 3), other], columns=names)
    runs = runs.assign(hash="h", arguments=arguments, lp_bound=np.nan)
    assert list(disagreeing(runs)) == [expected] * 2


def test_means_and_profiles_by_hand():
    runs = pd.DataFrame(
        {
            "method": ["x", "x", "y", "y", "y"],
            "instance": ["a", "b", "a", "b", "c"],
            "status": ["optimal", "optimal", "optimal", "timeout", "skipped"],
            "solve_time": [0.9, 3.9, 1.8, None, None],
            "objective": [10, 10, 10, None, None],
            "lp_bound": [8, 10, None, None, None],
        }
    ).assign(
        build_time=0, seed=0, stopped="", disagrees=False, nonzeros=1, hash=lambda x: x.instance
    )
    table = statistics.summary(runs, time_limit=7.5)
    assert table["SGM, s"].tolist() == pytest.approx([1.9, 3.7])
    assert table.loc["y", ["solved", "timeouts", "skipped", "crashes"]].tolist() == [1, 1, 1, 0]
    assert table.loc["x", "LP gap, %"] == 10
    assert statistics.performance_ratios(runs).tolist() == [1, 1, 2, np.inf, np.inf]


def start_study(folder, *scheduler):
    def default_ctrl_c():  # a shell starts background jobs with it ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [sys.executable, "-c", COUNTING_STUDY, folder, *scheduler]
    return psutil.Popen(command, preexec_fn=default_ctrl_c, stderr=subprocess.DEVNULL)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.slow
def test_a_study_resumes_after_ctrl_c_and_kill(tmp_path):
    folder, results = tmp_path / "study", tmp_path / "study" / "results.csv"
    for count, ending in ((3, signal.SIGINT), (7, signal.SIGKILL)):
        study = start_study(folder)
        wait_until(lambda count=count: len(lines(results)) > count)
        family = study.children(recursive=True)
        study.send_signal(ending)
        study.wait(30)
        wait_until(have_ended(family))
    kept = results.read_text()
    results.write_text(kept + "11,cut sh")
    assert start_study(folder).wait(90) == 0
    assert results.read_text().startswith(kept)
    assert list(mlcseg.load_study(folder).seed) == list(range(12))
    assert len(lines(tmp_path / "study.log")) <= 12 + 2  # only the two that were cut off repeat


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
        ("--solver highs", "solvers"),
        ("--seeds 2", "seeds"),
    ):
        ran = command(f"{line} {flags}")
        assert (ran.status, f"other settings: {key}" in ran.err) == (2, True)
    assert files() == before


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


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.slow
def test_a_cluster_survives_the_death_of_a_worker(tmp_path):
    def dask(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", tmp_path / "address"]
        return psutil.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)

    started = [dask("scheduler", "--port", "0")]
    started += [dask("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        wait_until(lambda: "}" in "".join(lines(tmp_path / "address")))
        address = pd.read_json(tmp_path / "address", typ="series")["address"]
        started.append(study := start_study(tmp_path / "study", address))
        wait_until(lambda: len(lines(tmp_path / "study.log")) > 2)
        victim = next(worker for worker in started[1:3] if worker.children())
        family = victim.children(recursive=True)
        victim.kill()
        assert study.wait(90) == 0
        assert list(mlcseg.load_study(tmp_path / "study").status) == ["feasible"] * 12
        wait_until(
            have_ended(family + [c for w in started[1:3] if w != victim for c in w.children()])
        )
    finally:
        for process in started:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


@pytest.mark.program("chromium", "chromedriver")
@pytest.mark.slow
def test_the_report_shows_its_charts_and_names_stay_text(tmp_path, browser):
    problems = {MARKUP: MinBeamOnTime(SMALL_MAP), "=1+1\n'": TWO, "'NA": TWO}
    solvers = [{"solver": "sweep", "label": MARKUP}, {"solver": "highs", "label": "_a|b"}]
    with warnings.catch_warnings(action="error"):
        runs = mlcseg.bench(problems, solvers, out=tmp_path)
    assert list(runs.instance[::2]) == [MARKUP, r"=1+1\n'", "'NA"]
    assert pd.read_csv(tmp_path / "results.csv").instance[2].startswith("'=")
    assert r"| \_a\|b |" in (tmp_path / "summary.md").read_text()
    assert r"\& \textless{}b\textgreater{}\$a\_\$" in (tmp_path / "summary.tex").read_text()

    browser.get((tmp_path / "report.html").as_uri())
    assert browser.find_element("css selector", "#summary td").text == MARKUP
    charts = browser.find_elements("css selector", "body > svg")
    assert [chart.size["height"] > 100 for chart in charts] == [True] * 3
    assert "_a|b" in charts[0].text
    assert browser.find_elements("css selector", "script, img, b") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []
