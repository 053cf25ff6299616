"""Step-and-shoot in the fewest seconds, against exhaustive search and the formulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
import own
from cases import backends, known_maps, label, matrices, needs_data, sample, solve_until_ctrl_c
from exhaustive_terms import fewest_seconds, seconds_of
from mixes import FOR_REAL_MAPS, drawn_rules, mixes
from mlcseg import Collimator, InputError, MinBeamOnTime, MinDeliveryTime, Plan, PlanError
from mlcseg_solvers.algorithms.delivery_time import search

# Dose rate, leaf speed and pause.
MACHINES = [(4, 3, 0.5), (1, 1, 0), (5, 0.5, 0.25), (0.5, 4, 1), (2, 1, 1.5)]
COLLISION = Collimator(collision=True)
QUICK_MIXES = mixes(1)[1:4] + mixes(2)[2::14]
every_mix = pytest.mark.parametrize(
    "names",
    [
        pytest.param(names, marks=() if names in QUICK_MIXES else pytest.mark.slow)
        for names in mixes(0, 1, 2, 8) + mixes(3)[::3]
    ],
    ids="+".join,
)


def random_for(names, seed=0):
    return np.random.default_rng([seed, *map(list(FOR_REAL_MAPS).index, names)])


def tiny_problem(names, random, **more_rules):
    """Most maps are sums of allowed segments, since few others can be delivered."""
    shape = [(2, 3), (3, 2), (2, 4)][random.integers(3)]
    rules, a = drawn_rules(names, shape, random), random.integers(0, 4, shape)
    lightest = 2 if random.random() < 0.2 else 1
    untied = {name: x for name, x in rules.items() if name != "tongue_and_groove"}
    if random.random() < 0.8 and (allowed := exhaustive.allowed_segments(a, untied, True)):
        chosen = random.integers(len(allowed), size=3)
        a = lightest * sum(exhaustive.exposure(allowed[k], shape[1]) for k in chosen)
    rules |= more_rules | ({"min_weight": 2} if lightest > 1 else {})
    return MinDeliveryTime(a, Collimator(**rules), *MACHINES[random.integers(len(MACHINES))])


def assert_agrees(problem, *method):
    result, expected = mlcseg.solve(problem, *method), fewest_seconds(problem)
    case = problem, problem.a, result
    assert result.status == ("infeasible" if expected is None else "optimal"), case
    assert result.objective == (expected and pytest.approx(expected)), case


def test_the_seconds_are_those_of_the_weights_and_of_the_longest_moves():
    plan = Plan([4, 2, 2], [[0, 0], [1, 1], [4, 1]], [[1, 0], [2, 1], [5, 1]])
    problem = MinDeliveryTime(plan.delivered(5), dose_rate=4, leaf_speed=3, pause=0.5)
    assert problem.objective(plan) == 8 / 4 + 0.5 + 3 / 3


def test_closed_rows_wait_where_they_cost_nothing():
    a = [[1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1], [1, 2, 1, 0, 0, 0]]
    result = mlcseg.solve(MinDeliveryTime(a, dose_rate=1, leaf_speed=1))
    assert (result.status, result.objective) == ("optimal", 3)


def test_a_result_with_other_seconds_fails_verification():
    result = mlcseg.solve(MinDeliveryTime([[1, 0, 1]], dose_rate=1, leaf_speed=2))
    vars(result).update(objective=2.5, bound=2.5)
    with pytest.raises(PlanError, match=r"given as 2\.5 but the plan has 3"):
        result.verify()


@every_mix
def test_auto_agrees_with_exhaustive_search(names):
    assert_agrees(tiny_problem(names, random_for(names)))


@pytest.mark.slow
@every_mix
def test_the_search_agrees_without_its_exact_model(names, monkeypatch):
    monkeypatch.setattr(search._Search, "model_size", lambda self: np.inf)
    problem = tiny_problem(names, random_for(names, 1))
    result, expected = mlcseg.solve(problem, time_limit=2), fewest_seconds(problem)
    if expected is None:
        assert result.plan is None
    else:
        assert result.objective == pytest.approx(expected), (problem, problem.a)
        assert result.bound <= expected + 1e-9


@pytest.mark.slow
@every_mix
def test_the_formulation_agrees_with_exhaustive_search(names):
    problem = tiny_problem(names, random_for(names, 2))
    result = mlcseg.solve(problem, "highs", "ordered-slots", formulation_options={"slots": 5})
    if (expected := fewest_seconds(problem)) is None:
        assert result.plan is None
    else:
        assert result.objective == pytest.approx(expected), (problem, problem.a)
        assert result.bound <= expected + 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        {"custom": [own.MaxArea(2)]},
        {"custom": [own.OnlyAllows(3)], "collision": True},
        {"custom": [own.Weights(1, 1)]},
        {"custom": [own.EvenLeftLeaves()]},
    ],
    ids=label,
)
@pytest.mark.parametrize("seed", range(3))
def test_own_rules_agree_with_exhaustive_search(rules, seed):
    random = np.random.default_rng(seed)
    a = random.integers(0, 3, (2, 3))
    assert_agrees(MinDeliveryTime(a, Collimator(**rules), *MACHINES[seed]))


@pytest.mark.parametrize("solver", backends())
def test_each_back_end_gives_the_fewest_seconds(solver):
    assert_agrees(MinDeliveryTime([[2, 0, 1], [0, 1, 0]], COLLISION, 4, 3, 0.5), solver)


def test_too_few_slots_prove_nothing_false():
    problem = MinDeliveryTime([[1, 0, 1, 0, 1]], dose_rate=1, leaf_speed=1)
    result = mlcseg.solve(problem, "highs", "ordered-slots", formulation_options={"slots": 2})
    assert (result.status, result.bound) == ("unknown", 5)
    assert fewest_seconds(problem) == 7


@pytest.mark.slow
@pytest.mark.parametrize("collision", [False, True])
def test_a_second_layer_counts_and_can_save_time(collision):
    a, machine = [[1, 0, 1], [0, 1, 0]], (1, 1, 0)
    one, two = (
        mlcseg.solve(MinDeliveryTime(a, Collimator(collision=collision, dual_layer=x), *machine))
        for x in (False, True)
    )
    assert two.status == "optimal"
    assert seconds_of(two.problem, two.plan) == two.objective < one.objective


@settings(max_examples=settings().max_examples // 3)
@given(matrices(), st.sampled_from(MACHINES), st.sampled_from(mixes(0, 1, 2)[:16]))
def test_no_plan_is_slower_than_the_sweep_or_quicker_than_the_bound(a, machine, names):
    sweep_rules = ("collision", "max_leaf_distance", "tongue_and_groove", "one_way")
    rules = Collimator(**{name: FOR_REAL_MAPS[name] for name in names if name in sweep_rules})
    problem = MinDeliveryTime(a, rules, *machine)
    result = mlcseg.solve(problem, time_limit=0.03)
    sweep = mlcseg.solve(MinBeamOnTime(a, rules), "sweep").plan
    assert result.bound <= result.objective == pytest.approx(seconds_of(problem, result.plan))
    assert result.objective <= seconds_of(problem, sweep) + 1e-9


@settings(max_examples=settings().max_examples // 3)
@given(matrices(2, 4, 2), st.sampled_from(MACHINES))
def test_the_first_bound_is_true(a, machine):
    problem = MinDeliveryTime(a, COLLISION, *machine)
    first = search._Search(problem, mlcseg.Run())
    first.begin()
    assert first.best.bound <= fewest_seconds(problem) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"collision": True, "tongue_and_groove": True},
        {"tongue_and_groove": True},
        {"max_leaf_distance": 4, "one_way": True},
        {"connected": True},
        {"collision": True, "min_weight": 2},
        {"dual_layer": True},
        {"custom": [own.MaxArea(40)]},
    ],
    ids=label,
)
def test_a_real_map_is_quicker_than_at_the_least_beam_on_time(rules):
    a, rules = sample(levels=10) * rules.get("min_weight", 1), Collimator(**rules)
    problem = MinDeliveryTime(a, rules, 4, 3, 0.5)
    shortest = mlcseg.solve(MinBeamOnTime(a, rules), time_limit=2).plan
    assert mlcseg.solve(problem, time_limit=3).objective < seconds_of(problem, shortest)


@pytest.mark.slow
@needs_data
def test_no_real_map_is_slower_than_by_sweep_or_greedy():
    for a, _ in known_maps():
        problem = MinDeliveryTime(a, COLLISION, 4, 3, 0.5)
        plans = (mlcseg.solve(MinBeamOnTime(a, COLLISION), x).plan for x in ("sweep", "greedy"))
        assert mlcseg.solve(problem, time_limit=0.3).objective <= min(map(problem.objective, plans))


@pytest.mark.slow
def test_ctrl_c_gives_the_best_plan_so_far():
    problem = MinDeliveryTime(sample("tg119_5mm_g000"), COLLISION, 4, 3, 0.5)
    mlcseg.solve(problem, time_limit=0.3)
    result = solve_until_ctrl_c(problem, after=1)
    assert (result.status, result.stopped) == ("feasible", "interrupt")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"leaf_speed": 1}, "give dose_rate"),
        ({"dose_rate": 1}, "give leaf_speed"),
        ({"dose_rate": 0, "leaf_speed": 1}, "dose_rate is 0; give a positive number"),
        ({"dose_rate": 1, "leaf_speed": -2}, "leaf_speed is -2; give a positive number"),
        ({"dose_rate": np.nan, "leaf_speed": 1}, "dose_rate is nan"),
        ({"dose_rate": 1, "leaf_speed": 1, "pause": -1}, "pause is -1; .* at least 0"),
        (
            {"collimator": Collimator(rotation=True), "dose_rate": 1, "leaf_speed": 1},
            "drop rotation",
        ),
    ],
)
def test_a_bad_machine_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        MinDeliveryTime([[1]], **arguments)


def test_a_rule_that_no_method_can_honour_is_refused_with_its_remedy():
    problem = MinDeliveryTime(sample(), Collimator(custom=[own.OnlyAllows(6)]), 1, 1)
    with pytest.raises(InputError, match=r"needs a plan to start from.*define constraints"):
        mlcseg.solve(problem)
