"""Every mix of the rules on one layer, against exhaustive search; and the properties of auto."""

from functools import partial

import numpy as np
import pytest

import exhaustive
import mlcseg
from cases import sample, solve_until_ctrl_c
from mixes import FOR_REAL_MAPS, PROBLEMS, drawn_rules, mixes, problems_for
from mlcseg import ClosestMatrix, Collimator, MinBeamOnTime, PenumbraFit, Plan, WithinTolerance
from mlcseg_models.problems.penumbra.problem import integrals_of
from mlcseg_solvers.algorithms.mixes import search
from mlcseg_solvers.algorithms.segments.bounds import fewest_segments

SOME_MIXES = mixes(1)[-2:] + mixes(2)[2::5] + mixes(3)[1::12] + mixes(8)
every_mix = pytest.mark.parametrize(
    "names",
    [
        pytest.param(names, marks=() if names in SOME_MIXES else pytest.mark.slow)
        for names in mixes(1, 2, 3, 7, 8)
    ],
    ids="+".join,
)


def random_for(names, seed=0):
    return np.random.default_rng([seed, *map(list(FOR_REAL_MAPS).index, names)])


def tiny_case(names, random, shapes):
    """Half of the maps are sums of allowed segments, since few others can be delivered."""
    shape = shapes[random.integers(len(shapes))]
    rules, a = drawn_rules(names, shape, random), random.integers(0, 3, shape)
    untied = {name: x for name, x in rules.items() if name != "tongue_and_groove"}
    if random.random() < 0.5 and (allowed := exhaustive.allowed_segments(a, untied, True)):
        chosen = random.integers(len(allowed), size=2)
        a = sum(exhaustive.exposure(allowed[k], shape[1]) for k in chosen)
    return a, rules


def optimum(problem):
    if not isinstance(problem, PenumbraFit):
        return exhaustive.optimum(problem)
    maps = exhaustive.reachable_maps(problem.a, problem.collimator.to_dict(), 4)
    return min(integrals_of(problem).error(np.reshape(b, problem.shape)) for b in maps)


def assert_auto_agrees(problem):
    result = mlcseg.solve(problem)
    expected, case = optimum(problem), (problem, problem.a, result)
    if expected is None:
        assert result.status == "infeasible", case
        return
    assert result.objective == pytest.approx(expected), case
    assert result.bound <= expected + 1e-9, case
    assert result.status == "optimal" or isinstance(problem, PenumbraFit), case
    if isinstance(problem, WithinTolerance):
        assert result.total_change == exhaustive.approximate_optimum(problem)[1], case


@every_mix
def test_auto_agrees_with_exhaustive_search(names):
    random = random_for(names)
    for name, kind in problems_for(names).items():
        is_quick = name in ("beam-on", "segments", "segments alone", "treatment")
        shapes = [(3, 2), (2, 3)] if is_quick else [(2, 2), (2, 2), (3, 1)]
        a, rules = tiny_case(names, random, shapes)
        assert_auto_agrees(kind(a, Collimator(**rules)))


@every_mix
def test_the_search_agrees_without_its_exact_model(names, monkeypatch):
    monkeypatch.setattr(search, "exact_formulation", lambda problem: None)
    random = random_for(names, 1)
    for name in ("beam-on", "tolerance", "capped", "squares"):
        a, rules = tiny_case(names, random, [(3, 2), (2, 3)] + [(3, 3)] * ("one_way" not in names))
        problem = PROBLEMS[name](a, Collimator(**rules))
        result, listed = (
            mlcseg.solve(problem, "mix-search"),
            mlcseg.solve(problem, "highs", "enumerated"),
        )
        case = problem, a, result, listed
        assert result.objective == listed.objective, case
        if result.plan is not None and name == "tolerance":
            assert result.change_bound <= listed.total_change == result.total_change, case
        if name == "beam-on" or result.status == "infeasible":
            assert result.status == listed.status, case


