"""The verifier accepts exactly what the definitions allow."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from mlcseg import Collimator, MinBeamOnTime, Plan, PlanError
from mlcseg_models.machine.collimator import BUILT_IN_RULES
from mlcseg_models.verifier import critical_path_bound

# For each rule: a map, and a plan that delivers it but breaks that rule alone.
BREACHES = {
    "collision": (True, [[1, 0, 0], [0, 0, 1]], Plan([1], [[0, 2]], [[1, 3]])),
    "max_leaf_distance": (1, [[1, 0, 0], [1, 1, 0], [1, 1, 1]], Plan([1], [[0] * 3], [[1, 2, 3]])),
    "tongue_and_groove": (True, [[1], [1]], Plan([1, 1], [[0, 0], [1, 0]], [[1, 0], [1, 1]])),
    "one_way": (True, [[1, 1]], Plan([1, 1], [[1], [0]], [[2], [1]])),
    "min_opening": (2, [[1, 1]], Plan([1, 1], [[0], [1]], [[1], [2]])),
    "overtravel": ((1, 1), [[1, 1], [0, 0]], Plan([1], [[0, 2]], [[2, 2]])),
    "min_field": ((1, 2, 2), [[1], [1]], Plan([1, 1], [[0, 0], [1, 0]], [[1, 0], [1, 1]])),
    "connected": (True, [[1, 0], [0, 1]], Plan([1], [[0, 1]], [[1, 2]])),
    "min_weight": (1.5, [[3, 2]], Plan([2, 1], [[0], [0]], [[2], [1]])),
}
FREEDOMS = {"rotation", "dual_layer"}  # these allow more; test_two_directions.py has their breaches


@pytest.mark.parametrize("rule", sorted(set(BUILT_IN_RULES) - FREEDOMS))
def test_a_breach_of_each_rule_is_rejected(rule):
    value, a, plan = BREACHES[rule]
    mlcseg.verify(MinBeamOnTime(a), plan)
    with pytest.raises(PlanError, match=f"breaks {rule}"):
        mlcseg.verify(MinBeamOnTime(a, Collimator(**{rule: value})), plan)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (Plan([1], [[0]], [[2]]), r"bixel \(0, 0\) receives 1 but its target is 2"),
        (Plan([3, -1], [[0], [0]], [[2], [2]]), "weight -1"),
        (Plan([2, 0], [[0], [0]], [[2], [2]]), "weight 0"),
        (Plan([2], [[-1]], [[2]]), "0 <= left"),
        (Plan([2], [[0]], [[3]]), "right <= 2"),
        (Plan([3, 1], [[0], [2]], [[2], [0]]), "left <= right"),
        (Plan([2], [[0, 0]], [[2, 0]]), "2 rows"),
    ],
)
def test_wrong_doses_weights_and_positions_are_rejected(plan, message):
    with pytest.raises(PlanError, match=message):
        mlcseg.verify(MinBeamOnTime([[2, 2]]), plan)


RULES = {
    "collision": st.just(True),
    "max_leaf_distance": st.integers(0, 3),
    "tongue_and_groove": st.just(True),
    "one_way": st.just(True),
    "min_opening": st.integers(1, 3),
    "overtravel": st.tuples(st.integers(0, 4), st.integers(0, 4)),
}


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=150)
@given(st.data(), st.integers(1, 3), st.integers(1, 3))
def test_the_verifier_agrees_with_the_definitions(rule, data, rows, count):
    opening = st.tuples(st.integers(0, 4), st.integers(0, 4)).map(sorted)
    segments = [[data.draw(opening) for _ in range(rows)] for _ in range(count)]
    weights = [data.draw(st.integers(1, 2)) for _ in range(count)]
    a = sum(w * exhaustive.exposure(s, 4) for w, s in zip(weights, segments, strict=True))
    rules = {rule: data.draw(RULES[rule])}
    try:
        mlcseg.verify(
            MinBeamOnTime(a, Collimator(**rules)), Plan(weights, *np.moveaxis(segments, 2, 0))
        )
    except PlanError:
        assert not exhaustive.is_valid_plan(weights, segments, a, rules)
    else:
        assert exhaustive.is_valid_plan(weights, segments, a, rules)


def test_a_result_cannot_claim_more_than_it_shows():
    result = mlcseg.solve(
        MinBeamOnTime([[1, 0, 0], [0, 0, 1]], Collimator(collision=True)), "sweep"
    )
    result.verify()
    for lie in ({"objective": 1}, {"bound": 3}, {"bound": 1}, {"status": "infeasible"}):
        with pytest.raises(PlanError):
            replace(result, **lie).verify()


def test_a_critical_path_may_use_only_the_rules_in_force():
    a = [[1, 0, 0], [0, 0, 1]]
    tied = MinBeamOnTime(a, Collimator(collision=True))
    path = mlcseg.solve(tied, "sweep").critical_path
    assert critical_path_bound(tied, path) == 2
    with pytest.raises(PlanError, match="no rule leads"):
        critical_path_bound(MinBeamOnTime(a), path)
    with pytest.raises(PlanError, match="no rule leads"):
        critical_path_bound(tied, np.array([[0, 3], [0, 4]]))
