"""What is concluded from the runs, and how a report shows it."""

import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlcseg
from cases import MARKUP, SMALL_MAP
from mlcseg import InputError, MinBeamOnTime
from mlcseg.studies import statistics
from mlcseg.studies.best_values import against_best
from mlcseg.studies.disagreements import disagreeing
from mlcseg.studies.study import described
from mlcseg.studies.traces import primal_integrals
from study_parts import TWO, lines

NOTHING_KNOWN = dict.fromkeys(["best_objective", "best_bound", "best_beam_on_time"], np.nan)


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
    runs = (
        pd.DataFrame(
            {
                "method": ["x", "x", "y", "y", "y"],
                "instance": ["a", "b", "a", "b", "c"],
                "status": ["optimal", "optimal", "optimal", "timeout", "skipped"],
                "solve_time": [0.9, 3.9, 1.8, None, None],
                "objective": [10, 10, 10, None, None],
                "lp_bound": [8, 10, None, None, None],
            }
        )
        .assign(
            build_time=0, seed=0, stopped="", disagrees=False, nonzeros=1, hash=lambda x: x.instance
        )
        .assign(**NOTHING_KNOWN, arguments="", beam_on_time=10, primal_integral=1.0)
    )
    table = statistics.summary(runs, time_limit=7.5)
    assert table["SGM, s"].tolist() == pytest.approx([1.9, 3.7])
    assert table.loc["y", ["solved", "timeouts", "skipped", "crashes"]].tolist() == [1, 1, 1, 0]
    assert table.loc["x", "LP gap, %"] == 10
    assert statistics.performance_ratios(runs).tolist() == [1, 1, 2, np.inf, np.inf]


@pytest.mark.parametrize(
    ("arguments", "run", "expected"),
    [
        ("", ("feasible", 7, 3, 7), ""),
        ("", ("feasible", 6 - 1e-9, 4, 6), ""),
        ("", ("feasible", 5, 0, 5), "beats"),
        ("", ("unknown", None, 5, None), "beats"),
        ("", ("feasible", 3, 0, 3), "contradicts"),
        ("", ("optimal", 7, 7, 7), "contradicts"),
        ("", ("infeasible", None, None, None), "contradicts"),
        ("", ("crash", None, None, None), ""),
        ("keep_beam_on_time=True", ("feasible", 3, 0, 10), ""),
        ("keep_beam_on_time=True", ("feasible", 5, 0, 9), "beats"),
        ("keep_beam_on_time=True", ("feasible", 6, 0, 8), "contradicts"),
        ("keep_beam_on_time=True", ("optimal", 5, 5, 10), "contradicts"),
    ],
)
def test_what_beats_or_contradicts_the_best_known_values(arguments, run, expected):
    runs = pd.DataFrame([run], columns=["status", "objective", "bound", "beam_on_time"])
    runs = runs.astype(dict.fromkeys(runs.columns[1:], float)).assign(lp_bound=np.nan, message="")
    runs = runs.assign(arguments=arguments, best_objective=6, best_bound=4, best_beam_on_time=9)
    assert list(against_best(runs)) == [expected]


def test_primal_integrals_by_hand():
    statuses = ["optimal", "feasible", "timeout", "skipped", "infeasible"]
    runs = pd.DataFrame({"run": range(5), "status": statuses, "hash": list("aaaab")})
    runs = runs.assign(objective=[10, 40, None, None, None], beam_on_time=1, **NOTHING_KNOWN)
    rows = [(0, 0.5, None), (0, 1, 20), (0, 3, 10), (1, 2, 40), (4, 6, None)]
    traces = pd.DataFrame(rows, columns=["run", "time", "objective"]).assign(bound=0)
    integrals = primal_integrals(runs.assign(arguments="", disagrees=False), traces, 10)
    assert list(integrals) == pytest.approx([1 + 2 / 2, 2 + 8 * 3 / 4, 10, np.nan, 6], nan_ok=True)


@pytest.mark.slow
def test_a_study_tells_of_a_better_value_and_flags_a_contradiction(tmp_path):
    known = mlcseg.suite("collision")[0]
    value = known.best_objective
    instances = {
        "as known": known.problem,
        "open": replace(known, best_objective=value + 2, best_bound=0),
    }
    with pytest.warns(UserWarning, match="beats the best known value on open"):
        runs = mlcseg.bench(instances, ["sweep"], out=tmp_path)
    assert (list(runs.best_objective), runs.disagrees.any()) == ([value, value + 2], False)
    instances["open"] = replace(known, best_objective=value + 2, best_bound=value + 1)
    with pytest.warns(UserWarning, match="VALUE IS CONTRADICTED on open"):
        runs = mlcseg.bench(instances, ["sweep"], out=tmp_path)
    assert list(zip(runs.against_best, runs.disagrees, strict=True)) == [
        ("", False),
        ("contradicts", True),
    ]
    assert "is contradicted" in (tmp_path / "report.html").read_text(encoding="utf-8")
    instances["open"] = known
    assert not mlcseg.bench(instances, ["sweep"], out=tmp_path).disagrees.any()


