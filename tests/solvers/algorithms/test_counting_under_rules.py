"""Uncrossing, and the models and formulas that count segments under rules, on tiny maps."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from cases import backends, label, matrices, sample, tiny_maps
from mlcseg import Collimator, InputError, MinSegments, MinTreatmentTime
from mlcseg_models.core.plan import some_segments
from mlcseg_models.machine.rule_sets import survives_uncrossing
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.encoding.encoders import encoders_for, greatest_weight
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.portfolio.attempts import SatAttempt

ONE_OF_EACH = {
    "collision": True,
    "tongue_and_groove": True,
    "max_leaf_distance": 1,
    "one_way": True,
    "min_opening": 2,
    "overtravel": (2, 1),
}
ONE_LAYER_MIXES = [
    dict(chosen) for size in range(7) for chosen in combinations(ONE_OF_EACH.items(), size)
]
UNCROSSING_MIXES = [mix for mix in ONE_LAYER_MIXES if survives_uncrossing(Collimator(**mix))]
MIXES = [
    *ONE_LAYER_MIXES,
    {"max_leaf_distance": 0},
    {"max_leaf_distance": 2, "overtravel": (1, 2)},
    *({head: True} for head in ("rotation", "dual_layer")),
    *({head: True, "collision": True} for head in ("rotation", "dual_layer")),
]


def deliverable_map(rules, seed, shape=(2, 3), weights=(1, 2, 2)):
    """Most random maps are infeasible under the stricter rules, so add up allowed segments."""
    random = np.random.default_rng(seed)
    own = {name: value for name, value in rules.items() if name != "tongue_and_groove"}
    allowed = exhaustive.allowed_segments(np.ones(shape, int), own)
    chosen = (allowed[k] for k in random.integers(len(allowed), size=len(weights)))
    return sum(
        weight * exhaustive.exposure(one, shape[1])
        for weight, one in zip(weights, chosen, strict=True)
    )


def problems_and_optima(a, rules):
    times, collimator = exhaustive.time_by_segments(a, rules), Collimator(**rules)
    costs = [time + 1.5 * count for count, time in times.items()]
    return [
        (MinSegments(a, collimator), min(times, key=times.get, default=None)),
        (MinSegments(a, collimator, False), min(times, default=None)),
        (MinTreatmentTime(a, collimator, 1.5), min(costs, default=None)),
    ]


def assert_solved(result, optimum):
    status = "infeasible" if optimum is None else "optimal"
    assert (result.status, result.objective) == (status, optimum)


def assert_formulas_are_right(a, rules):
    """Put every question to every formula, since the search needs few of them on a tiny map."""
    times, collimator = exhaustive.time_by_segments(a, rules), Collimator(**rules)
    if not times or not a.any():
        return
    least = min(times.values())
    counts = range(max(min(times) - 1, 1), max(times) + 1)
    for encoder, count, spare in product(encoders_for(collimator), counts, (0, 1, 4)):
        question = Question(count, least, least + spare)
        weights = np.arange(1, greatest_weight(a, collimator, question) + 1)
        attempt = SatAttempt(encoder, a, question, weights)
        while attempt.answer == Answer.UNDECIDED:
            attempt.advance()
        if any(k <= count and time <= least + spare for k, time in times.items()):
            assert attempt.answer == Answer.SATISFIED or not encoder.refutes
        else:
            assert attempt.answer == Answer.REFUTED or not encoder.finds
        if (plan := attempt.plan) is not None:
            assert len(plan) <= count
            assert plan.beam_on_time <= least + spare
            opens = plan.shapes(a.shape[1]).any(axis=(1, 2))
            mlcseg.verify(MinSegments(a, collimator, False), some_segments(plan, opens))


def uncrossing_keeps(rules, a):
    """Sort the leaves of each two allowed segments, once closed rows have gone to the far end."""
    allowed, columns = exhaustive.allowed_segments(a, rules), len(a[0])
    if rules.keys() == {"min_opening"}:
        allowed = [[(p, q) if p < q else (columns, columns) for p, q in one] for one in allowed]
    sorted_pairs = {
        tuple(map(tuple, pick(*pair).tolist()))
        for pair in combinations(np.array(allowed), 2)
        for pick in (np.minimum, np.maximum)
    }
    return all(exhaustive.obeys(segment, a, rules) for segment in sorted_pairs)


@pytest.mark.parametrize("rules", [m for m in ONE_LAYER_MIXES if "one_way" not in m], ids=label)
def test_just_the_stated_mixes_survive_uncrossing(rules):
    maps = [
        [[1, 2, 2, 1], [2, 2, 1, 1]],
        [[1, 1, 1, 1], [1, 1, 1, 1]],
        [[2, 2, 2, 2], [1, 1, 1, 1]],
    ]
    wider = {name: 2 if name == "max_leaf_distance" else value for name, value in rules.items()}
    assert all(uncrossing_keeps(wider, a) for a in maps) == (rules in UNCROSSING_MIXES)


def test_one_way_also_orders_segments_of_different_weights():
    a, rules = [[1, 3, 1]], {"one_way": True}
    assert mlcseg.solve(MinSegments(a), "highs", "sweep-counter").objective == 2
    assert exhaustive.optimum(MinSegments(a, Collimator(**rules))) == 3


@pytest.mark.parametrize(
    "rules",
    [pytest.param(mix, marks=[pytest.mark.slow] * (len(mix) > 1)) for mix in MIXES],
    ids=label,
)
def test_the_search_and_its_formulas_equal_exhaustive_search(rules):
    a = deliverable_map(rules, seed=len(label(rules)))
    assert_formulas_are_right(a, rules)
    for problem, optimum in problems_and_optima(a, rules):
        assert_solved(mlcseg.solve(problem, "segment-search"), optimum)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.sampled_from(MIXES), st.integers(0, 2**32), st.sampled_from([(2, 3), (3, 2)]))
def test_they_do_so_on_more_maps(rules, seed, shape):
    a = deliverable_map(
        rules,
        seed,
        shape,
        weights=1 + np.random.default_rng(seed).integers(3, size=3),
    )
    assert_formulas_are_right(a, rules)
    for problem, optimum in problems_and_optima(a, rules):
        assert_solved(mlcseg.solve(problem, threads=1 + seed % 2), optimum)


@pytest.mark.parametrize("rules", UNCROSSING_MIXES, ids=label)
def test_the_model_equals_exhaustive_search(rules):
    for a in (deliverable_map(rules, 1), *tiny_maps(2, 1, [(2, 3)], largest=3)):
        for problem, optimum in problems_and_optima(a, rules):
            assert_solved(mlcseg.solve(problem, "highs", "sweep-counter"), optimum)


@pytest.mark.parametrize("backend", backends())
def test_the_model_runs_on_every_back_end_from_a_start(backend):
    rules = Collimator(collision=True, tongue_and_groove=True, max_leaf_distance=2)
    problem = MinSegments(sample(levels=4)[3:7, 2:8], rules)
    start = mlcseg.solve(mlcseg.MinBeamOnTime(problem.a, rules), "sweep").plan
    result = mlcseg.solve(problem, backend, "sweep-counter", start=start)
    assert_solved(result, mlcseg.solve(problem).objective)


@settings(max_examples=15)
@given(matrices(rows=4, columns=5, largest=6), st.sampled_from(UNCROSSING_MIXES), st.booleans())
def test_the_search_equals_the_model_on_larger_maps(a, rules, keep):
    problem = MinSegments(
        np.pad(a, ((0, 0), (0, max(2 - a.shape[1], 0)))), Collimator(**rules), keep
    )
    assert_solved(mlcseg.solve(problem), mlcseg.solve(problem, "highs", "sweep-counter").objective)


@pytest.mark.parametrize(
    ("rules", "reason"),
    [
        ({"tongue_and_groove": True}, "only together with collision"),
        ({"min_opening": 2, "collision": True}, "min_opening only alone"),
        ({"one_way": True}, "one_way"),
    ],
)
def test_the_model_refuses_what_cannot_be_uncrossed(rules, reason):
    with pytest.raises(InputError, match=reason):
        MinSegments([[1, 1], [2, 2]], Collimator(**rules)).model("sweep-counter")
