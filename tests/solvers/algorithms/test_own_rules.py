"""Rules of the user's own: exact on tiny maps, and a plan and a true bound on larger ones."""

from dataclasses import dataclass, replace
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
import own
from cases import backends, matrices
from mlcseg import Collimator, InputError, MinBeamOnTime, Plan, PlanError, SolverError
from mlcseg_solvers.algorithms.general import search, stages
from mlcseg_solvers.algorithms.general.reach import ReachableDoses
from own import EvenLeftLeaves, MaxArea, MinArea, OnlyAllows, Weights

PROBLEMS = {
    "time": MinBeamOnTime,
    "segments": mlcseg.MinSegments,
    "any time": partial(mlcseg.MinSegments, keep_beam_on_time=False),
    "treatment": partial(mlcseg.MinTreatmentTime, setup_time=1.5),
    "tolerance": partial(mlcseg.WithinTolerance, tolerance=1),
    "closest": partial(mlcseg.ClosestMatrix, beam_on_weight=0.5),
    "squares": partial(mlcseg.ClosestMatrix, cap=1, norm=2, beam_on_weight=1),
    "own": partial(own.Priced, rebate=4),
    "own bounds": partial(own.PricedNearby, slack=1),
}
CUSTOM = [MaxArea(1), MaxArea(2), MinArea(2), Weights(2), Weights(1, 1), EvenLeftLeaves()]
BUILT_IN = {
    "collision": True,
    "tongue_and_groove": True,
    "one_way": True,
    "connected": True,
    "max_leaf_distance": 1,
    "min_opening": 2,
    "overtravel": (1, 1),
    "min_field": (1, 2, 2),
}
MAP = np.random.default_rng(1).integers(0, 5, (7, 8))


@st.composite
def tiny_problems(draw):
    a = draw(matrices(2, 2, 2).filter(lambda a: a.shape == (2, 2)) | matrices(1, 4, 2))
    names = draw(st.sets(st.sampled_from(sorted(BUILT_IN)), max_size=2))
    names -= {"min_field"} if len(a) < 2 else set()
    names -= {"min_opening"} if a.shape[1] < 2 else set()
    custom = draw(st.lists(st.sampled_from(CUSTOM), min_size=1, max_size=2))
    rules = Collimator(**{name: BUILT_IN[name] for name in names}, custom=custom)
    return PROBLEMS[draw(st.sampled_from(sorted(PROBLEMS)))](a, rules)


def assert_true(result, optimum):
    if optimum is None:
        assert result.plan is None
        return
    assert result.status != "infeasible"
    assert result.bound <= optimum[0] + 1e-9
    if result.status == "optimal":
        assert result.objective == pytest.approx(optimum[0])
        assert (result.change_bound or 0) == optimum[1]


@given(tiny_problems(), st.sampled_from([None, "enumerated", "segment-indexed"]))
def test_tiny_maps_are_solved_exactly(problem, formulation):
    result, optimum = mlcseg.solve(problem, formulation=formulation), own.optimum(problem)
    assert_true(result, optimum)
    assert result.status == ("infeasible" if optimum is None else "optimal")


@settings(max_examples=settings().max_examples // 2)
@given(tiny_problems())
def test_columns_alone_never_claim_too_much(problem):
    tuning = replace(
        search.TUNING, size_to_enumerate_first=0, size_to_enumerate_last=0, most_dives=5
    )
    with mock.patch.object(search, "TUNING", tuning), mock.patch.object(stages, "TUNING", tuning):
        result = mlcseg.solve(problem, "price-and-dive")
    assert_true(result, optimum := own.optimum(problem))
    assert (result.plan is None) == (optimum is None)


@pytest.mark.parametrize("name", PROBLEMS)
def test_allows_is_enough_for_a_tiny_map(name):
    problem = PROBLEMS[name]([[2, 1], [1, 2]], Collimator(custom=[OnlyAllows(2)]))
    result = mlcseg.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(own.optimum(problem)[0]))


