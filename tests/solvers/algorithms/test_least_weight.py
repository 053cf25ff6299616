"""``min_weight`` with every problem and mix of rules, against exhaustive search."""

from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
import own
from cases import KINDS, backends, sample
from mixes import FOR_REAL_MAPS, drawn_rules
from mlcseg import ClosestMatrix, Collimator, PenumbraFit, WithinTolerance
from mlcseg_models.methods.catalogue import formulations
from mlcseg_models.problems.penumbra.problem import integrals_of
from mlcseg_models.problems.problem import with_collimator
from mlcseg_solvers.algorithms.least_weight import proofs

EXACT = {name: KINDS[name] for name in ("beam-on", "segments", "segments alone", "treatment")}
CHANGING = {name: kind for name, kind in KINDS.items() if name not in EXACT} | {
    "floor": lambda a, rules: ClosestMatrix(a, rules, norm=2, lower=np.minimum(a, 1)),
    "interval": lambda a, rules: WithinTolerance(a, rules, lower=a[::-1], upper=a[::-1] + 2),
}
OWN = {"priced": own.Priced, "nearby": partial(own.PricedNearby, slack=1)}
TWO_DIRECTIONS = [
    {head: True} | more for head in ("rotation", "dual_layer") for more in ({}, {"collision": True})
]


@st.composite
def problems(draw, kinds, shapes, may_turn=False, without=()):
    """Half of the maps are sums of allowed segments, since few others can be delivered."""
    kind, shape = kinds[draw(st.sampled_from(list(kinds)))], draw(st.sampled_from(shapes))
    names = draw(
        st.sets(st.sampled_from([x for x in FOR_REAL_MAPS if x not in without]), max_size=3)
    )
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    weight, rules = random.choice([1.5, 2, 2, 3]), drawn_rules(sorted(names), shape, random)
    if may_turn and random.random() < 0.25:
        rules = TWO_DIRECTIONS[random.integers(4)]
    lightest = int(np.ceil(weight))
    a = random.integers(0, 5, shape)
    if kinds is EXACT:
        a = np.where(a > 0, a + lightest - 1, 0)
        untied = {name: x for name, x in rules.items() if name != "tongue_and_groove"}
        if random.random() < 0.5 and (allowed := exhaustive.allowed_segments(a, untied, True)):
            chosen = random.integers(len(allowed), size=random.integers(2, 4))
            shapes = [exhaustive.exposure(allowed[k], shape[1]) for k in chosen]
            a = sum(x * (lightest + random.integers(2)) for x in shapes)
    return kind(a, Collimator(min_weight=float(weight), **rules))


EXACT_PROBLEMS = problems(EXACT, [(2, 2), (1, 4), (3, 1), (2, 3), (3, 2)], may_turn=True)
CHANGING_PROBLEMS = problems(CHANGING, [(2, 2), (1, 3), (3, 1)])
ANY_PROBLEM = EXACT_PROBLEMS | CHANGING_PROBLEMS


def optimum(problem):
    """Return the least objective and the least total change with it, or ``None``."""
    if isinstance(problem, WithinTolerance):
        return exhaustive.approximate_optimum(problem)
    return None if (value := exhaustive.optimum(problem)) is None else (value, None)


def suitable_formulations(problem):
    suitable = [one for one in formulations.for_class(type(problem)) if not one.refusal(problem)]
    assert suitable
    return suitable


def assert_proved(result, expected):
    case = result.problem, result.problem.a, result, expected
    assert result.status == ("infeasible" if expected is None else "optimal"), case
    if expected is not None:
        assert result.objective == pytest.approx(expected[0]), case
        assert not expected[1] or result.total_change == expected[1], case


def assert_true(result, expected):
    """The answer may be open, but all that it claims holds."""
    case = result.problem, result.problem.a, result, expected
    if result.status in ("optimal", "infeasible"):
        assert_proved(result, expected)
    elif expected is not None:
        assert result.bound <= expected[0] + 1e-9, case
        if result.objective == expected[0] and expected[1] is not None:
            assert result.change_bound <= expected[1], case


@settings(max_examples=30)
@given(EXACT_PROBLEMS)
def test_auto_delivers_exactly_or_proves_that_nothing_does(problem):
    assert_proved(mlcseg.solve(problem), optimum(problem))


@settings(max_examples=15)
@given(CHANGING_PROBLEMS)
def test_auto_finds_the_best_map(problem):
    assert_proved(mlcseg.solve(problem), optimum(problem))


@pytest.mark.slow
@given(problems(EXACT, [(2, 3), (3, 2), (1, 5)], may_turn=True))
def test_the_segment_curve_is_complete(problem):
    times = exhaustive.time_by_segments(problem.a, problem.collimator.to_dict())
    if not times:
        with pytest.raises(mlcseg.InputError, match="there is no curve"):
            mlcseg.segment_curve(problem.a, problem.collimator)
        return
    curve = mlcseg.segment_curve(problem.a, problem.collimator)
    best = {k: t for k, t in times.items() if all(t < times[x] for x in times if x < k)}
    assert dict(zip(curve.segments, curve.beam_on_time, strict=True)) == best
    assert set(curve.status) == {"optimal"}


