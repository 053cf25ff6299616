"""The closest map of at most K segments, against exhaustive search and the formulations."""

from dataclasses import replace
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
import own
from cases import backends, known_maps, label, matrices, needs_data, sample, solve_until_ctrl_c
from exhaustive_terms import closest_in_budget
from mixes import FOR_REAL_MAPS, drawn_rules, mixes
from mlcseg import ClosestMatrix, Collimator, InputError, MinSegments, Plan, PlanError
from mlcseg_solvers.algorithms.budget import branching, search
from mlcseg_solvers.algorithms.budget.box_bounds import Row, row_bounds
from mlcseg_solvers.algorithms.budget.row_program import open_subsets

ARGUMENTS = [
    {},
    {"norm": 2},
    {"cap": 1},
    {"change_weight": 2, "beam_on_weight": 1.5},
    {"cap": 2, "norm": 2, "beam_on_weight": 1},
    {"cap": 1, "change_weight": 0, "beam_on_weight": 1},
]
QUICK_MIXES = mixes(1)[:4] + mixes(2)[3:20:9]
every_mix = pytest.mark.parametrize(
    "names",
    [
        pytest.param(names, marks=() if names in QUICK_MIXES else pytest.mark.slow)
        for names in mixes(1, 2, 8) + mixes(3)[::3]
    ],
    ids="+".join,
)


def tiny_problem(names, random, **more_rules):
    shape = [(2, 3), (3, 2)][random.integers(2)]
    rules = drawn_rules(names, shape, random) | more_rules
    if random.random() < 0.25:
        rules["min_weight"] = 2
    arguments = ARGUMENTS[random.integers(len(ARGUMENTS))]
    a, budget = random.integers(0, 5, shape), int(random.integers(1, 3))
    return ClosestMatrix(a, Collimator(**rules), max_segments=budget, **arguments)


def random_for(names, seed=0):
    return np.random.default_rng([seed, *map(list(FOR_REAL_MAPS).index, names)])


def assert_agrees(problem, *method):
    result, expected = mlcseg.solve(problem, *method), closest_in_budget(problem)
    case = problem, problem.a, result
    assert result.status == ("infeasible" if expected is None else "optimal"), case
    assert result.objective == (expected and pytest.approx(expected)), case


