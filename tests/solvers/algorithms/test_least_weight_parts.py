"""``min_weight``: its messages, its parts on maps too large to search, and real maps."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
import own
from cases import label, matrices, sample, solve_until_ctrl_c
from mixes import FOR_REAL_MAPS, mixes
from mlcseg import ClosestMatrix, Collimator, MinBeamOnTime, PenumbraFit, Plan, WithinTolerance
from mlcseg_models.machine.rule_sets import least_weight
from mlcseg_solvers.algorithms.least_weight.bounds import least_time
from mlcseg_solvers.algorithms.least_weight.first_plans import quick_plan
from mlcseg_solvers.engine.run import Run

AT_LEAST_3 = Collimator(min_weight=3)


@pytest.mark.parametrize("solver", ["auto", "least-weight-search", "highs"])
@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (MinBeamOnTime([[3, 4], [0, 2]], AT_LEAST_3), "entry [1, 1] is 2, which is above 0 but"),
        (WithinTolerance([[5, 1]], AT_LEAST_3, lower=1, upper=[[9, 2]]), "entry [0, 1] needs a"),
        (
            mlcseg.MinSegments([[3, 4], [3, 5]], replace(AT_LEAST_3, tongue_and_groove=True)),
            "entries [0, 1] and [1, 1] differ by 1",
        ),
    ],
)
def test_the_entry_that_cannot_be_delivered_is_named(problem, cause, solver):
    result = mlcseg.solve(problem, solver)
    assert result.status == "infeasible"
    assert cause in result.notes[0]
    assert "min_weight=3" in result.notes[0]


def test_the_line_that_cannot_be_delivered_is_named():
    """A rise by 4 cannot serve a fall by 3, as 1 would be left."""
    a = np.array([[3, 3, 3], [4, 8, 5]]).T
    grooved = mlcseg.solve(MinBeamOnTime(a, replace(AT_LEAST_3, tongue_and_groove=True)))
    assert "add up to column 1" in grooved.notes[0]
    wide = mlcseg.solve(
        MinBeamOnTime([[3, 3, 3], [3, 4, 3]], replace(AT_LEAST_3, overtravel=(1, 2)))
    )
    assert wide.status == "infeasible"


def test_a_weight_that_every_plan_has_changes_nothing():
    a = sample()
    result = mlcseg.solve(MinBeamOnTime(a, Collimator(collision=True, min_weight=0.5)))
    assert result.plan == mlcseg.solve(MinBeamOnTime(a, Collimator(collision=True))).plan
    assert result.status == "optimal"


@given(st.integers(1, 1000), st.sampled_from([1, 3, 7, 10, 100]))
def test_the_least_weight_in_steps_survives_rounding_errors(hundredths, scale):
    steps = least_weight(Collimator(min_weight=hundredths / 100), scale)
    assert steps == -(-hundredths * scale // 100)


@pytest.mark.parametrize("kind", [ClosestMatrix, WithinTolerance])
@pytest.mark.parametrize("custom", [[], [own.MaxArea(2)]])
def test_the_least_weight_may_be_far_above_the_map(kind, custom):
    problem = kind([[1, 2]], Collimator(min_weight=100, custom=custom), lower=1)
    result = mlcseg.solve(problem)
    assert (result.status, result.total_change) == ("optimal", 197)
    assert mlcseg.solve(problem, "highs").objective == result.objective


def test_squares_are_exact_far_above_the_map():
    result = mlcseg.solve(
        ClosestMatrix([[1, 2]], Collimator(min_weight=20), norm=2, lower=1), "highs"
    )
    assert (result.status, result.objective) == ("optimal", 19**2 + 18**2)


def test_a_list_of_segments_keeps_the_least_weight():
    listed = [[[1, 1, 0]], [[0, 1, 1]]]
    result = mlcseg.solve(ClosestMatrix([[2, 7, 4]], AT_LEAST_3, segments=listed))
    assert (result.status, sorted(result.plan.weights)) == ("optimal", [3, 4])


@pytest.mark.parametrize(
    ("solver", "custom"), [("auto", []), ("highs", []), ("auto", [own.MaxArea(2)])]
)
def test_a_penumbra_counts_the_weight_in_its_steps(solver, custom):
    rules = Collimator(min_weight=0.25, custom=custom)
    plan = mlcseg.solve(PenumbraFit([[0.3, 0.6]], rules, decline="step"), solver).plan
    assert 0.25 <= min(one.weight for one in plan) < 1


@pytest.mark.parametrize("custom", [[], [own.MaxArea(2)]])
def test_a_penumbra_takes_the_greatest_least_weight(custom):
    problem = PenumbraFit([[0.3, 0.6]], Collimator(min_weight=1e9, custom=custom))
    assert len(mlcseg.solve(problem, time_limit=0.2).plan) == 0


def test_a_wider_tolerance_never_takes_longer():
    curve = mlcseg.tolerance_curve(sample(), AT_LEAST_3, [0, 1, 2, 3], time_limit=0.2)
    assert curve.status[0] == "infeasible"
    assert curve.beam_on_time[1:].is_monotonic_decreasing


@settings(max_examples=40)
@given(
    matrices(largest=30),
    st.integers(2, 7),
    st.booleans(),
    st.booleans(),
    st.sampled_from([None, 1, 3]),
)
def test_a_quick_plan_is_exact_and_no_shorter_than_the_bound(
    a, weight, collision, one_way, distance
):
    rules = Collimator(
        collision=collision, one_way=one_way, max_leaf_distance=distance, min_weight=weight
    )
    plan = quick_plan(a := a * (a >= weight), rules, Run())
    mlcseg.verify(MinBeamOnTime(a, rules), plan)
    assert least_time(a, rules) <= plan.beam_on_time


@pytest.mark.parametrize("levels", [20, 100])
def test_a_real_map_has_a_plan_without_any_time(levels):
    a, rules = sample(levels=levels), Collimator(collision=True, min_weight=levels // 5)
    closest = mlcseg.solve(ClosestMatrix(a, rules), time_limit=0)
    assert closest.status == "optimal"
    exact = mlcseg.MinSegments(closest.problem.delivered_by(closest.plan), rules)
    assert mlcseg.solve(exact, time_limit=0).plan is not None


def test_a_map_past_the_limits_of_its_rules_is_refused():
    rules = Collimator(collision=True, min_field=(2, 2, 2), min_weight=2)
    with pytest.raises(mlcseg.InputError, match="no larger maps"):
        mlcseg.solve(ClosestMatrix(np.ones((130, 130), int), rules))


@pytest.mark.slow
@pytest.mark.parametrize("names", [(), *mixes(1), *mixes(2)[::3], *mixes(8)], ids="+".join)
def test_the_closest_map_beats_rounding_to_multiples(names):
    a, rules = sample("tg119_5mm_g000"), {name: FOR_REAL_MAPS[name] for name in names}
    problem = ClosestMatrix(a, Collimator(min_weight=3, **rules))
    coarse = ClosestMatrix(np.rint(a / 3).astype(int), Collimator(**rules))
    plan = mlcseg.solve(coarse, time_limit=1).plan
    rounded = Plan(3 * plan.weights, plan.left, plan.right)
    mlcseg.verify(problem, rounded)
    assert mlcseg.solve(problem, time_limit=4).objective <= problem.objective(rounded), label(rules)


@pytest.mark.slow
def test_a_grooved_map_is_delivered_column_by_column():
    rules = Collimator(tongue_and_groove=True, min_weight=3)
    closest = mlcseg.solve(ClosestMatrix(sample(), rules), time_limit=1)
    dose = closest.problem.delivered_by(closest.plan)
    assert mlcseg.solve(MinBeamOnTime(dose, rules), time_limit=3).plan is not None


@pytest.mark.slow
def test_ctrl_c_gives_the_best_plan_so_far():
    problem = ClosestMatrix(
        sample("tg119_5mm_g000", 100), Collimator(min_weight=10), beam_on_weight=2
    )
    mlcseg.solve(problem, time_limit=0)
    result = solve_until_ctrl_c(problem, after=0.5)
    assert (result.status, result.stopped) == ("feasible", "interrupt")
