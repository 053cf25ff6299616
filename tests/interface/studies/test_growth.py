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
from mlcseg.studies.digests import digest
from mlcseg.studies.growing import grown
from mlcseg.studies.study import Entry, Settings, Study
from study_parts import TWO, lines

SOME = st.lists(st.integers(0, 3), min_size=1, unique=True)
CODE = """
import functools
from dataclasses import dataclass
import numpy as np, pyomo.environ as pyo, mlcseg

EXTRA = {"time": 0, "names": {"a", "b", "c"}, "table": np.arange(3)}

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
    ("old", "new", "is_edit"),
    [
        ("def build", "\n\n# A comment.\ndef build", False),
        ("Build it.", "Build the model.", False),
        ("+ 1, 9", "+ 2, 9", True),
        ('"time": 0', '"time": 1', True),
        ("arange(3)", "arange(4)", True),
        ("size=0", "size=1", True),
        ("size + ", "size - ", True),
        ('in "x"', 'in "xy"', True),
        ("pyo.Integers", "pyo.Reals", True),
        ("<= self.width", "< self.width", True),
    ],
)
def test_what_counts_as_an_edit(old, new, is_edit):
    first, second = (executed(code) for code in (CODE, CODE.replace(old, new)))
    digests = {digest(names["build"], names["Narrow"]) for names in (first, second)}
    assert len(digests) == 1 + is_edit


def test_an_edit_of_a_helper_in_another_module_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    digests = []
    for value in (1, 22):
        (tmp_path / "my_helpers.py").write_text(f"def least(): return {value}")
        importlib.invalidate_caches()
        names = executed(
            "import my_helpers\ndef early(): return my_helpers.least()\n"
            "def late():\n    from my_helpers import least\n    return least()"
        )
        digests += [digest(names["early"]), digest(names["late"])]
        del sys.modules["my_helpers"]
    assert len(set(digests)) == 4


@pytest.mark.slow
def test_a_digest_is_the_same_in_another_process():
    code = f"{CODE}\nfrom mlcseg.studies.digests import digest\nprint(digest(build, Narrow(2)))"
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
    with pytest.warns(UserWarning, match="the code of formulation mine has changed"):
        second = study(CODE.replace('"time": 0', '"time": 2'))
    assert (list(first.objective), list(second.objective)) == ([1, 1], [1, 3])
    assert lines(tmp_path / "results.csv")[:2] == rows[:2]
    assert lines(tmp_path / "superseded.csv") == [rows[0], rows[2]]


@pytest.mark.slow
def test_the_runs_under_an_edited_rule_are_run_again(tmp_path):
    def study(code):
        ruled = MinBeamOnTime([[1, 1]], Collimator(custom=[executed(code)["Narrow"](2)]))
        return mlcseg.bench([ruled, TWO], ["highs"], ["enumerated"], out=tmp_path)

    first = study(CODE)
    with pytest.warns(UserWarning, match="class Narrow has changed, so 1 stored"):
        second = study(CODE.replace("<= self.width", "< self.width"))
    assert (list(first.objective), list(second.objective)) == ([1, 1], [2, 1])