@settings(max_examples=settings().max_examples // 2)
@given(matrices(2, 3, 5), st.integers(1, 3), st.sampled_from(ARGUMENTS), st.integers(1, 3))
def test_free_leaves_agree_with_exhaustive_search(a, budget, arguments, lightest):
    rules = Collimator(min_weight=lightest) if lightest > 1 else None
    budget = min(budget, 2) if a.size > 4 else budget
    assert_agrees(ClosestMatrix(a, rules, max_segments=budget, **arguments), "budget-search")


@given(matrices(1, 6, 9), st.integers(1, 2), st.data())
def test_a_box_is_bounded_by_each_of_its_points(a, norm, data):
    weights = st.lists(st.integers(1, 6), min_size=3, max_size=3)
    least, most = np.sort([data.draw(weights), data.draw(weights)], axis=0)[:, np.newaxis]
    points = np.array(list(np.ndindex(*(most - least + 1)[0]))) + least
    for row in Row.all_of(ClosestMatrix(a, cap=3, norm=norm)):
        exact = row_bounds(row, points, points, open_subsets(3), 1, 32)
        assert row_bounds(row, least, most, open_subsets(3), 1, 32)[0] <= exact.min()
        assert (row_bounds(row, points, points, open_subsets(3), 4, 32) <= exact).all()


def test_branching_finds_the_best_of_all_weights(monkeypatch):
    monkeypatch.setattr(search, "evolve", lambda *_: None)
    problem = ClosestMatrix(sample(), max_segments=4)
    points = np.array(list(combinations_with_replacement(range(1, 21), 4)))
    changes = sum(
        row_bounds(row, points, points, open_subsets(4), 1, 128) for row in Row.all_of(problem)
    )
    for room in (10**9, 0):  # best first, and depth first
        tuning = replace(branching.TUNING, most_bytes_best_first=room)
        monkeypatch.setattr(branching, "TUNING", tuning)
        result = mlcseg.solve(problem)
        assert (result.status, result.objective) == ("optimal", changes.min())


@pytest.mark.parametrize("norm", [1, 2])
def test_entries_too_large_for_a_lane_are_still_proved(norm):
    a = np.array([[3, 9, 4, 0], [7, 2, 8, 5]]) * 4000 + np.array([[1, 0, 7, 0], [0, 3, 0, 2]])
    result = mlcseg.solve(ClosestMatrix(a, norm=norm, max_segments=1))
    weights = np.arange(1, a.max() + 1)[:, np.newaxis]
    spans = [(p <= np.arange(4)) & (np.arange(4) < q) for p in range(4) for q in range(p, 5)]
    changes = sum(
        np.min([(abs(weights * span - row) ** norm).sum(axis=1) for span in spans], axis=0)
        for row in a
    )
    assert (result.status, result.objective) == ("optimal", changes.min())


@every_mix
def test_auto_agrees_with_exhaustive_search(names):
    assert_agrees(tiny_problem(names, random_for(names)))


@pytest.mark.slow
@every_mix
def test_the_formulations_agree_with_exhaustive_search(names):
    problem = tiny_problem(names, random_for(names, 1))
    assert_agrees(problem, "highs", "segment-indexed")
    assert_agrees(problem, "highs", "enumerated")


@pytest.mark.slow
@every_mix
def test_the_search_agrees_without_its_exact_model(names, monkeypatch):
    monkeypatch.setattr(search, "exact_formulation", lambda problem: None)
    problem = tiny_problem(names, random_for(names, 2))
    result, expected = mlcseg.solve(problem, time_limit=2), closest_in_budget(problem)
    if expected is None:
        assert result.plan is None
    else:
        assert result.bound <= expected == pytest.approx(result.objective), (problem, problem.a)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        {"rotation": True},
        {"rotation": True, "collision": True},
        {"dual_layer": True},
        {"dual_layer": True, "collision": True},
        {"custom": [own.MaxArea(2)]},
        {"custom": [own.OnlyAllows(2)], "collision": True},
        {"custom": [own.Weights(2, 3)], "one_way": True},
        {"custom": [own.EvenLeftLeaves(), own.MinArea(3)]},
    ],
    ids=label,
)
@pytest.mark.parametrize("seed", range(4))
def test_two_directions_and_own_rules_agree_with_exhaustive_search(rules, seed):
    assert_agrees(tiny_problem((), np.random.default_rng(seed), **rules))


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["rotation", "dual_layer"])
@pytest.mark.parametrize("seed", range(6))
def test_the_model_of_two_layers_agrees_with_exhaustive_search(direction, seed):
    problem = tiny_problem((), np.random.default_rng(seed), **{direction: True})
    assert_agrees(problem, "highs", "layers-indexed")


def test_a_back_ends_tolerance_does_not_spoil_a_proof():
    a, rules = [[2], [1], [2]], Collimator(connected=True)
    assert_agrees(ClosestMatrix(a, rules, beam_on_weight=0.3, norm=2, max_segments=2))


def test_a_search_without_a_plan_ends_with_its_model():
    rules = Collimator(custom=[own.OnlyAllows(1)])
    problem = ClosestMatrix([[2, 2, 2]], rules, lower=[[1, 1, 1]], max_segments=1)
    result = mlcseg.solve(problem, time_limit=None)
    assert (result.status, "give cap or upper" in result.notes[0]) == ("unknown", True)


@pytest.mark.parametrize("solver", backends())
def test_each_back_end_keeps_the_budget(solver):
    assert_agrees(ClosestMatrix([[3, 1, 4], [0, 5, 2]], max_segments=2), solver)


