"""A study's second day: more runs in the same folder, and code that has been edited."""

import importlib
import os
import subprocess
import sys
import warnings
from itertools import product
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlcseg
from mlcseg import Collimator, InputError, MinBeamOnTime
from mlcseg.studies.contenders import Contender
from mlcseg.studies.description import Description
from mlcseg.studies.digests import Digest
from mlcseg.studies.growing import grown
from mlcseg.studies.study import Entry, Settings, Study
from study_parts import TWO, lines, register

SOME = st.lists(st.integers(0, 3), min_size=1, unique=True)
CODE = """
import functools
from dataclasses import dataclass
import numpy as np, pyomo.environ as pyo, mlcseg

EXTRA = {"time": 0, "names": {"a", "b", "c"}, "table": np.arange(3)}
EXTRA |= {"rules": mlcseg.Collimator(min_opening=1), "random": np.random.default_rng(1)}

@functools.cache
def least(size=0):
    return size + EXTRA["time"]

def build(problem):
    "Build it."
    m = pyo.ConcreteModel()
    m.time = pyo.Var(domain=pyo.Integers, bounds=(sum(least() for _ in "x") + 1, 9))
    m.cost = pyo.Objective(expr=m.time)
    return m

def read_plan(problem, m):
    time = round(m.time.value)
    return mlcseg.Plan([1] * time, [[0]] * time, [[1]] + [[0]] * (time - 1))

@dataclass(frozen=True)
class Narrow(mlcseg.Rule):
    width: int

    def allows(self, segment):
        return segment.right[0] - segment.left[0] <= self.width

def register():
    mine = dict(name="mine", problem=mlcseg.MinBeamOnTime, build=build, read_plan=read_plan)
    mlcseg.register(mlcseg.Formulation(**mine, exact=False), replace=True)
"""


def executed(code):
    exec(code, names := {"__name__": "__main__"})
    return names


@given(st.lists(st.tuples(SOME, SOME, SOME), min_size=1, max_size=5))
def test_each_run_that_was_asked_for_has_one_number_and_keeps_it(calls):
    settings, known = Settings(1, 1, 1, True), {}
    description = Description(settings, [], [], [], [], {}, "", {})
    for instances, methods, seeds in calls:
        entries = [Entry(f"map {k}", str(k), {}) for k in instances]
        asked = [Contender("sweep", label=str(k)) for k in methods]
        study = Study(entries, [], asked, seeds, settings)
        description, _, request = grown(Path(), description, study, asked, [])
        numbers = description.run_numbers()
        for run, place in zip(
            product(instances, methods, seeds), product(*request[:3]), strict=True
        ):
            assert numbers[place] == known.setdefault(run, len(known))
        assert description.run_count() == len(known)


@pytest.mark.slow
def test_only_the_missing_runs_are_run(command):
    Path("one.csv").write_text("1,2\n")
    before = []
    for flags, count in (
        ("two.csv --solver sweep", 1),
        ("two.csv --solver engel --solver sweep", 2),
        ("one.csv two.csv --solver sweep", 3),
        ("one.csv two.csv --solver sweep --solver engel --seeds 2", 8),
        ("two.csv --solver engel", 8),
    ):
        assert command(f"bench {flags} --out study").status == 0
        rows = lines(Path("study/results.csv"))
        assert (rows[: len(before)], len(rows)) == (before, count + 1)
        before = rows
    runs = mlcseg.load_study("study")
    assert not runs.duplicated(["instance", "method", "seed"]).any()
    assert "Runs: 8." in Path("study/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_problems_without_names_are_known_wherever_they_stand(tmp_path):
    other = MinBeamOnTime([[5]])
    mlcseg.bench([TWO], [{"solver": "sweep", "label": "x"}], out=tmp_path)
    runs = mlcseg.bench([other, TWO], [{"solver": "sweep", "label": "x"}], out=tmp_path)
    assert dict(zip(runs.instance, runs.objective, strict=True)) == {
        "instance_1": 1,
        "instance_2": 5,
    }
    with pytest.raises(InputError, match="'x' is another method"):
        mlcseg.bench([TWO], [{"solver": "engel", "label": "x"}], out=tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("def build", "\n\n# A comment.\ndef build", None),
        ("Build it.", "Build the model.", None),
        ("+ 1, 9", "+ 2, 9", "code"),
        ("size=0", "size=1", "code"),
        ("size + ", "size - ", "code"),
        ('in "x"', 'in "xy"', "code"),
        ("pyo.Integers", "pyo.Reals", "code"),
        ("<= self.width", "< self.width", "code"),
        ('"time": 0', '"time": 1', "data"),
        ("arange(3)", "arange(4)", "data"),
        ("min_opening=1", "min_opening=2", "data"),
        ("default_rng(1)", "default_rng(2)", "data"),
    ],
)
@pytest.mark.parametrize("wrapper", ["functools.cache", "functools.singledispatch", "np.vectorize"])
def test_what_counts_as_an_edit(old, new, changed, wrapper):
    codes = (code.replace("functools.cache", wrapper) for code in (CODE, CODE.replace(old, new)))
    first, second = (Digest([x["build"], x["Narrow"]]) for x in map(executed, codes))
    assert (first.code != second.code, first.data != second.data) == (
        changed == "code",
        changed == "data",
    )