@pytest.mark.parametrize("backend", backends())
def test_every_back_end_takes_a_rule(backend):
    problem = MinBeamOnTime([[2, 1], [1, 2]], Collimator(collision=True, custom=[MaxArea(2)]))
    for formulation in ("enumerated", "segment-indexed"):
        assert mlcseg.solve(problem, backend, formulation).objective == 3


@pytest.mark.parametrize("formulation", [None, "enumerated", "segment-indexed"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_map_of_zeros_needs_no_segment(name, formulation):
    result = mlcseg.solve(
        PROBLEMS[name]([[0]], Collimator(custom=[MinArea(1)])), "auto", formulation
    )
    assert (result.status, len(result.plan)) == ("optimal", 0)


def test_the_bound_knows_the_rule():
    result = mlcseg.solve(MinBeamOnTime(MAP, Collimator(collision=True, custom=[MaxArea(6)])))
    assert -(-MAP.sum() // 6) <= result.bound <= result.objective <= 1.2 * result.bound


@pytest.mark.slow
@pytest.mark.parametrize("rules", ["collision", "tongue_and_groove", "one_way", "connected"])
@pytest.mark.parametrize("kind", [*PROBLEMS.values(), mlcseg.PenumbraFit], ids=[*PROBLEMS, "fit"])
def test_a_larger_map_gets_a_plan_and_a_bound(kind, rules):
    if kind is mlcseg.PenumbraFit and rules == "tongue_and_groove":
        rules = "collision"
    result = mlcseg.solve(kind(MAP, Collimator(**{rules: True}, custom=[MaxArea(8)])))
    assert result.plan.shapes(8).sum(axis=(1, 2)).max() <= 8
    assert 0 < result.bound <= result.objective


def test_prices_prove_that_no_plan_exists():
    assert mlcseg.solve(MinBeamOnTime(MAP, Collimator(custom=[Weights(2)]))).status == "infeasible"


@pytest.mark.parametrize("least", [2, 3])
def test_a_least_weight_skips_the_doses_below_it(least):
    rules = Collimator(custom=[Weights(least)])
    nearest = np.where(least >= 2 * MAP, 0, np.maximum(MAP, least))
    result = mlcseg.solve(mlcseg.ClosestMatrix(MAP, rules))
    assert (result.status, result.objective) == ("optimal", abs(nearest - MAP).sum())
    assert mlcseg.solve(MinBeamOnTime(nearest, rules)).gap < 0.3


def test_a_rule_that_allows_no_weight_leaves_the_empty_plan():
    result = mlcseg.solve(mlcseg.ClosestMatrix(MAP, Collimator(custom=[Weights(3, 2)])))
    assert (result.status, result.objective) == ("optimal", MAP.sum())


@given(st.sets(st.integers(1, 12), max_size=3), st.integers(0, 30))
def test_reach_equals_a_list_of_sums(weights, top):
    sums = {0}
    for _ in range(top):
        sums |= {total + weight for total in sums for weight in weights}
    sums |= set(range(top + 1, 50))
    reach, doses = ReachableDoses(sorted(weights), top), np.arange(40)
    assert reach.below(doses).tolist() == [max(x for x in sums if x <= d) for d in doses]
    assert reach.above(doses).tolist() == [min(x for x in sums if x >= d) for d in doses]


def test_tiny_rates_give_the_same_bound():
    class Tiny(mlcseg.Problem):
        def linear_cost(self, beam_on_time, segments):
            return 1e-9 * beam_on_time

    a, rules = MAP[:4, :6], Collimator(custom=[MaxArea(4)])
    tiny, plain = (mlcseg.solve(kind(a, rules)) for kind in (Tiny, MinBeamOnTime))
    assert plain.bound - 1 < 1e9 * tiny.bound <= plain.objective + 1e-6


def test_the_curves_keep_their_plans():
    a, rules = [[1, 3, 2], [2, 0, 1]], Collimator(custom=[MaxArea(2)])
    curve = mlcseg.segment_curve(a, rules)
    assert curve.beam_on_time[0] == own.optimum(MinBeamOnTime(a, rules))[0]
    assert mlcseg.tolerance_curve(a, rules).beam_on_time[0] == curve.beam_on_time[0]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"allows": lambda self, x: np.array(x.right) > 0}, "Slip.allows returned array"),
        ({"allows": lambda self, x: (p > 0 for p in x.right)}, "Slip.allows returned <gen"),
        ({"constraints": lambda self, slot: [slot.weight < 3]}, "rejects Slip.constraints"),
        ({"constraints": lambda self, slot: [bool(slot.weight >= 3)]}, "rejects Slip.constraints"),
    ],
)
def test_a_slip_in_a_rule_is_named(members, cause):
    rule = type("Slip", (MaxArea,), members)(2)
    with pytest.raises(InputError, match=cause):
        mlcseg.solve(MinBeamOnTime([[1], [1]], Collimator(custom=[rule])))


