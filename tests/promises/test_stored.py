"""Files of every released format open whole. Never regenerate those in ``stored/``."""

import json
import math
import shutil
from pathlib import Path

import pytest

import mlcseg
import own
from cases import EVERY_KIND_OF_PROBLEM

FIRST = Path(__file__).parent / "stored" / "format-1"


def test_results():
    records = map(json.loads, (FIRST / "results.jsonl").read_text().splitlines())
    for record, result in zip(records, mlcseg.load(FIRST / "results.jsonl"), strict=True):
        assert result.problem in EVERY_KIND_OF_PROBLEM.values()
        for key in ("status", "objective", "bound", "segments", "model_size", "nodes", "details"):
            assert result.to_dict()[key] == record[key]


def test_an_instance():
    [instance] = mlcseg.read(FIRST / "instance.json")
    assert (instance.threshold, instance.answer) == (6, False)
    assert mlcseg.solve(instance.problem).objective == 7


@pytest.mark.filterwarnings("ignore:.*other versions")
def test_a_study_opens_and_resumes(tmp_path):
    stored = mlcseg.load_study(FIRST / "study")
    assert (len(stored), stored.attrs["complete"]) == (9, True)
    results = Path(shutil.copytree(FIRST / "study", tmp_path / "study"), "results.csv")
    results.write_text("".join(results.read_text().splitlines(keepends=True)[:-1]))
    problems = {name: EVERY_KIND_OF_PROBLEM[name] for name in ("collision", "closest", "vector")}
    resumed = mlcseg.bench(problems, ["auto", "sweep", "highs"], out=results.parent)
    assert resumed[["hash", "status", "objective"]].equals(stored[["hash", "status", "objective"]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*other versions")
def test_a_study_of_the_first_format_grows(tmp_path):
    folder = shutil.copytree(FIRST / "study", tmp_path / "study")
    rows = (folder / "results.csv").read_text()
    problems = {name: EVERY_KIND_OF_PROBLEM[name] for name in ("row", "vector", "collision")}
    runs = mlcseg.bench(problems, ["highs"], seeds=2, out=folder)
    assert (folder / "results.csv").read_text().startswith(rows)
    assert (list(runs.run), mlcseg.load_study(folder).attrs["complete"]) == ([*range(13)], True)
    assert not runs.duplicated(["instance", "method", "seed"]).any()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*other versions")
def test_a_crash_that_was_an_interrupt_is_run_again(tmp_path):
    folder = shutil.copytree(FIRST / "study", tmp_path / "study")
    *rows, last = (folder / "results.csv").read_text().splitlines()
    crash = (
        last.replace(",optimal,", ",crash,") + "the worker ended with status -2 KeyboardInterrupt"
    )
    (folder / "results.csv").write_text("\n".join([*rows, crash, ""]))
    runs = mlcseg.bench({"vector": EVERY_KIND_OF_PROBLEM["vector"]}, ["highs"], out=folder)
    assert (len(runs), runs.status.iloc[-1]) == (9, "optimal")


@pytest.mark.usefixtures("own_registries")
def test_results_of_the_second_format():
    for kind in (own.MaxArea, own.Priced, own.Scaled):
        mlcseg.register(kind)
    path = FIRST.with_name("format-2") / "results.jsonl"
    results = mlcseg.load(path)
    for line, result in zip(path.read_text().splitlines(), results, strict=True):
        record = json.loads(line)
        assert record | result.to_dict() == record
    ruled, priced, scaled, edited, maximised = results
    assert ruled.problem.collimator.custom == (own.MaxArea(2),)
    assert (priced.problem.prices, scaled.bound) == ((0.5, 1.25), -math.inf)
    assert (edited.edited, edited.objective, maximised.objective) == (True, 3, 1)


def test_results_in_a_machines_own_terms():
    path = FIRST.with_name("format-2") / "machine-terms.jsonl"
    results = mlcseg.load(path)
    for line, result in zip(path.read_text().splitlines(), results, strict=True):
        record = json.loads(line)
        assert record | result.to_dict() == record
    budget, weight, steps, window = (result.problem for result in results)
    assert (budget.max_segments, weight.collimator.min_weight) == (2, 1.5)
    assert (steps.pause, window.leaf_speed) == (0.5, 3)


@pytest.mark.filterwarnings("ignore:.*other versions", "ignore:.*mlcseg itself")
def test_a_study_of_the_second_format_opens_and_has_nothing_left_to_run(tmp_path):
    folder = shutil.copytree(FIRST.with_name("format-2") / "study", tmp_path / "study")
    stored = mlcseg.load_study(folder)
    assert (list(stored.seed), stored.attrs["complete"]) == ([0, 0, 1], True)
    assert stored.best_objective[0] == stored.objective[0]
    assert stored.primal_integral[0] < stored.solve_time[0]  # which only its trace can show
    assert mlcseg.bench(mlcseg.suite("segments")[:1], ["auto"], time_limit=20, out=folder).equals(
        stored
    )