@pytest.mark.slow
@every_mix
def test_degenerate_maps(names):
    random = random_for(names)
    for a in ([[0]], [[3]], [[0, 0], [0, 0]], [[1, 2, 1]], [[2], [1], [2]]):
        rules = drawn_rules(names, np.shape(a), random)
        for kind in problems_for(names).values():
            assert_auto_agrees(kind(a, Collimator(**rules)))


@pytest.mark.parametrize("a", [[[0]], [[0, 0], [0, 0]]], ids=str)
@pytest.mark.parametrize("names", mixes(1), ids="+".join)
def test_every_method_takes_a_map_that_may_get_no_dose(a, names):
    rules = Collimator(**drawn_rules(names, np.shape(a), random_for(names)))
    for problem in (WithinTolerance(a, rules, 0), ClosestMatrix(a, rules, cap=0, norm=2)):
        for one in (
            mlcseg.methods(problem).query("formulation == '' or solver == 'highs'").itertuples()
        ):
            assert mlcseg.solve(problem, one.solver, one.formulation or None).objective == 0, one


def test_only_a_penumbra_with_tongue_and_groove_is_refused():
    a, refused = sample("tg119_5mm_g000"), []
    for names in mixes(*range(1, 9)):
        rules = Collimator(**{name: FOR_REAL_MAPS[name] for name in names})
        for name, kind in (
            PROBLEMS.items() if len(names) < 3 else [("tolerance", PROBLEMS["tolerance"])]
        ):
            try:
                assert mlcseg.solve(kind(a, rules), time_limit=0).status
            except mlcseg.InputError as error:
                refused.append((name, "tongue_and_groove" in names, "compares" in str(error)))
    assert refused == [("penumbra", True, True)] * 8


@pytest.mark.slow
@pytest.mark.parametrize("names", mixes(1, 2, 8), ids="+".join)
def test_a_real_map_is_answered_and_mild_rules_change_no_dose(names):
    a, rules = sample("tg119_5mm_g000"), Collimator(**{name: FOR_REAL_MAPS[name] for name in names})
    for name, kind in problems_for(names).items():
        result = mlcseg.solve(kind(a, rules), time_limit=0.2)
        assert result.status != "unknown", name
        if name == "closest" and not {"min_opening", "overtravel", "min_field"}.intersection(names):
            assert result.objective == 0


@pytest.mark.slow
@pytest.mark.parametrize("names", mixes(1, 2, 8), ids="+".join)
def test_simpler_problems_do_no_better(names):
    """The second map is the nearest to the first that can be delivered."""
    a = sample("tg119_10mm_g000", levels=4)[2:8, 2:8]
    values = FOR_REAL_MAPS | {"overtravel": (4, 2), "max_leaf_distance": 2}
    rules = Collimator(**{name: values[name] for name in names})
    kinds = problems_for(names) | {"squares": partial(ClosestMatrix, norm=2)}
    pairs = [(name, "beam-on") for name in ("treatment", "tolerance", "closest", "capped")]
    pairs += [("closest", "tolerance"), ("segments alone", "segments"), ("penumbra", "squares")]
    for b in (a, mlcseg.solve(ClosestMatrix(a, rules)).delivered):
        results = {
            name: mlcseg.solve(kind(b, rules), time_limit=10) for name, kind in kinds.items()
        }
        for richer, simpler in pairs:
            if richer in results and (plan := results[simpler].plan) is not None:
                problem = results[richer].problem
                mlcseg.verify(problem, plan)
                assert results[richer].objective <= problem.objective(plan) + 1e-9, richer


def test_a_tolerance_does_no_worse_than_exact_delivery():
    a, rules = sample("tg119_5mm_g000"), Collimator(tongue_and_groove=True)
    result = mlcseg.solve(WithinTolerance(a, rules, 1, minimize_change=False), time_limit=20)
    assert (result.status, result.objective) == ("optimal", 44)  # the optimum of free leaves
    assert mlcseg.solve(WithinTolerance(a, None, 1)).objective == 44
    assert mlcseg.solve(MinBeamOnTime(a, rules)).objective == 51