def test_a_list_of_segments_keeps_the_budget():
    listed = [[[1, 0, 0]], [[0, 1, 0]], [[0, 0, 1]], [[0, 1, 1]]]
    changes = [
        mlcseg.solve(ClosestMatrix([[4, 2, 3]], segments=listed, max_segments=k)).objective
        for k in (1, 2, 3)
    ]
    assert changes == [5, 1, 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        *({name: value} for name, value in FOR_REAL_MAPS.items()),
        FOR_REAL_MAPS,
        {"collision": True, "min_weight": 3},
        {"rotation": True},
        {"custom": [own.OnlyAllows(40)]},
    ],
    ids=label,
)
def test_under_rules_the_free_optimum_is_the_bound_and_the_plan_is_near(rules):
    a = sample()
    rules = rules | ({"overtravel": (8, 3)} if "overtravel" in rules else {})
    free = mlcseg.solve(ClosestMatrix(a, max_segments=4)).objective
    result = mlcseg.solve(ClosestMatrix(a, Collimator(**rules), max_segments=4), time_limit=2)
    assert result.bound >= free or "rotation" in rules
    assert result.objective < a.sum() / 3


@pytest.mark.parametrize("rules", [{}, {"collision": True}], ids=label)
def test_the_change_is_zero_from_the_fewest_segments_on(rules):
    a, rules = sample(levels=6), Collimator(**rules)
    fewest = mlcseg.solve(MinSegments(a, rules, keep_beam_on_time=False)).objective
    for budget in (fewest, fewest + 1, 10**9):
        result = mlcseg.solve(ClosestMatrix(a, rules, max_segments=budget))
        assert (result.status, result.objective) == ("optimal", 0)
    short = mlcseg.solve(ClosestMatrix(a, rules, max_segments=fewest - 1), time_limit=1)
    assert short.bound > 0


@pytest.mark.slow
@needs_data
def test_four_segments_are_proved_on_the_real_maps():
    for a, _ in known_maps():
        assert mlcseg.solve(ClosestMatrix(a, max_segments=4)).status == "optimal"


def test_the_curve_falls_to_zero_and_holds_the_plans():
    a = sample(levels=6)
    curve = mlcseg.budget_curve(a, max_segments=7)
    assert curve.max_segments.tolist() == [*range(1, 8)]
    assert all(later < earlier or not later for earlier, later in pairwise(curve.change))
    assert (curve.change.iloc[-1], set(curve.status)) == (0, {"optimal"})
    for point in curve.itertuples():
        mlcseg.verify(ClosestMatrix(a, max_segments=point.max_segments), point.plan)
        assert abs(point.plan.delivered(a.shape[1]) - a).sum() == point.change


def test_the_curve_says_where_a_cap_needs_more_segments():
    curve = mlcseg.budget_curve([[5, 0, 5]], max_segments=2, cap=1)
    assert curve.status.tolist() == ["infeasible", "optimal"]


def test_a_subclass_keeps_its_budget():
    class Halved(ClosestMatrix):
        def objective(self, plan):
            return super().objective(plan) / 2

    assert mlcseg.solve(Halved([[4, 0, 2]], max_segments=1)).objective == 1


@pytest.mark.slow
@pytest.mark.parametrize("side", [60, 200])
def test_a_large_map_gets_a_plan_within_the_limit(side):
    a = mlcseg.generate("smooth", rows=side, columns=side, levels=100, seed=0).problem.a
    for rules in (None, Collimator(collision=True)):
        result = mlcseg.solve(ClosestMatrix(a, rules, max_segments=8), time_limit=3)
        assert result.objective < a.sum() / 3


@pytest.mark.slow
def test_ctrl_c_gives_the_best_plan_so_far():
    problem = ClosestMatrix(sample("tg119_5mm_g000", 100), max_segments=8)
    mlcseg.solve(problem, time_limit=0.3)
    result = solve_until_ctrl_c(problem, after=1)
    assert (result.status, result.stopped) == ("feasible", "interrupt")


@pytest.mark.parametrize("budget", [0, -1, 1.5, "3", True])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises(InputError, match=r"max_segments is .*give an integer from 1"):
        ClosestMatrix([[1]], max_segments=budget)
    with pytest.raises(InputError, match="max_segments is"):
        mlcseg.budget_curve([[1]], max_segments=budget)


def test_the_verifier_counts_the_segments():
    plan = Plan([1, 1], [[0], [0]], [[1], [2]])
    mlcseg.verify(ClosestMatrix([[2, 1]], max_segments=2), plan)
    with pytest.raises(PlanError, match="2 segments, more than max_segments=1"):
        mlcseg.verify(ClosestMatrix([[2, 1]], max_segments=1), plan)