@pytest.mark.parametrize(
    ("problem", "arguments"),
    [
        (mlcseg.WithinTolerance(SMALL_MAP, tolerance=2), "tolerance=2; minimize_change=True"),
        (mlcseg.WithinTolerance(SMALL_MAP, lower=SMALL_MAP, upper=7), "lower=…; upper=7; "),
        (mlcseg.ClosestMatrix(SMALL_MAP, cap=SMALL_MAP), "cap=…"),
        (mlcseg.ClosestMatrix(SMALL_MAP, cap=1), "cap=1"),
    ],
)
def test_no_argument_of_a_problem_goes_unmentioned(problem, arguments):
    assert arguments in described(problem)["arguments"]


@pytest.mark.parametrize(
    ("file", "change"),
    [
        ("results.csv", lambda text: text + text.splitlines(keepends=True)[-1]),
        ("results.csv", lambda text: text.replace("\n8,", "\n,")),
        ("results.csv", lambda text: text.replace("\n8,", "\n77,")),
        ("results.csv", lambda text: text[: text.index("\n8,") + 30] + "\n"),
        ("study.json", lambda text: text.replace('"options": {}', '"options": 3')),
        ("study.json", lambda text: text.replace('"format": 1', '"format": 0')),
        ("study.json", lambda text: text.replace('"time_limit": 60', '"time_limit": -1')),
        ("results.csv", lambda text: text.replace("\n", "\r")),
        ("traces.jsonl", lambda text: "[\n"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, file, change):
    folder = shutil.copytree(
        Path(__file__).parents[2] / "promises/stored/format-1/study", tmp_path / "s"
    )
    (folder / file).touch()
    (folder / file).write_text(change((folder / file).read_text()))
    with pytest.raises(InputError, match=f"{file} .*damaged"):
        mlcseg.load_study(folder)


@pytest.mark.slow
def test_folders_are_compared_without_running_anything(command):
    def stored():
        return {path: path.read_bytes() for path in Path().glob("v?/*")}

    Path("one.csv").write_text("1,2\n")
    command("bench two.csv one.csv --solver sweep --out v1")
    command("bench two.csv --solver sweep --solver engel --out v2")
    command("bench two.csv --solver sweep --time-limit 5 --out v3")
    command("bench two.csv --solver sweep --collision --out v4")
    before = stored()
    ran = command("report v1 v2 --out both")
    assert (ran.status, "not all folders have them: 1" in ran.err) == (0, True)
    methods = [line.split("|")[1].strip() for line in lines(Path("both/summary.md"))[2:]]
    assert methods == ["v1: sweep", "v2: sweep", "engel"]
    Path("mine").mkdir()
    Path("mine/summary.md").write_text("mine")
    for line, cause in (
        ("v1 v3 --out other", "time_limit is 60 in one and 5 in the other"),
        ("v1 v4 --out other", "no instance has the same map"),
        ("v1 v1 --out other", "given twice"),
        ("v1 v2", "give --out"),
        ("v1 v2 --out v1", "holds a study"),
        ("v1 --out mine", "no report of ours"),
        ("mine --out other", "has no study.json"),
    ):
        ran = command(f"report {line}")
        assert (ran.status, cause in ran.err, Path("other").exists()) == (2, True, False)
    assert stored() == before
    Path("v1/report.html").unlink()
    assert (command("report v1").status, Path("v1/report.html").exists()) == (0, True)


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
    assert [chart.size["height"] > 100 for chart in charts] == [True] * len(charts) != []
    assert "_a|b" in charts[0].text
    assert browser.find_elements("css selector", "script, img, b") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert browser.get_log("browser") == []


@pytest.mark.program("chromium", "chromedriver")
@pytest.mark.slow
def test_the_report_opens_with_the_problem_and_has_a_table_for_each_instance(tmp_path, browser):
    instances = mlcseg.suite("segments-collision")[:2]
    runs = mlcseg.bench(instances, ["auto"], time_limit=20, out=tmp_path)
    assert (runs.primal_integral < runs.total_time).all()
    browser.set_window_size(420, 900)
    browser.get((tmp_path / "report.html").as_uri())
    text = browser.find_element("tag name", "body").text
    for words in ("MinSegments", "collision", "time limit of 20 s"):
        assert words in text.partition("Summary")[0]
    for words in ("primal integral", "above best known", "Convergence on the slowest instances"):
        assert words in text
    tables = browser.find_elements("css selector", "details:has(.instance)")
    for table, instance in zip(tables, instances, strict=True):
        table.find_element("tag name", "summary").click()
        assert f"auto optimal {instance.best_objective}" in table.text
    assert browser.execute_script("return document.body.scrollWidth <= window.innerWidth")