@pytest.mark.slow
@pytest.mark.parametrize("leakage", [0, 0.02])
def test_a_penumbra_does_no_worse_than_ignoring_it(leakage):
    a, rules = sample("tg119_5mm_g000"), Collimator(min_opening=2)
    problem = PenumbraFit(a, rules, leakage=leakage)
    ignoring = mlcseg.solve(ClosestMatrix(a, rules, norm=2))
    result = mlcseg.solve(problem, time_limit=2)
    assert result.bound <= result.objective < problem.objective(ignoring.plan)


def test_a_penumbra_is_fitted_between_whole_targets_too():
    rules = Collimator(min_field=(2, 2, 2), max_leaf_distance=1)
    problem = PenumbraFit([[0.3, 0.9, 0.2], [1.4, 0.6, 0.1]], rules, scale=2, width=1)
    maps = exhaustive.reachable_maps(problem.a, rules.to_dict(), 5)
    least = min(integrals_of(problem).error(np.reshape(b, (2, 3)) / 2) for b in maps)
    result = mlcseg.solve(problem)
    assert result.objective == pytest.approx(least)
    assert mlcseg.solve(PenumbraFit(problem.samples, width=1)).bound < result.bound <= least


def test_collision_and_connected_change_no_dose():
    rules = Collimator(collision=True, connected=True)
    result = mlcseg.solve(ClosestMatrix(sample("tg119_5mm_g000"), rules))
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize("kind", ["beam-on", "tolerance", "closest", "treatment"])
def test_rules_that_leave_single_columns_deliver_any_map(kind):
    a = np.random.default_rng(0).integers(0, 10**9, (6, 7))
    names = "collision", "tongue_and_groove", "one_way", "connected"
    rules = Collimator(max_leaf_distance=1, **dict.fromkeys(names, True))
    assert mlcseg.solve(PROBLEMS[kind](a, rules), time_limit=0.3).plan is not None


def test_each_area_of_a_map_needs_connected_segments_of_its_own():
    a = np.array([[1, 2, 0, 3], [0, 0, 0, 0], [2, 0, 1, 1]])
    assert fewest_segments(a, Collimator(connected=True)) == 2 + 1 + 1 + 1


def test_a_dive_takes_large_entries():
    a = 10**6 * np.array([[3, 0, 2], [1, 0, 2], [2, 5, 1], [0, 4, 1]]) + 1
    problem = MinBeamOnTime(a, Collimator(connected=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "exact_formulation", lambda problem: None)
        assert mlcseg.solve(problem).objective == mlcseg.solve(problem, "highs").objective


@pytest.mark.parametrize("cap", [None, 0])
def test_large_segments_deliver_a_map_that_can_be(cap):
    rules = Collimator(min_field=(1, 1, 1), connected=True)
    result = mlcseg.solve(ClosestMatrix(sample("tg119_5mm_g000", 1000), rules, cap))
    assert (result.status, result.objective) == ("optimal", 0)


def test_the_beam_on_time_gets_the_time_that_the_change_leaves():
    rules = Collimator(one_way=True, connected=True)
    result = mlcseg.solve(WithinTolerance(sample("tg119_5mm_g000"), rules, 0), time_limit=0.3)
    assert result.stopped == "time limit"


@pytest.mark.parametrize("kind", ["beam-on", "tolerance", "squares", "penumbra"])
def test_ctrl_c_and_a_start(kind):
    a, rules = sample("tg119_5mm_g000"), Collimator(one_way=True, connected=True)
    if kind == "penumbra":
        rules = Collimator(one_way=True, min_opening=2)
    problem = PROBLEMS[kind](a, rules)
    mlcseg.solve(problem, time_limit=0)
    first = solve_until_ctrl_c(problem, after=0.4)
    assert first.stopped == "interrupt"
    assert isinstance(first.plan, Plan)
    assert mlcseg.solve(problem, start=first.plan, time_limit=0.1).objective <= first.objective
