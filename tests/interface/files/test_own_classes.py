"""Saving, loading and studying rules and problems of the user's own."""

import json
import subprocess
import sys

import pytest

import mlcseg
from mlcseg import Collimator, InputError, MinBeamOnTime, PlanError
from own import MaxArea, Priced, Scaled

pytestmark = pytest.mark.usefixtures("own_registries")
NARROW = MinBeamOnTime([[1, 1], [0, 1]], Collimator(collision=True, custom=[MaxArea(2)]))


@pytest.mark.parametrize(("problem", "kind"), [(NARROW, MaxArea), (Scaled([[1, 2]]), Scaled)])
def test_loading_needs_the_class_to_be_registered(problem, kind, tmp_path):
    mlcseg.save(mlcseg.solve(problem), path := tmp_path / "plan.json")
    assert json.loads(path.read_text())["format"] == 2
    with pytest.raises(InputError, match=rf"mlcseg.register\({kind.__name__}\)"):
        mlcseg.load(path)
    assert mlcseg.register(kind) is kind
    assert mlcseg.load(path)[0].problem == problem


def test_a_file_causes_no_import(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Rule: pass")
    monkeypatch.syspath_prepend(tmp_path)
    mlcseg.save(mlcseg.solve(NARROW), path := tmp_path / "plan.json")
    path.write_text(path.read_text().replace("MaxArea", "planted.Rule"))
    with pytest.raises(InputError, match=r"planted\.Rule"):
        mlcseg.load(path)
    assert "planted" not in sys.modules


def test_a_loaded_plan_is_checked_against_the_rule(tmp_path):
    mlcseg.register(MaxArea)
    mlcseg.save(mlcseg.solve(NARROW), path := tmp_path / "plan.json")
    path.write_text(path.read_text().replace('"bixels": 2', '"bixels": 1'))
    with pytest.raises(PlanError, match="breaks MaxArea"):
        mlcseg.load(path)
    for old, new in (
        ('"bixels": 1', '"bixels": "few"'),
        ('"objective": 2', f'"objective": {10**400}'),
    ):
        path.write_text(path.read_text().replace(old, new))
        with pytest.raises(InputError, match=r"check its arguments|malformed"):
            mlcseg.load(path)


def test_what_would_not_come_back_is_not_saved(tmp_path):
    class Doubles(Scaled):
        def __init__(self, a, factor):
            super().__init__(a, factor=2 * factor)

    (path := tmp_path / "plan.json").write_text("kept")
    for problem, cause in (
        (Doubles([[1]], 1), "differs"),
        (Priced([[1]], slack=len), "cannot hold"),
    ):
        with pytest.raises(InputError, match=cause):
            mlcseg.save(mlcseg.solve(problem), path)
    assert path.read_text() == "kept"


def test_a_name_is_taken_once():
    mlcseg.register(MaxArea)
    with pytest.raises(InputError, match="replace=True"):
        mlcseg.register(type("MaxArea", (mlcseg.Rule,), {}))
    with pytest.raises(InputError, match="names a class of mlcseg"):
        mlcseg.register(type("MinSegments", (mlcseg.Problem,), {}), replace=True)
    with pytest.raises(InputError, match=r"register\(MaxArea\)"):
        mlcseg.register(MaxArea(1))


class Local(Priced):
    """A worker cannot import this module."""


@pytest.mark.slow
def test_a_study_tells_the_arguments_apart(tmp_path):
    problems = [NARROW, Local([[2]], prices=(1, 0)), Local([[2]], prices=(2, 0)), Scaled([[2]])]
    runs = mlcseg.bench(problems, ["auto"], out=tmp_path)
    assert runs.objective.tolist() == [2, 2, 4, 1]
    assert (runs.hash.nunique(), runs.disagrees.any()) == (4, False)
    assert runs.rules[0] == "collision; MaxArea(bixels=2)"
    problems[1] = Local([[2]], prices=(3, 0))
    assert mlcseg.bench(problems, ["auto"], out=tmp_path).objective.tolist() == [2, 2, 4, 1, 6]


@pytest.mark.slow
def test_a_study_takes_the_classes_of_a_script(tmp_path):
    (tmp_path / "script.py").write_text("""
import dataclasses, mlcseg

@dataclasses.dataclass(frozen=True)
class Narrow(mlcseg.Rule):
    width: int
    def allows(self, segment):
        return segment.right[0] - segment.left[0] <= self.width

class Half(mlcseg.MinBeamOnTime):
    def __init__(self, a, collimator, rate):
        super().__init__(a, collimator)
        self.rate = rate
    def linear_cost(self, beam_on_time, segments):
        return self.rate * beam_on_time

runs = mlcseg.bench([Half([[1, 1, 1]], mlcseg.Collimator(custom=[Narrow(1)]), 0.5)], ["auto"])
print(*runs.status, *runs.objective)
""")
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True)
    assert printed == "optimal 1.5\n"
