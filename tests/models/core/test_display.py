"""How problems, plans and collimators show in a notebook and as text."""

import re
import subprocess
import sys
from base64 import b64decode
from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pytest

import mlcseg
from mlcseg import Collimator, Combination, MinBeamOnTime, Plan, Segment, Trajectories
from mlcseg_models.core.display import facts_table
from mlcseg_models.machine.collimator import BUILT_IN_RULES
from mlcseg_models.problems.names import PROBLEMS
from own import MaxArea, Priced, Scaled

MAP = [[1, 3, 2], [2, 0, 1]]
MARKUP = '<script>alert("&")</script>'
NEEDED = {
    "treatment-time": {"setup_time": 2},
    "tolerance": {"tolerance": 1},
    "delivery-time": {"dose_rate": 2, "leaf_speed": 3},
    "sliding-window": {"dose_rate": 2, "leaf_speed": 3},
}


def page(thing):
    """Parse a display, which fails if its tags do not nest or its text is not escaped."""
    return ElementTree.fromstring(re.sub(r"<(br|img [^>]*)>", r"<\1/>", thing._repr_html_()))


def text(thing):
    return " ".join(page(thing).itertext())


def tables(thing):
    return [[[x.text or "" for x in row] for row in table] for table in page(thing).iter("table")]


def pictures(thing):
    sources = (image.get("src").partition(",")[2] for image in page(thing).iter("img"))
    return [ElementTree.fromstring(b64decode(source)) for source in sources]


def open_bixels(picture):
    """Read a segment back: a bixel is open unless a leaf's rectangle covers it."""
    columns, rows = map(int, picture.get("viewBox").split()[2:])
    is_open = np.ones((rows, columns), bool)
    for outline in (shape.get("d", "") for shape in picture if shape.get("fill")):
        for j, i, length in np.array(re.findall(r"M(\d+) (\d+)h(\d+)", outline), int):
            is_open[i, j : j + length] = False
    return is_open


def test_a_problem_shows_its_objective_arguments_rules_and_map():
    problem = mlcseg.MinSegments(MAP, Collimator(min_opening=2))
    facts, rules, entries = tables(problem)
    assert facts == [
        ["minimises", "the number of segments, among the plans of least beam-on time"],
        ["keep_beam_on_time", "True"],
    ]
    assert rules[0][0] == "min_opening=2"
    assert entries == [["", "0", "1", "2"], ["0", "1", "3", "2"], ["1", "2", "0", "1"]]
    shades = re.findall(r"rgba\(.*?,([\d.]+)\)", problem._repr_html_())
    assert list(map(float, shades)) == [0.2, 0.6, 0.4, 0.4, 0, 0.2]


def test_each_built_in_problem_words_its_own_objective():
    problems = [kind(MAP, **NEEDED.get(name, {})) for name, kind in PROBLEMS.items()]
    objectives = {tables(one)[0][0][1] for one in [*problems, mlcseg.Problem(MAP)]}
    assert len(objectives) == len(problems) + 1
    assert "leaf" not in text(mlcseg.ClosestVector([[1, 0]], [0, 0]))


def test_a_subclass_keeps_the_words_of_its_base_only_if_it_keeps_the_objective():
    class Renamed(MinBeamOnTime):
        pass

    assert tables(Renamed(MAP)) == tables(MinBeamOnTime(MAP))
    assert tables(Scaled(MAP))[0] == [
        ["minimises", "the value of Scaled.objective"],
        ["factor", "0.5"],
    ]
    assert tables(Priced(MAP))[0][:2] == [
        ["minimises", "the value of Priced.linear_cost"],
        ["prices", "(0.5, 1.25)"],
    ]


def test_a_collimator_explains_each_rule_with_its_values():
    assert "moves freely" in text(Collimator())
    values = {"overtravel": (7, 4), "min_field": (5, 1, 9), "max_leaf_distance": 0}
    values |= {"min_opening": 6, "min_weight": 2.5}
    (rows,) = tables(Collimator(**dict.fromkeys(BUILT_IN_RULES, True) | values, custom=MaxArea(3)))
    meanings = dict(rows)
    assert len(set(meanings.values())) == len(BUILT_IN_RULES) + 1
    assert "blocks of 5 columns by 1 row," in meanings["min_field=(5, 1, 9)"]
    assert re.findall(r"\d", meanings["overtravel=(7, 4)"]) == ["7", "4"]
    assert "at most 0 columns" in meanings["max_leaf_distance=0"]
    assert meanings["MaxArea(bixels=3)"].startswith("A rule of your own")


@pytest.mark.parametrize("rule", BUILT_IN_RULES.values(), ids=BUILT_IN_RULES)
def test_the_help_of_a_rule_names_each_of_its_values(rule):
    assert (rule.metavar is None) == (rule.value_type is bool)
    assert set((rule.metavar or "").split()) <= set(re.findall(r"\w+", rule.help))


def test_the_text_of_users_stays_text():
    @dataclass(frozen=True)
    class Labelled(mlcseg.Rule):
        __doc__ = f"A rule {MARKUP}\n\nDetails that are left out."
        label: str

        def allows(self, segment):
            return True

    kind = type(MARKUP, (Priced,), {"__doc__": f"A problem {MARKUP}"})
    shown = text(kind(MAP, Collimator(custom=[Labelled(MARKUP)]), prices=MARKUP))
    assert shown.count(MARKUP) == 5
    assert "Details" not in shown
    assert MARKUP in text(Segment(MARKUP, (0,), (1,)))
    assert "<script" not in facts_table({MARKUP: MARKUP})


