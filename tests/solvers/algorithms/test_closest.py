"""Closest vectors and matrices, and exact delivery under rules on single rows."""

import math
from itertools import product

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from cases import backends, known_maps, matrices, needs_data, sample
from mlcseg import ClosestMatrix, ClosestVector, Collimator, InputError, MinBeamOnTime
from mlcseg.files.results import verified_result
from mlcseg_solvers.algorithms.approximate.rounding import rounded

WIDE = Collimator(min_opening=3)
ROUNDINGS = ["engelbeen", "raghavan", "srinivasan", "doerr-wahlstrom"]
TRIANGLE = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
ROW_RULES = st.builds(
    Collimator,
    min_opening=st.none() | st.integers(1, 4),
    overtravel=st.none() | st.tuples(st.integers(0, 6), st.integers(0, 4)),
)
WIDE_MAPS = matrices(rows=3, columns=4).map(lambda a: np.pad(a, ((0, 0), (1, 2)), "reflect"))


def answer(problem, *method):
    result = mlcseg.solve(problem, *method)
    return result.status, result.objective


@pytest.mark.parametrize("solver", ["auto", "engelbeen-flow", "highs"])
@pytest.mark.parametrize(("cap", "change"), [(None, 2), (2, 2), (1, 3), (0, None)])
def test_the_example_of_the_paper(cap, change, solver):
    expected = "infeasible" if change is None else "optimal", change
    assert answer(ClosestMatrix([[1, 1, 4, 1, 1]], WIDE, cap), solver) == expected


def test_a_weight_on_beam_on_time_couples_the_rows():
    problem = ClosestMatrix([[1], [1]], Collimator(min_opening=1), None, 2, 3)
    assert answer(problem) == ("optimal", 3)
    with pytest.raises(InputError, match="solves each row on its own"):
        mlcseg.solve(problem, "engelbeen-flow")


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"min_opening": 3}, "row 1 needs an opening narrower"),
        ({"min_opening": 3, "collision": True}, "row 1 needs an opening narrower"),
        ({"overtravel": (1, 1)}, "row 1 rises beyond"),
        ({"overtravel": (4, 4)}, "row 1 falls before"),
    ],
)
def test_an_exact_problem_names_the_row_and_points_to_closest_matrix(rules, cause, solver):
    result = mlcseg.solve(MinBeamOnTime([[1] * 5, [1, 1, 4, 1, 1]], Collimator(**rules)), solver)
    assert result.status == "infeasible"
    assert cause in result.notes[0]
    assert "ClosestMatrix" in result.notes[0]


@needs_data
@pytest.mark.parametrize("solver", ["auto", "engelbeen-flow"])
def test_the_known_optima(solver):
    for a, known in known_maps():
        assert answer(ClosestMatrix(a, WIDE), solver) == (
            "optimal",
            int(known["min_opening_3_change"]),
        )


@pytest.mark.parametrize("solver", backends())
def test_back_ends_agree_on_a_real_map(solver):
    problem = ClosestMatrix(sample(), WIDE, beam_on_weight=2)
    assert answer(problem, solver) == answer(problem, solver, "lattice") == answer(problem)


@settings(max_examples=100)
@given(WIDE_MAPS, ROW_RULES, st.none() | st.integers(0, 4), st.sampled_from([0, 0, 0.3, 2]))
@pytest.mark.slow
def test_every_exact_solver_equals_the_lattice_model(a, rules, cap, beam_on_weight):
    problem = ClosestMatrix(a, rules, cap, 1, beam_on_weight)
    status, best = answer(problem, "highs", "lattice")
    table = mlcseg.methods(problem).query("formulation == '' and exact")
    for solver in table.solver:
        assert answer(problem, solver) == (status, pytest.approx(best)), solver
    exact = MinBeamOnTime(a, rules)
    assert answer(exact, "kamath-sweep") == answer(exact, "highs", "lattice")


def test_only_listed_segments_are_used():
    listed = [[[1, 1, 0], [0, 0, 0]], mlcseg.Segment(9, (1, 0), (3, 3))]
    problem = ClosestMatrix([[2, 3, 1], [1, 1, 2]], segments=listed)
    result = mlcseg.solve(problem)
    assert (result.status, result.objective, result.plan.weights.tolist()) == ("optimal", 1, [2, 1])
    assert verified_result(result.to_dict()).problem == problem
    with pytest.raises(mlcseg.PlanError, match="not among the listed"):
        mlcseg.verify(problem, mlcseg.Plan([1], [[0, 0]], [[1, 1]]))
    with pytest.raises(InputError, match="cannot honour segments"):
        mlcseg.solve(problem, "potential-flow")
    with pytest.raises(InputError, match="breaks min_opening"):
        ClosestMatrix(problem.a, WIDE, segments=listed)
    with pytest.raises(InputError, match="is no segment"):
        ClosestMatrix([[1, 0, 1]], segments=[[[1, 0, 1]]])


