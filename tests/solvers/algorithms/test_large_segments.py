"""Large and connected segments: the rules, pricing, the thesis's methods and the tuned solver."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from cases import backends, sample
from mlcseg import ClosestMatrix, Collimator, InputError, Plan, PlanError, Run
from mlcseg_models.machine.networks.field_size import large_enough
from mlcseg_solvers.algorithms.large_segments.annealing import anneal
from mlcseg_solvers.algorithms.large_segments.clinical import forced_zeros
from mlcseg_solvers.algorithms.large_segments.kiesel_columns import generate
from mlcseg_solvers.algorithms.large_segments.masters import SquaresMaster
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer

LARGE = Collimator(min_field=(3, 3, 3), connected=True)
FIELDS = st.sampled_from(
    [(1, 1, 1), (2, 1, 1), (1, 1, 3), (2, 1, 2), (1, 2, 2), (2, 2, 2), (2, 2, 3)]
)
RULES = st.fixed_dictionaries(
    {"min_field": FIELDS, "connected": st.booleans()},
    optional={
        "overtravel": st.sampled_from([(1, 1), (2, 0), (1, 2)]),
        "min_opening": st.integers(2, 3),
    },
)


@cache
def allowed_shapes(*rules):
    segments = exhaustive.allowed_segments(np.ones((4, 3), int), dict(rules), closed_anywhere=False)
    return np.array([exhaustive.exposure(segment, 3) for segment in segments])


def plan_of(text):
    shape = np.array([[c == "#" for c in row] for row in text.split()])
    left = shape.argmax(axis=1)
    return shape, Plan([1], [left], [left + shape.sum(axis=1)])


@pytest.mark.parametrize(
    ("text", "rules", "fault"),
    [
        ("###. ##.. ##..", {"min_field": (2, 2, 2)}, "an open area"),
        ("#### #### .### #### ####", {"min_field": (2, 2, 2)}, "a closed area"),
        ("##.. ##.. .##. .##.", {"min_field": (2, 2, 2)}, "share fewer than 2"),
        ("##.. ##.. ....", {"min_field": (2, 2, 3)}, "fewer than 3 consecutive"),
        ("#. .#", {"connected": True}, "falls into parts"),
        ("#. .. #.", {"connected": True}, "falls into parts"),
    ],
)
def test_the_verifier_checks_each_condition(text, rules, fault):
    shape, plan = plan_of(text)
    with pytest.raises(PlanError, match=fault):
        mlcseg.verify(ClosestMatrix(shape, Collimator(**rules)), plan)


@settings(max_examples=300)
@given(st.integers(0, 10**6), FIELDS, st.booleans())
def test_the_verifier_and_the_solvers_agree_with_the_definition(seed, min_field, connected):
    random = np.random.default_rng(seed)
    leaves = np.sort(random.integers(0, 6, (7, 2)))[np.sort(random.integers(0, 4, 7))]
    rules, a = {"min_field": min_field, "connected": connected}, np.ones((7, 5), int)
    expected = exhaustive.obeys(leaves.tolist(), a, rules)
    left, right = leaves.T[:, np.newaxis]
    assert large_enough(left, right, 5, Collimator(**rules)).item() == expected
    try:
        mlcseg.verify(ClosestMatrix(a, Collimator(**rules)), Plan([1], left, right))
    except PlanError:
        assert not expected
    else:
        assert expected


@pytest.mark.slow
@settings(max_examples=40)
@given(RULES, st.integers(0, 999))
def test_pricing_faces_enumeration(rules, seed):
    a, prices = np.ones((4, 3), int), np.random.default_rng(seed).normal(size=(4, 3))
    problem = ClosestMatrix(a, Collimator(**rules))
    best = (allowed_shapes(*rules.items()) * prices).sum(axis=(1, 2)).max()
    pricer = Pricer(problem)
    relaxed, found = pricer.relaxed(prices), pricer.allowed(prices)
    assert relaxed.worths(prices).max() >= best - 1e-9 >= found.worths(prices).max() - 2e-9
    if rules["min_field"][1] == 1 or (rules["connected"] and "min_opening" not in rules):
        assert relaxed.worths(prices).max() == pytest.approx(best)
        assert found.worths(prices).max() == pytest.approx(best)
    heuristic = [pricer.by_unions(prices, Run())] if rules.get("overtravel") != (1, 2) else []
    for left, right in (found, *heuristic):
        mlcseg.verify(problem, Plan(np.ones(len(left), int), left, right))


@pytest.mark.slow
@given(RULES, st.sampled_from([1, 2]), st.sampled_from([3, 5000]), st.integers(0, 99))
def test_annealing_keeps_every_segment_valid(rules, norm, largest, seed):
    a = np.random.default_rng(seed).integers(0, largest, (9, 7))
    problem = ClosestMatrix(a, Collimator(**rules), beam_on_weight=seed % 3, norm=norm)
    plan = anneal(problem, Plan.empty(9), 20_000, seed, 1, Run())
    mlcseg.verify(problem, plan)
    assert problem.objective(plan) <= problem.objective(Plan.empty(9))


@pytest.mark.parametrize("overtravel", [(1, 1), (2, 0), (3, 2), (1, 2)])
def test_annealing_closes_rows_within_the_leaves_reach(overtravel):
    for seed in range(20):
        a = np.random.default_rng(seed).integers(0, 5000, (9, 7))
        problem = ClosestMatrix(a, Collimator(min_field=(1, 1, 1), overtravel=overtravel))
        plan = anneal(problem, Plan.empty(9), 20_000, seed, 1, Run())
        assert plan.left.max() <= overtravel[0]
        assert plan.right.min() >= overtravel[1]


def test_the_clinical_heuristic_follows_the_example_of_the_thesis():
    problem = ClosestMatrix([[1, 1, 2, 1, 1]] * 2, Collimator(min_field=(3, 2, 2), connected=True))
    result = mlcseg.solve(problem, "kiesel-clinical")
    assert (result.total_change, result.plan[0].right) == (0, (3, 3))


def test_no_row_is_copied_over_a_forced_zero():
    a = np.array([[1, 1], [1, 1], [0, 0]])
    assert forced_zeros(a, 1, 1).tolist() == (a == 0).tolist()
    result = mlcseg.solve(ClosestMatrix(a, Collimator(min_field=(1, 1, 3))), "kiesel-clinical")
    assert not result.delivered[2].any()


def test_algorithm_7_records_what_it_adds():
    result = mlcseg.solve(
        ClosestMatrix([[3]], Collimator(connected=True), norm=2), "kiesel-columns"
    )
    assert (result.status, result.beam_on_time) == ("optimal", 3)


@pytest.mark.parametrize("master", backends("highs", "cbc", "glpk"))
@pytest.mark.parametrize("norm", [1, 2])
def test_any_back_end_runs_the_master(master, norm):
    a = np.random.default_rng(0).integers(0, 5, (3, 4))
    problem = ClosestMatrix(a, Collimator(min_field=(2, 1, 2)), beam_on_weight=1, norm=norm)
    lp = mlcseg.solve(problem, "highs", "enumerated", relax=True).bound
    for options in ({}, {"master": master}):
        result = mlcseg.solve(problem, "kiesel-columns", options=options)
        assert result.bound == np.ceil(lp - 1e-6)
        assert result.objective <= 1.5 * lp


def test_users_can_price_for_themselves():
    def single_bixels(weights):
        return [np.arange(weights.size).reshape(weights.shape) == weights.argmin()]

    problem = ClosestMatrix([[1, 2], [3, 0]], Collimator(connected=True))
    result = mlcseg.solve(problem, "kiesel-columns", options={"pricing": single_bixels})
    assert (result.total_change, result.beam_on_time) == (0, 6)
    with pytest.raises(InputError, match="breaks connected"):
        mlcseg.solve(problem, "kiesel-columns", options={"pricing": lambda weights: [np.eye(2)]})


@pytest.mark.parametrize("weight", [0, 5])
def test_auto_is_no_worse_than_the_methods_of_the_thesis(weight):
    problem = ClosestMatrix(sample(), LARGE, beam_on_weight=weight)
    best = mlcseg.solve(problem, time_limit=3)
    assert 0 < best.bound <= best.objective
    for method in (["kiesel-clinical"], ["kiesel-columns"], ["highs", "rectangles"]):
        other = mlcseg.solve(problem, *method, time_limit=2)
        assert other.bound <= best.objective <= other.objective


def test_the_search_keeps_the_few_segments_of_an_exact_clinical_plan():
    problem = ClosestMatrix(sample("tg119_5mm_g000"), Collimator(connected=True))
    best, clinical = (
        mlcseg.solve(problem, name) for name in ("anneal-and-price", "kiesel-clinical")
    )
    assert best.objective == clinical.objective == 0
    assert len(best.plan) <= len(clinical.plan)


@pytest.mark.parametrize(
    ("min_field", "message"),
    [
        ((4, 1, 1), "the map is 2×3"),
        ((1, 1, 3), "the map is 2×3"),
        ((1, 2, 1), "total"),
        (3, "three"),
    ],
)
def test_a_field_that_cannot_be_is_refused(min_field, message):
    with pytest.raises(InputError, match=message):
        ClosestMatrix(np.ones((2, 3)), Collimator(min_field=min_field))


@pytest.mark.parametrize("rules", [{"connected": True}, {"min_field": (1, 1, 1)}])
@pytest.mark.parametrize("solver", ["auto", "kiesel-columns"])
def test_wide_rows_need_not_overlap_widely(rules, solver):
    a, wide = [[1, 1, 1, 0, 0], [0, 0, 1, 1, 1]], Collimator(min_opening=3, **rules)
    result = mlcseg.solve(ClosestMatrix(a, wide, beam_on_weight=1), solver)
    assert (result.status, result.objective) == ("optimal", 1)


@pytest.mark.parametrize(("weight", "value"), [(0, 2 / 3), (1, 11 / 12)])
def test_the_master_for_squares_is_the_quadratic_program(weight, value):
    problem = ClosestMatrix([[0, 1, 0]], Collimator(min_opening=3), beam_on_weight=weight, norm=2)
    master = SquaresMaster(problem, mlcseg.Run())
    assert generate(master, Pricer(problem).allowed)
    assert master.value == pytest.approx(value)
