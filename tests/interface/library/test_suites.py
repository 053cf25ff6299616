"""The bundled maps, their suites and best known values, and the models written from them."""

import csv
import json
import runpy
import subprocess
import sys
from pathlib import Path

import highspy
import pytest

import mlcseg
from mlcseg.library.best_known import DATA, best_values
from mlcseg.library.catalogue import SUITES
from mlcseg.library.suites import posed
from mlcseg.studies.study import fingerprint
from mlcseg_models.machine.collimator import BUILT_IN_RULES

SCRIPTS = Path(__file__).parents[3] / "suites"


def index_of(folder):
    with Path(folder, "index.csv").open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_475_distinct_maps_ship_in_under_two_megabytes():
    maps = [one.problem.a for one in mlcseg.suite("tongue-and-groove")]
    assert len({(a.shape, a.tobytes()) for a in maps}) == 475
    assert min(map(len, maps)) <= 8 < 40 <= max(map(len, maps))
    assert sum(file.stat().st_size for file in DATA.iterdir()) < 2e6
    assert len(mlcseg.samples()) == 16
    for line in (DATA / "maps.jsonl").read_text("utf-8").splitlines():
        record = json.loads(line)
        assert int(record["name"][-3:]) in record["recipe"]["gantry_angles"]


def test_the_list_tells_the_truth(command):
    rules, printed = set(), command("suites").out.splitlines()[1:]
    for row, line in zip(mlcseg.suites().itertuples(), printed, strict=True):
        instances = mlcseg.suite(row.name)
        assert len({one.name for one in instances}) == row.instances > 0
        assert sum(one.best_bound != one.best_objective for one in instances) == row.open
        assert all(one.best_objective_by and one.best_bound_by for one in instances)
        assert line.split()[:3] == [row.name, str(row.instances), str(row.open)]
        assert len(line) <= 80
        if isinstance(problem := instances[0].problem, mlcseg.MinBeamOnTime):
            rules |= problem.collimator.rules
    assert rules == set(BUILT_IN_RULES)


def test_each_best_objective_is_that_of_a_verified_plan():
    plans = runpy.run_path(str(SCRIPTS / "plans.py"))["read_plans"]()
    instances = {one.name: one for name in SUITES for one in posed(name)}
    assert {best.instance for best in best_values()} == instances.keys() == plans.keys()
    for best in best_values():
        problem, plan = instances[best.instance].problem, plans[best.instance]
        mlcseg.verify(problem, plan)
        assert (problem.objective(plan), plan.beam_on_time) == (best.objective, best.beam_on_time)
        assert (fingerprint(problem), best.bound <= best.objective) == (best.hash, True)


def test_the_values_of_the_reductions_fit_their_known_answers():
    reductions = [one for one in mlcseg.suite("hard") if one.threshold is not None]
    assert reductions
    for one in reductions:
        assert one.best_bound <= one.threshold if one.answer else one.best_objective > one.threshold


@pytest.mark.slow
def test_one_command_computes_the_values_again():
    command = [sys.executable, "-B", SCRIPTS / "best_known.py", "--suite", "quick"]
    printed = subprocess.check_output(
        [*command, "--solver", "highs", "--time-limit", "60"], text=True
    )
    assert printed == "quick: 40 reproduced\n"


@pytest.mark.parametrize("name", ["quik", "", None])
def test_a_wrong_name_is_an_error(name):
    with pytest.raises(mlcseg.InputError, match=r"unknown suite .*'?quick"):
        mlcseg.suite(name)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["mps", "lp"])
def test_the_exported_models_have_the_best_known_optima(command, kind):
    assert command(f"export --suite quick --map plan02* --format {kind} --out models/").status == 0
    rows = index_of("models")
    assert len(rows) == len(list(Path("models").glob(f"*.{kind}"))) == 7
    for row in rows:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(f"models/{row['file']}")
        highs.run()
        assert highs.getObjectiveValue() == pytest.approx(float(row["best_model_objective"]))


def test_an_export_names_the_maps_without_a_model_and_keeps_earlier_ones(command):
    Path("=a b.csv").write_text("1,2\n")
    assert command("export two.csv --out models").status == 0
    ran = command(
        "export --problem segments --formulation packing --out models", "=a b.csv", "two.csv"
    )
    assert (ran.status, "1 of 2 maps, such as two" in ran.err) == (1, True)
    listed = [(row["name"], row["file"]) for row in index_of("models")]
    assert listed == [("two", "two.mps"), ("'=a b", "_a_b.mps"), ("two", "")]
    Path("models/other.mps").write_text("mine")
    Path("other.csv").write_text("1\n")
    assert command("export other.csv --out models").status == 2
    assert Path("models/other.mps").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--suite quick --out one.lp", "give a folder"),
        ("--suite quick --out mine", "index.csv exists, and was not written by an earlier export"),
        ("--suite quick --formulation latice --out new", "did you mean 'lattice'"),
        ("--suite quick --format xml --out new", "unknown format"),
        ("two.csv --format lp --out one.mps", "does not end in .lp"),
    ],
)
def test_a_bad_export_writes_nothing(command, line, cause):
    Path("mine").mkdir()
    Path("mine/index.csv").write_text("mine")
    ran = command(f"export {line}")
    assert (ran.status, cause in ran.err) == (2, True)
    assert sorted(path.name for path in Path().rglob("*")) == ["index.csv", "mine", "two.csv"]