@pytest.mark.parametrize("layers", [1, 2])
def test_the_pictures_of_a_plan_are_its_segments(layers):
    random = np.random.default_rng(layers)
    banks = [*np.sort(random.integers(0, 6, (2, 8, 4)), axis=0)]
    banks += [*np.sort(random.integers(0, 5, (2, 8, 5)), axis=0)] * (layers - 1)
    plan = Plan(range(1, 9), *banks, scale=2)
    assert np.array_equal([open_bixels(one) for one in pictures(plan)], plan.shapes(5))
    assert tables(plan) == [[["beam-on time", "18"], ["segments", "8"]]]
    assert "[2] weight 1.5" in text(plan)
    (alone,) = map(open_bixels, pictures(plan[2]))
    assert np.array_equal(alone, plan.shapes(alone.shape[1] if layers == 1 else 5)[2])


def test_a_sliding_window_shows_the_path_of_each_leaf():
    plan = Trajectories([0, 1, 4], [[0], [0], [2]], [[0], [2], [2]], dose_rate=3)
    ((_, left, right),) = pictures(plan)
    assert "0.0,0.0 0.0,25.0 100.0,100.0" in left.get("points")
    assert "0.0,0.0 100.0,25.0 100.0,100.0" in right.get("points")
    assert ["beam-on time", "12"] in tables(plan)[0]


def test_a_combination_lists_the_generators_that_it_uses():
    assert tables(Combination([0, 5, 0]))[1] == [["generator 1", "coefficient 5"]]


@pytest.mark.parametrize(
    ("thing", "count"),
    [
        (Plan.empty(3), 0),
        (Combination([]), 0),
        (Combination([2])[0], 0),
        (Segment(1, (0, 0), (1,)), 0),
        (Plan([-1], [[3, -2]], [[-1, -5]]), 1),
        (Trajectories([0], [[0]], [[0]], 1), 1),
    ],
    ids=repr,
)
def test_an_empty_or_invalid_plan_is_shown_too(thing, count):
    assert len(pictures(thing)) == count


def many_segments():
    left = np.arange(100_000 * 3, dtype=np.int16).reshape(-1, 3) % 2000
    return Plan(np.ones(len(left), int), left, left + 2000)


def long_paths():
    times = np.arange(5000.0)
    return Trajectories(times, *[np.tile(times[:, np.newaxis], 30)] * 2, 1)


@pytest.mark.parametrize(
    ("make", "notice"),
    [
        (lambda: MinBeamOnTime(np.eye(1000, 4096)), "one row in 40 and one column in 164 are"),
        (lambda: Priced([[1]], prices=list(range(10**5))), "5, ...]"),
        (many_segments, "first 24 of 100,000 segments"),
        (lambda: Segment(1, (0, 9) * 2048, (4096, 99) * 2048), "one row in 103"),
        (long_paths, "first 24 of 30 rows"),
        (lambda: Combination(np.ones(10**5)), "first 20 of 100,000"),
        (lambda: Collimator(custom=map(MaxArea, range(1000))), "first 40 of 1,000"),
    ],
)
def test_a_large_display_stays_small_and_says_what_it_leaves_out(make, notice):
    assert len((thing := make())._repr_html_()) < 100_000
    assert notice in text(thing)


@pytest.mark.parametrize(
    ("thing", "expected"),
    [
        (Segment(2, (0,), (1,)), "Segment(weight=2, left=(0,), right=(1,))"),
        (Segment(2, (0,), (1,), (0,), (1,)), "right=(1,), top=(0,), bottom=(1,))"),
        (Plan([2], [[0]], [[1]]), "<Plan of 1 segment, beam-on time 2>"),
        (Combination([0, 2, 1]), "<Combination of 2 of 3 generators, beam-on time 3>"),
        (mlcseg.WithinTolerance(MAP, tolerance=2), "(), tolerance=2, minimize_change=True)"),
        (mlcseg.ClosestMatrix(MAP, cap=MAP, lower=0), "norm=1, lower=0)"),
        (mlcseg.ClosestMatrix(MAP, cap=MAP), "(<2×3 map>, Collimator(), cap=<2×3 array>, "),
        (mlcseg.ClosestVector([[1, 0]], [1, 2]), "ClosestVector(<target of length 2>, change"),
        (mlcseg.PenumbraFit(MAP), "Collimator(), decline='linear', width=2, leakage=0, scale=10)"),
        (Priced(MAP, prices=len, rebate=np.int64(3)), "prices=<function len>, rebate=3, slack=0)"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_plain_text(thing, expected):
    assert expected in repr(thing)


@pytest.mark.slow
def test_a_display_imports_no_large_library():
    program = """
import sys, mlcseg
for thing in mlcseg.MinSegments([[1]]), mlcseg.Plan([1], [[0]], [[1]]), mlcseg.Collimator():
    thing._repr_html_()
print(*{"matplotlib", "pandas", "numba", "pyomo"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", program]).strip() == b""
