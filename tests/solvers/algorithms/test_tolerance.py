"""Least beam-on time, then least change, within bounds."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from cases import backends, known_maps, matrices, needs_data, sample
from mlcseg import Collimator, InputError, PlanError, WithinTolerance
from mlcseg_solvers.algorithms.approximate import collision_labels

COLLISION = Collimator(collision=True)
COLUMNS = {"tolerance_2": Collimator(), "tolerance_2_collision": COLLISION}


def answer(problem, *method):
    result = mlcseg.solve(problem, *method)
    return result.status, result.beam_on_time, result.total_change


@st.composite
def problems(draw, collimator=None, **sizes):
    """Uneven bounds, which need not hold the target."""
    a = draw(matrices(**sizes))
    random = np.random.default_rng(draw(st.integers(0, 99)))
    lower = (a - random.integers(-1, 4, a.shape)).clip(0)
    return WithinTolerance(a, collimator, lower=lower, upper=lower + random.integers(0, 6, a.shape))


def test_example_5_of_the_thesis():
    lower = [7, 3, 5, 4, 4, 5, 6, 10, 11, 8, 12, 11, 11, 12, 11, 11, 8, 7, 4, 1, 5, 3, 8]
    upper = [9, 6, 6, 6, 5, 7, 8, 12, 13, 13, 13, 13, 12, 14, 14, 14, 9, 9, 6, 7, 6, 6, 9]
    found = mlcseg.min_max_sequence(lower, upper)
    assert found.sequence == (0, 0, 1, 1, 5, 5, 11, 14, 19, 22, 23, 23, 24, 24)
    assert found.beam_on_time == 16
    assert found.least == (7, 5, 5, 5, 5, 5, 6, 10, 11, 11, *[12] * 4, 11, 11, 8, 7, *[6] * 4, 8)
    assert found.greatest == (7, 6, 6, 6, 5, 7, 8, *[12] * 9, 9, 9, 6, 6, 6, 6, 8)


def test_example_7_of_the_thesis():
    a = [[4, 0, 0], [0, 0, 4]]
    problem = WithinTolerance(a, COLLISION, 1)
    w = collision_labels.labels(problem.lower, problem.upper)
    assert [w[0, 0].tolist(), w[1, 1, :2].tolist(), w[1, 2].tolist()] == [
        [3, 4, 5],
        [2, 2],
        [4, 5, 6],
    ]
    first = mlcseg.solve(
        WithinTolerance(a, COLLISION, 1, minimize_change=False), "kiesel-collision"
    )
    assert (first.status, first.delivered.tolist()) == ("optimal", [[3, 1, 0], [1, 1, 3]])
    reduced = mlcseg.solve(problem, "kiesel-collision")
    assert (reduced.status, reduced.delivered.tolist()) == ("feasible", [[3, 1, 0], [0, 1, 3]])
    best = mlcseg.solve(problem)
    assert (best.status, best.objective, best.total_change) == ("optimal", 4, 4)
    assert (best.relative_change, best.largest_deviation) == (0.5, 1)


def test_figure_5_3_of_the_thesis():
    a = [[4, 5, 0, 1, 4, 5], [2, 4, 1, 3, 1, 4], [2, 3, 2, 1, 2, 4], [5, 3, 3, 2, 5, 3]]
    assert mlcseg.solve(WithinTolerance(a, COLLISION, 0), "kiesel-collision").objective == 10


@needs_data
@pytest.mark.parametrize(
    ("column", "solver"),
    [("tolerance_2", "auto"), ("tolerance_2", "kiesel-dynamic"), ("tolerance_2_collision", "auto")],
)
def test_the_known_optima(column, solver):
    for a, known in known_maps():
        expected = "optimal", int(known[f"{column}_beam_on"]), int(known[f"{column}_change"])
        assert answer(WithinTolerance(a, COLUMNS[column], 2), solver) == expected


@pytest.mark.parametrize("solver", backends())
def test_back_ends_agree_on_a_real_map(solver):
    problem = WithinTolerance(sample(), Collimator(collision=True, max_leaf_distance=4), 2)
    assert answer(problem, solver) == answer(problem)


@given(problems(rows=1, columns=5, largest=5))
def test_the_extreme_rows_are_those_of_enumeration(problem):
    lower, upper = problem.lower[0], problem.upper[0]
    rows = np.array(list(product(*map(range, lower, upper + 1))))
    times = np.diff(rows, prepend=0).clip(0).sum(axis=1)
    best, found = rows[times == times.min()], mlcseg.min_max_sequence(lower, upper)
    assert found.beam_on_time == times.min()
    assert (found.least, found.greatest) == (tuple(best.min(axis=0)), tuple(best.max(axis=0)))


@settings(max_examples=200)
@given(problems(columns=10))
def test_the_dynamic_programs_equal_the_flow(problem):
    assert answer(problem, "kiesel-dynamic") == answer(problem, "potential-flow")


@given(problems(COLLISION))
def test_the_flow_equals_the_model_and_the_heuristic_its_time(problem):
    best, heuristic = answer(problem), answer(problem, "kiesel-collision")
    assert best == answer(problem, "highs")
    assert heuristic[1] == best[1]
    assert heuristic[2] >= best[2]


def test_a_wide_tolerance_on_large_entries_goes_to_the_flow():
    a = np.random.default_rng(0).integers(0, 10**9, (12, 12))
    problem = WithinTolerance(a, tolerance=10**8)
    result = mlcseg.solve(problem)
    assert (result.solver, result.status) == ("potential-flow", "optimal")
    with pytest.raises(InputError, match=r"too large a table.*'potential-flow'"):
        mlcseg.solve(problem, "kiesel-dynamic")


def test_a_stop_keeps_the_least_beam_on_time():
    a = np.random.default_rng(0).integers(0, 999, (200, 200))
    result = mlcseg.solve(WithinTolerance(a, COLLISION, 300), time_limit=0)
    assert (result.status, result.stopped) == ("feasible", "time limit")
    assert result.bound == result.objective


def test_the_curve_falls_from_the_exact_time_to_zero():
    curve = mlcseg.tolerance_curve(sample(), COLLISION)
    assert curve.tolerance.tolist() == list(range(21))
    assert curve.beam_on_time.is_monotonic_decreasing
    exact = mlcseg.solve(mlcseg.MinBeamOnTime(sample(), COLLISION)).objective
    assert curve.beam_on_time.iloc[[0, -1]].tolist() == [exact, 0]


def test_the_verifier_holds_a_plan_to_the_bounds():
    with pytest.raises(PlanError, match="allows 2 to 4"):
        mlcseg.verify(WithinTolerance([[3]], tolerance=1), mlcseg.Plan([1], [[0]], [[1]]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either tolerance"),
        ({"tolerance": 1, "upper": 3}, "either tolerance"),
        ({"tolerance": -1}, "tolerance is -1"),
        ({"tolerance": 0.5}, "an integer"),
        ({"tolerance": [[1, np.nan]]}, r"tolerance\[0, 1\]"),
        ({"tolerance": [1, 1, 1]}, "shape"),
        ({"lower": [0, 3], "upper": 2}, r"lower\[0, 1\] is 3 but upper"),
    ],
)
def test_bad_bounds_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        WithinTolerance([[1, 2]], **arguments)


def test_bounds_may_lie_in_memory_by_columns():
    a = np.asfortranarray([[5, 1, 0], [2, 7, 3]])
    for problem in (
        WithinTolerance(a, lower=a, upper=a + 2),
        mlcseg.ClosestMatrix(a, Collimator(min_opening=2), cap=a + 9, lower=a),
    ):
        assert mlcseg.solve(problem).objective == mlcseg.solve(problem, "highs").objective
