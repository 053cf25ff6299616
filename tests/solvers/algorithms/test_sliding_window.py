"""The sliding window's sweep and LP, against each other and against the definition."""

import json
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mlcseg
from cases import SMALL_MAP, backends, label, matrices, sample, tiny_maps
from mlcseg import Collimator, InputError, SlidingWindow
from moving_leaves import WINDOW_RULES, assert_samples_fit, fewest_ticks

every_mix = pytest.mark.parametrize("rules", WINDOW_RULES, ids=label)
mixes = st.sampled_from(WINDOW_RULES)
rates = st.sampled_from([1, 3, 4]) | st.floats(0.1, 50)


def swept(a, rules, dose_rate=4, leaf_speed=3):
    result = mlcseg.solve(SlidingWindow(a, Collimator(**rules), dose_rate, leaf_speed))
    assert (result.solver, result.status) == ("sweep", "optimal")
    return result


def sparse(a):
    """Make zeros frequent, since they decide where rows start and end."""
    return np.maximum(a - 3, 0)


@every_mix
@pytest.mark.parametrize(
    ("count", "shapes"),
    [(8, [(2, 3)]), pytest.param(60, [(2, 4), (3, 2), (3, 3)], marks=pytest.mark.slow)],
    ids=["few", "many"],
)
def test_the_sweep_meets_exhaustive_search(rules, count, shapes):
    for a in [[[1, 0, 0], [0, 0, 1]], [[2, 0, 1], [0, 0, 1]], *tiny_maps(18, count, shapes)]:
        assert swept(a, rules, 1, 1).objective == fewest_ticks(a, **rules), a


@pytest.mark.parametrize(
    ("a", "seconds"),
    [
        ([[1, 0, 0], [0, 0, 1]], [2, 5, 2, 5]),
        ([[2, 1, 1], [1, 1, 2]], [5, 5, 6, 6]),
        ([[0, 0], [0, 0]], [0, 0, 0, 0]),
    ],
)
def test_each_rule_can_cost_time(a, seconds):
    assert [swept(a, rules, 1, 1).objective for rules in WINDOW_RULES] == seconds
    assert [fewest_ticks(a, **rules) for rules in WINDOW_RULES] == seconds


@settings(max_examples=30)
@given(matrices().map(sparse), rates, rates)
def test_with_free_leaves_the_slowest_row_decides(a, rate, speed):
    rises = np.maximum(np.diff(a, prepend=0), 0).sum(axis=1)
    spans = np.array([len(np.trim_zeros(row)) for row in a])
    expected = (rises / rate + spans / speed).max()
    assert swept(a, {"one_way": True}, rate, speed).objective == pytest.approx(expected)


@settings(max_examples=40)
@given(matrices().map(sparse), mixes, rates, rates)
def test_the_sweep_meets_the_lp_and_both_deliver_the_map(a, rules, rate, speed):
    fast = swept(a, rules, rate, speed)
    lp = mlcseg.solve(fast.problem, "highs")
    assert (lp.status, lp.objective) == ("optimal", pytest.approx(fast.objective))
    assert_samples_fit(fast.to_dict())
    assert_samples_fit(lp.to_dict())


@pytest.mark.slow
@settings(max_examples=300)
@given(matrices().map(sparse), mixes, rates, rates)
def test_mirrors_and_finer_columns_change_nothing(a, rules, rate, speed):
    seconds = pytest.approx(swept(a, rules, rate, speed).objective)
    assert swept(a[::-1, ::-1], rules, rate, speed).objective == seconds
    assert swept(a.repeat(3, axis=1), rules, rate, 3 * speed).objective == seconds
    assert swept(np.pad(7 * a, [(0, 0), (2, 1)]), rules, 7 * rate, speed).objective == seconds


@pytest.mark.slow
@settings(max_examples=500)
@example(
    np.array([[0, 5016726, 0], [9273994, 0, 3102194]]),
    WINDOW_RULES[1],
    0.40987898092371267,
    13.478663226487166,
)
@given(matrices(largest=10**5), mixes, *[st.floats(-2, 2).map(lambda x: 10**x)] * 2)
def test_merged_control_points_pass_the_verifier_at_any_scale(a, rules, rate, speed):
    result = swept(a, rules, rate, speed)
    plan = result.plan
    mlcseg.verify(result.problem, mlcseg.Trajectories(plan.times, plan.left, plan.right, rate))
    assert (result.delivered == a).all()