@pytest.mark.parametrize("solver", backends())
@pytest.mark.parametrize("norm", [1, 2])
def test_the_integer_program_equals_enumeration(solver, norm):
    random = np.random.default_rng(norm)
    for cap in (None, 1, [0, 1, 2, 3]):
        generators, target = random.integers(0, 2, (4, 4)), random.integers(0, 4, 4)
        u = np.array(list(product(range(5), repeat=4)))
        deviations = abs(u @ generators - target)
        costs = 2 * (deviations**norm).sum(axis=1) + u.sum(axis=1)
        costs = costs[(deviations <= (9 if cap is None else cap)).all(axis=1)]
        problem = ClosestVector(scipy.sparse.coo_array(generators), target, cap, 2, 1, norm)
        assert mlcseg.solve(problem, solver).objective == min(costs, default=None)


@given(st.integers(0, 999), st.none() | st.integers(0, 5), st.sampled_from([0, 0.7, 2]))
def test_interval_generators_go_to_the_flow(seed, cap, beam_on_weight):
    random = np.random.default_rng(seed)
    left, right = np.sort(random.integers(0, 9, (2, 12, 1)), axis=0)
    generators = (left <= np.arange(8)) & (np.arange(8) < right)
    problem = ClosestVector(generators, random.integers(0, 9, 8), cap, 1, beam_on_weight)
    result, (status, best) = mlcseg.solve(problem), answer(problem, "highs")
    assert (result.solver, result.status) == ("engelbeen-flow", status)
    assert result.objective == pytest.approx(best)
    if result.plan is not None:
        assert verified_result(result.to_dict()).plan == result.plan


@given(st.integers(2, 60), st.integers(0, 999), st.booleans())
def test_derandomised_rounding_keeps_its_bound(d, seed, keep_sum):
    random = np.random.default_rng(seed)
    generators, u = random.integers(0, 2, (d, d)), random.uniform(0, 3, d)
    whole = rounded(scipy.sparse.csr_array(generators), u, keep_sum, None)
    assert abs(whole - u).max() < 1
    assert abs((whole - u) @ generators).max() <= math.sqrt(d * math.log(2 * d) / 2)
    assert not keep_sum or abs(whole.sum() - u.sum()) < 1


def test_derandomised_rounding_does_what_the_nearest_whole_numbers_cannot():
    everything = scipy.sparse.csr_array(np.ones((200, 200)))
    for keep_sum in (False, True):
        assert abs(rounded(everything, np.full(200, 0.4), keep_sum, None).sum() - 80) <= 25


@pytest.mark.parametrize("keep_sum", [False, True])
def test_randomised_rounding_is_unbiased_and_keeps_its_bounds(keep_sum):
    d, random = 30, np.random.default_rng(0)
    generators, u = scipy.sparse.csr_array(random.integers(0, 2, (d, d))), random.random(d)
    errors = np.array([rounded(generators, u, keep_sum, random) - u for _ in range(600)])
    assert abs(errors.mean(axis=0)).max() < 0.08
    assert (abs(errors @ generators).max(axis=1) > math.sqrt(4 * d * math.log(d))).mean() <= 1 / d
    assert abs(errors @ generators).sum(axis=1).mean() <= math.sqrt(math.log(2) / 2) * d**1.5
    assert (abs(errors.sum(axis=1)).max() < 1) == keep_sum


@pytest.mark.parametrize("name", ROUNDINGS)
def test_an_answer_past_the_cap_is_reported_and_not_feasible(name):
    result = mlcseg.solve(ClosestVector(TRIANGLE, [1, 1, 1], cap=0), f"{name}-rounding")
    assert (result.status, result.plan) == ("unknown", None)
    assert 1 <= result.details["cap_excess"] <= result.details["error_bound"]
    assert "exceeds the cap" in result.notes[0]
    free = [
        mlcseg.solve(ClosestVector(TRIANGLE, [1, 1, 1]), f"{name}-rounding", seed=5) for _ in "ab"
    ]
    assert (free[0].status, free[0].bound) == ("feasible", 0)
    assert free[0].plan == free[1].plan


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2]], [1, 1]), r"generators\[0, 1\] is 2"),
        (([[1, 0], [1]], [1, 1]), "equal length"),
        (([[1, 0]], [1, 1, 1]), "length 2 but the target has 3"),
        (([[1, 0]], [1, 1], [1, 1, 1]), "cap has shape"),
        (([[1, 0]], [1, 1], None, -1), "change_weight"),
        (([[1, 0]], [1, 1], None, 1, -1), "beam_on_weight"),
    ],
)
def test_bad_vectors_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        ClosestVector(*arguments)
