"""Maps, rules and plans as users pass them."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import mlcseg
from cases import matrices
from mlcseg import Collimator, InputError, MinBeamOnTime, Plan

A = [[200, 0, 255], [1, 255, 3]]


@pytest.mark.parametrize(
    "values",
    [
        A,
        tuple(map(tuple, A)),
        np.array(A, np.uint8),
        np.array(A, np.float32),
        np.array(A, ">i4"),
        np.array(A, object),
        np.asfortranarray(A),
        pd.DataFrame(A),
        pd.DataFrame(A, dtype="Int64"),
        scipy.sparse.csr_array(A),
        np.ma.array(A),
    ],
    ids=lambda values: type(values).__name__,
)
def test_every_container_gives_the_same_problem(values):
    problem = MinBeamOnTime(values)
    assert problem == MinBeamOnTime(A)
    assert mlcseg.solve(problem).objective == 455


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([[1, 2], [3, -4]], r"a\[1, 1\] is -4.*non-negative"),
        (np.array([[1, -4]], np.int8), r"a\[0, 1\] is -4"),
        ([[1, np.nan]], r"a\[0, 1\] is nan"),
        ([[np.inf]], r"a\[0, 0\] is inf"),
        ([[1, 2.5]], r"a\[0, 1\] is 2.5.*quantize"),
        ([[1, 2], [3]], "row 1 of a has 1 entries but row 0 has 2"),
        ([[1, 2], 3], r"a\[1\] is not a row"),
        ([], "empty"),
        ([[], []], "empty"),
        ([[1, 10**9 + 1]], r"a\[0, 1\].*1,000,000,000"),
        ([[1, 2**63]], r"a\[0, 1\]"),
        (np.array([[2**64 - 1]], np.uint64), r"a\[0, 0\].*1,000,000,000"),
        ([[10**400]], r"a\[0, 0\] is too large"),
        ([[1e300]], r"a\[0, 0\]"),
        ([[1, "2"]], r"a\[0, 1\] is '2'"),
        ([[1, None]], r"a\[0, 1\] is None"),
        ([[1, 1j]], r"a\[0, 1\] is 1j"),
        (pd.DataFrame([[1, None]], dtype="Int64"), r"a\[0, 1\]"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), r"a\[0, 1\] is nan"),
        (np.ones((2, 2, 2)), "3 dimensions"),
        ("beam.csv", "mlcseg.read"),
        (np.zeros((1, 4097)), "4,096 per side"),
    ],
)
def test_a_bad_map_is_refused_by_entry(values, message):
    with pytest.raises(InputError, match=message):
        MinBeamOnTime(values)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"colision": True}, "did you mean 'collision'"),
        ({"collision": "no"}, "True or False"),
        ({"max_leaf_distance": -1}, "an integer"),
        ({"max_leaf_distance": 1.5}, "an integer"),
        ({"max_leaf_distance": True}, "an integer"),
        ({"min_opening": 0}, "from 1"),
        ({"min_opening": 4}, "3 columns"),
        ({"overtravel": 2}, "pair"),
        ({"overtravel": (1, 4)}, "3 columns"),
    ],
)
def test_bad_or_contradictory_rules_are_refused(rules, message):
    with pytest.raises(InputError, match=message):
        MinBeamOnTime(A, Collimator(**rules))


def test_distance_zero_counts_as_a_rule():
    assert Collimator(max_leaf_distance=0).rules == {"max_leaf_distance"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Collimator(min_weight=10**400), "min_weight is 1000"),
        (lambda: mlcseg.MinTreatmentTime(A, setup_time=10**400), "setup_time is 1000"),
        (lambda: mlcseg.WithinTolerance(A, tolerance=-(10**400)), "tolerance is -1000"),
        (lambda: mlcseg.PenumbraFit(A, width=np.int64(0)), "give a positive width"),
        (lambda: mlcseg.PenumbraFit(A, width=np.float32(0)), "give a positive width"),
    ],
)
def test_a_number_out_of_range_is_refused_whatever_its_type(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_limit_beyond_floating_point_is_no_limit():
    huge, absent = ({"lower": -x, "upper": x} for x in (10**400, np.inf))
    assert mlcseg.WithinTolerance(A, **huge) == mlcseg.WithinTolerance(A, **absent)


def test_a_problem_is_frozen_and_keeps_its_own_copy():
    values = np.array(A)
    problem = MinBeamOnTime(values, Collimator(collision=True, overtravel=[2, 1]))
    values[0, 0] = 7
    for twin in (problem, pickle.loads(pickle.dumps(problem)), copy.deepcopy(problem)):
        assert twin == problem
        assert hash(twin) == hash(problem)
        assert twin.a.tolist() == A
        with pytest.raises(ValueError, match="read-only"):
            twin.a[0, 0] = 7
        with pytest.raises(AttributeError):
            twin.a = values


def test_quantize_rounds_halves_up_and_keeps_zero_maps():
    assert mlcseg.quantize([[0, 0.5, 2.5, 4]], levels=4).tolist() == [[0, 1, 3, 4]]
    assert mlcseg.quantize([[0.0, 0.0]]).tolist() == [[0, 0]]
    with pytest.raises(InputError, match="levels"):
        mlcseg.quantize(A, 0)


@given(matrices(largest=10**6), st.integers(1, 100))
def test_quantize_is_within_half_a_level(a, levels):
    scaled = a / max(a.max(), 1) * levels
    assert abs(mlcseg.quantize(a, levels) - scaled).max() <= 0.5 + 1e-9


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (([1.5], [[0]], [[1]]), r"weights\[0\] is 1.5"),
        (([1], [[65536]], [[1]]), r"left\[0, 0\] is 65536"),
        (([1, 1], [[0]], [[1]]), "2 weights"),
        (([1, 1], [[0], [0, 1]], [[1], [1]]), "differ in the length"),
    ],
)
def test_a_malformed_plan_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        Plan(*parts)


def test_a_plan_lists_its_segments_and_its_dose():
    plan = Plan([2, 3], [[0, 1], [1, 2]], [[2, 1], [2, 3]])
    assert [(s.weight, s.left, s.right) for s in plan] == [(2, (0, 1), (2, 1)), (3, (1, 2), (2, 3))]
    assert plan.delivered(3).tolist() == [[2, 5, 0], [0, 0, 3]]
    assert pickle.loads(pickle.dumps(plan)) == plan