def test_a_penumbra_rule_sees_the_true_weight():
    problem = mlcseg.PenumbraFit(
        [[1, 1], [1, 1]], Collimator(custom=[Weights(0, 0.3)]), decline="step"
    )
    result = mlcseg.solve(problem)
    assert max(segment.weight for segment in result.plan) <= 0.3
    assert result.objective == pytest.approx(0, abs=1e-9)


def test_the_verifier_checks_the_rule():
    with pytest.raises(PlanError, match=r"segment 0 breaks MaxArea\(bixels=1\)"):
        mlcseg.verify(
            MinBeamOnTime([[1, 1]], Collimator(custom=[MaxArea(1)])), Plan([1], [[0]], [[2]])
        )


def test_refusals_say_what_is_missing():
    problem = MinBeamOnTime(MAP, Collimator(custom=[MaxArea(6)]))
    with pytest.raises(InputError, match=r"cannot honour MaxArea.*'price-and-dive'"):
        mlcseg.solve(problem, "sweep")
    with pytest.raises(InputError, match="cannot honour MaxArea"):
        problem.model("lattice")
    for kind in (*PROBLEMS.values(), mlcseg.PenumbraFit):
        with pytest.raises(InputError, match=r"OnlyAllows to define constraints\(slot\)"):
            mlcseg.solve(kind(MAP, Collimator(custom=[OnlyAllows(6)])))


@dataclass(frozen=True)
class Inconsistent(OnlyAllows):
    in_constraints: int

    def constraints(self, slot):
        yield sum(slot.is_open.values()) <= self.in_constraints


@pytest.mark.parametrize(
    ("a", "rule", "formulation", "verdict"),
    [
        ([[1, 1], [1, 1]], Inconsistent(2, 4), "segment-indexed", "rejects"),
        ([[1, 1], [1, 1]], Inconsistent(4, 2), None, "accepts"),
        ([[2, 1], [1, 2]], Inconsistent(2, 1), "segment-indexed", "accepts"),
        (MAP, Inconsistent(9, -1), None, "accepts"),
        (MAP, Inconsistent(4, 9), None, "rejects"),
        (MAP, Inconsistent(9, 4), None, "accepts"),
    ],
)
def test_a_disagreement_is_reported(a, rule, formulation, verdict):
    with pytest.raises(SolverError, match=f"Inconsistent disagree: allows {verdict}"):
        mlcseg.solve(MinBeamOnTime(a, Collimator(custom=[rule])), formulation=formulation)


@pytest.mark.usefixtures("own_registries")
def test_a_method_for_the_rule_goes_before_the_general_ones():
    def run(problem, run):
        return mlcseg.Outcome(Plan([1, 1], [[0], [1]], [[1], [2]]), 2)

    mlcseg.register(mlcseg.Algorithm(name="mine", problem=MinBeamOnTime, rules={MaxArea}, run=run))
    assert mlcseg.solve(MinBeamOnTime([[1, 1]], Collimator(custom=[MaxArea(1)]))).solver == "mine"


def test_a_new_keyword_is_refused_until_it_is_checked():
    @dataclass(frozen=True, kw_only=True)
    class Newer(Collimator):
        novel: bool = False

    problem = MinBeamOnTime([[1]], Newer(novel=True))
    with pytest.raises(PlanError, match="cannot check novel"):
        mlcseg.verify(problem, Plan([1], [[0]], [[1]]))
    with pytest.raises(InputError, match="cannot honour novel"):
        mlcseg.solve(problem, "highs", "enumerated")