@pytest.mark.slow
@settings(max_examples=30)
@given(
    st.sampled_from(list(KINDS.values())), st.integers(2, 5), st.booleans(), st.integers(0, 2**32)
)
def test_auto_and_a_model_bound_each_other_on_larger_maps(kind, weight, collision, seed):
    a = np.random.default_rng(seed).integers(0, 15, (3, 6))
    a = a * (a >= weight) if kind in EXACT.values() else a
    problem = kind(a, Collimator(collision=collision, min_weight=weight))
    found = mlcseg.solve(problem, time_limit=0.8)
    modelled = mlcseg.solve(problem, "highs", "sweep-counter", time_limit=2)
    assert (found.status == "infeasible") == (modelled.status == "infeasible")
    if modelled.plan is not None and found.plan is not None:
        if problem.beam_on_time_first and found.beam_on_time != modelled.beam_on_time:
            assert max(found, modelled, key=lambda one: one.beam_on_time).status != "optimal"
        else:
            assert (
                max(found.bound, modelled.bound) <= min(found.objective, modelled.objective) + 1e-6
            )


@pytest.mark.slow
@given(ANY_PROBLEM)
def test_the_heuristics_and_their_bounds_are_true(problem):
    never_tiny = replace(
        proofs.TUNING, most_bixels_of_tiny=0, most_size_of_model=0, size_to_enumerate=0
    )
    with patch.object(proofs, "TUNING", never_tiny):
        assert_true(mlcseg.solve(problem, "least-weight-search", time_limit=0.5), optimum(problem))


@pytest.mark.slow
@given(ANY_PROBLEM)
def test_every_formulation_agrees_and_takes_a_start(problem):
    expected, start = optimum(problem), mlcseg.solve(problem).plan
    for one in suitable_formulations(problem):
        assert_true(mlcseg.solve(problem, "highs", one.name, time_limit=3), expected)
        if start is not None:
            model = problem.model(one.name)
            one.write_plan(problem, model, start)
            again = problem.read_plan(model)
            mlcseg.verify(problem, again)
            assert np.array_equal(problem.delivered_by(again), problem.delivered_by(start))


@pytest.mark.slow
@given(problems(KINDS, [(2, 2), (1, 3), (3, 1)]), st.booleans())
def test_price_and_dive_agrees_with_and_without_a_rule_of_your_own(problem, has_own):
    rules, lightest = problem.collimator, exhaustive.least_weight(problem.collimator.to_dict())
    custom = [own.MaxArea(2)] * has_own
    as_own = replace(rules, min_weight=None, custom=[*custom, own.Weights(lightest)])
    result = mlcseg.solve(with_collimator(problem, replace(rules, custom=custom)), "price-and-dive")
    assert_proved(result, own.optimum(with_collimator(problem, as_own)))


@pytest.mark.slow
@given(problems(OWN, [(2, 2), (1, 3), (3, 1)]))
def test_problems_of_your_own_are_proved(problem):
    lightest = exhaustive.least_weight(problem.collimator.to_dict())
    as_own = replace(problem.collimator, min_weight=None, custom=[own.Weights(lightest)])
    expected = own.optimum(with_collimator(problem, as_own))
    assert_proved(mlcseg.solve(problem), expected)
    for one in suitable_formulations(problem):
        assert_true(mlcseg.solve(problem, "highs", one.name, time_limit=3), expected)


@pytest.mark.slow
@settings(max_examples=25)
@given(
    problems(
        {"fit": partial(PenumbraFit, scale=1)}, [(2, 2), (1, 3)], without=["tongue_and_groove"]
    )
)
def test_a_penumbra_has_a_true_bound(problem):
    maps = exhaustive.reachable_maps(problem.a, problem.collimator.to_dict(), 8)
    least = min(integrals_of(problem).error(np.reshape(b, problem.shape)) for b in maps)
    result = mlcseg.solve(problem)
    assert result.bound <= least + 1e-9
    assert least <= result.objective + 1e-9


def test_a_list_of_segments_goes_with_any_least_weight():
    rules, listed = mlcseg.Collimator(min_weight=20_000), [[[1, 1]]]
    problem = mlcseg.ClosestMatrix([[30_000, 30_000]], rules, segments=listed)
    mlcseg.verify(problem, mlcseg.Plan([30_000], [[0]], [[2]]))
    assert len(problem.segments) == 1


@pytest.mark.parametrize("solver", backends("highs", "cp-sat"))
def test_a_dose_may_have_to_exceed_the_whole_map(solver):
    heavy = Collimator(min_weight=9)
    problems = {
        2: ClosestMatrix([[3]], Collimator(min_weight=5), max_segments=1),
        6: ClosestMatrix([[3, 0]], heavy, lower=[[1, 0]]),
        9: WithinTolerance([[3]], heavy, lower=[[1]], upper=[[10]]),
    }
    for optimum, problem in problems.items():
        result = mlcseg.solve(problem, solver, "segment-indexed")
        assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["rotation", "dual_layer"])
@pytest.mark.parametrize("collision", [False, True])
def test_a_real_map_may_change_in_two_directions(direction, collision):
    a, rules = sample(), Collimator(min_weight=3, collision=collision, **{direction: True})
    closest = mlcseg.solve(ClosestMatrix(a, rules), time_limit=2)
    assert (closest.status, closest.objective) == ("optimal", np.isin(a, (1, 2)).sum())
    near = mlcseg.solve(WithinTolerance(a, rules, tolerance=2), time_limit=2)
    assert a.max() - 2 <= near.bound <= near.objective