@pytest.mark.parametrize(
    "use",
    [
        "import mine.costs\ndef run(): return mine.costs.least()",
        "from mine import costs\ndef run(): return getattr(costs, 'least')()",
        "from mine import costs\ndef run(module=costs): return module.least()",
        "def run(): from mine import costs",
        "def run(): import mine.front",
        "from mine.front import late as run",
    ],
)
def test_an_edit_of_a_helper_in_another_module_counts(tmp_path, monkeypatch, use):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "__init__.py").touch()
    (tmp_path / "mine" / "front.py").write_text("def late(): from .costs import least")
    digests = []
    for body in ("return 1", "return 1  # a comment", "return 22"):
        (tmp_path / "mine" / "costs.py").write_text(f"def least(): {body}")
        importlib.invalidate_caches()
        digests.append(Digest([executed(use)["run"]]).code)
        for name in ("mine", "mine.costs", "mine.front"):
            sys.modules.pop(name, None)
    assert digests[0] == digests[1] != digests[2]


@pytest.mark.slow
def test_a_digest_is_the_same_in_another_process():
    code = f"{CODE}\nfrom mlcseg.studies.digests import Digest\n"
    code += "digest = Digest([build, Narrow(2)]); print(digest.code, digest.data)"
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": x}
        )
        for x in "12"
    }
    assert len(printed) == 1


@pytest.mark.slow
@pytest.mark.usefixtures("own_registries")
def test_the_runs_of_an_edited_formulation_are_kept_aside_and_run_again(tmp_path):
    def study(code):
        executed(code.replace("@functools.cache", ""))["register"]()  # which cannot be sent
        return mlcseg.bench(MinBeamOnTime([[1]]), ["sweep", "highs"], ["mine"], out=tmp_path)

    first, rows = study(CODE), lines(tmp_path / "results.csv")
    with warnings.catch_warnings(action="error"):
        assert study("# A comment.\n" + CODE).equals(first)
    with pytest.warns(UserWarning, match=r"formulation mine \(EXTRA\) have changed"):
        assert study(CODE.replace('"time": 0', '"time": 2')).equals(first)
    with pytest.warns(UserWarning, match="the code of formulation mine has changed"):
        second = study(CODE.replace("+ 1, 9", "+ 3, 9"))
    assert (list(first.objective), list(second.objective)) == ([1, 1], [1, 3])
    assert lines(tmp_path / "results.csv")[:2] == rows[:2]
    assert lines(tmp_path / "superseded.csv") == [rows[0], rows[2]]


@pytest.mark.slow
def test_the_runs_under_an_edited_rule_are_run_again(tmp_path):
    def study(code):
        ruled = MinBeamOnTime([[1, 1]], Collimator(custom=[executed(code)["Narrow"](2)]))
        return mlcseg.bench([ruled, TWO], ["highs"], ["enumerated"], out=tmp_path)

    first = study(CODE)
    with pytest.warns(UserWarning, match="class Narrow has changed, so its runs .1."):
        second = study(CODE.replace("<= self.width", "< self.width"))
    assert (list(first.objective), list(second.objective)) == ([1, 1], [2, 1])


@pytest.mark.slow
@pytest.mark.usefixtures("own_registries")
def test_an_edit_counts_for_a_method_that_calls_the_edited_one_by_name(tmp_path):
    def study(code):
        executed(code.replace("@functools.cache", ""))["register"]()
        return mlcseg.bench(MinBeamOnTime([[1]]), ["caller"], out=tmp_path).objective[0]

    register(
        "caller", lambda problem, run: mlcseg.Outcome(mlcseg.solve(problem, "highs", "mine").plan)
    )
    assert study(CODE) == 1
    with pytest.warns(UserWarning, match="solver caller has changed"):
        assert study(CODE.replace("+ 1, 9", "+ 3, 9")) == 3