@pytest.mark.slow
@every_mix
@pytest.mark.parametrize("solver", backends("highs", "cbc", "glpk", "scip"))
def test_each_back_end_meets_the_sweep_on_a_real_map(solver, rules):
    fast = swept(sample(), rules, 7.3, 2.9)
    lp = mlcseg.solve(fast.problem, solver, start=fast.plan if rules else None)
    assert (lp.status, lp.objective) == ("optimal", pytest.approx(fast.objective))


@every_mix
@pytest.mark.parametrize("solver", backends("cp-sat"))
def test_an_integer_back_end_counts_in_fractions_of_a_second(solver, rules):
    fast = swept(sample(), rules)
    result = mlcseg.solve(fast.problem, solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(fast.objective))


def test_a_subclass_with_another_objective_borrows_the_sweep():
    class Doubled(SlidingWindow):
        def objective(self, plan):
            return 2 * plan.duration

    result = mlcseg.solve(Doubled([[1, 2]], dose_rate=1, leaf_speed=1))
    assert (result.status, result.objective) == ("feasible", 8)


def test_with_very_fast_leaves_it_takes_the_least_beam_on_time():
    for rules in WINDOW_RULES[:2]:
        least = mlcseg.solve(mlcseg.MinBeamOnTime(sample(), Collimator(**rules))).objective
        assert swept(sample(), rules, 1, 10**6).beam_on_time == pytest.approx(least, abs=1e-4)


def test_a_large_plan_stays_linear_in_the_map():
    a = np.random.default_rng(0).integers(0, 1000, (200, 200))
    result = swept(a, WINDOW_RULES[-1], np.pi, np.e)
    assert len(pickle.dumps(result.plan)) < 70 * a.size
    assert len(result.to_frame()) < 4.1 * a.size
    with pytest.raises(InputError, match=r"control points × rows; use to_frame"):
        result.to_dict()


def test_an_edited_model_delays_a_bixel():
    model = SlidingWindow([[1, 2]], dose_rate=1, leaf_speed=1).model()
    model.late = pyo.Constraint(expr=model.opens[0, 1] >= 5)
    result = mlcseg.solve(model)
    assert (result.edited, result.objective, result.plan.duration) == (True, 8, 8)


def test_pyomo_gets_the_sweep_as_values_of_the_model():
    problem = SlidingWindow(SMALL_MAP, Collimator(**WINDOW_RULES[-1]), 4, 3)
    pyo.SolverFactory("mlcseg_sweep").solve(model := problem.model())
    assert pyo.value(model.seconds) == mlcseg.solve(problem).objective
    assert min(one.slack() for one in model.component_data_objects(pyo.Constraint)) > -1e-9


def test_a_plan_survives_pickling_and_has_no_segments():
    result = swept(SMALL_MAP, {})
    assert pickle.loads(pickle.dumps(result.plan)) == result.plan != swept(SMALL_MAP.T, {}).plan
    assert json.dumps(result.to_dict())
    assert pickle.loads(pickle.dumps(result.plan)) == result.plan  # now with merged points
    assert "segments" not in repr(result)
    with pytest.raises(TypeError, match="no segments; use the plan's times"):
        list(result.plan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dose_rate": 0}, "dose_rate is 0; give a positive"),
        ({"leaf_speed": -1}, "leaf_speed is -1; give a positive"),
        ({"leaf_speed": float("nan")}, "leaf_speed is nan"),
        ({"dose_rate": None}, "give dose_rate"),
        ({"dose_rate": 1e-6, "leaf_speed": 1e6}, "too long to time"),
        ({"a": np.zeros((2001, 2000), np.int8)}, "limit of 4,000,000"),
        ({"collimator": Collimator(min_weight=2)}, "cannot honour min_weight; keep to"),
        ({"collimator": Collimator(max_leaf_distance=2)}, "cannot honour max_leaf_distance"),
        ({"collimator": Collimator(rotation=True)}, "cannot honour rotation"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        SlidingWindow(**{"a": SMALL_MAP, "dose_rate": 4, "leaf_speed": 3} | changes)
