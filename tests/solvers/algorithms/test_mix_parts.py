"""Each part of mix-search states the rules in its own way. All must equal their definitions."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exhaustive
import mlcseg
from mixes import FOR_REAL_MAPS, drawn_rules
from mlcseg import ClosestMatrix, Collimator, Plan, WithinTolerance
from mlcseg_models.problems.rates import Rates
from mlcseg_solvers.algorithms.approximate import potential_flow
from mlcseg_solvers.algorithms.common.sat import Answer, Solver
from mlcseg_solvers.algorithms.mixes.annealing import Annealer
from mlcseg_solvers.algorithms.mixes.paths import pricings_for
from mlcseg_solvers.algorithms.mixes.repair import repaired
from mlcseg_solvers.algorithms.mixes.shapes import Rules
from mlcseg_solvers.algorithms.segments.encoding.one_layer import steps_within
from mlcseg_solvers.engine.run import Run

any_names = st.sets(st.sampled_from(list(FOR_REAL_MAPS)), max_size=4).map(sorted)
seeds = st.integers(0, 2**32)


def case(names, seed, most_rows, most_columns):
    random = np.random.default_rng(seed)
    shape = random.integers(1, most_rows + 1), random.integers(1, most_columns + 1)
    return random.integers(0, 3, shape), drawn_rules(names, shape, random), random


def random_shape(shape, random):
    """Neighbouring rows are often alike, or few shapes would be allowed."""
    rows = []
    for _ in range(shape[0]):
        fresh = tuple(sorted(random.integers(shape[1] + 1, size=2).tolist()))
        rows.append(rows[-1] if rows and random.random() < 0.5 else fresh)
    return rows


def can_be_formed(rows, a, rules):
    places = [[(p, q)] if p < q else [(x, x) for x in range(a.shape[1] + 1)] for p, q in rows]
    is_open = any(p < q for p, q in rows)
    return is_open and any(exhaustive.obeys(one, a, rules) for one in product(*places))


def plan_of(*shapes):
    leaves = np.array(shapes)
    return Plan([1] * len(shapes), leaves[..., 0], leaves[..., 1])


@given(any_names, seeds)
def test_repair_and_the_formula_keep_just_the_shapes_that_can_be_formed(names, seed):
    a, rules, random = case(names, seed, 5, 4)
    collimator, nothing = Collimator(**rules), Plan.empty(len(a))
    for rows in (random_shape(a.shape, random) for _ in range(4)):
        dose, expected = exhaustive.exposure(rows, a.shape[1]), can_be_formed(rows, a, rules)
        mended = repaired(plan_of(rows), Rules.of(collimator, a))
        mlcseg.verify(WithinTolerance(a, collimator, upper=dose), mended)
        assert expected == (len(mended) == 1 and (mended.delivered(a.shape[1]) == dose).all())
        formula = steps_within(a, (dose, dose), collimator, 1, (nothing, nothing)).formula
        assert (Solver(formula).solve(10**7) == Answer.SATISFIED) == (expected or not dose.any())


@given(any_names, seeds)
def test_pricing_finds_the_best_segment_or_bounds_it(names, seed):
    a, rules, random = case(names, seed, 3, 3)
    prices, may_open = random.normal(size=a.shape), random.random(a.shape) < 0.9
    shapes = [
        exhaustive.exposure(s, a.shape[1]) for s in exhaustive.allowed_segments(a, rules, True)
    ]
    best = max(((prices * x).sum() for x in shapes if (x <= may_open).all()), default=-np.inf)
    for pricing in pricings_for(ClosestMatrix(a, Collimator(**rules)), Run()):
        worth, segment = pricing.best_segment(prices, may_open)
        assert worth >= best - 1e-9
        if pricing.is_exact:
            assert worth == pytest.approx(best)
            assert not segment or exhaustive.obeys(
                list(zip(segment.left, segment.right, strict=True)), a, rules
            )


@given(any_names, seeds)
def test_every_plan_of_the_annealing_obeys_the_rules(names, seed):
    a, rules, random = case(names, seed, 7, 7)
    problem = ClosestMatrix(a * random.choice([1, 3, 1000]), Collimator(**rules))
    compiled = Rules.of(problem.collimator, problem.a)
    annealer = Annealer(
        problem.a, problem.dose_bounds(), Rates(change=1), compiled, Run(0.02), random
    )
    for plan in annealer.cooled(Plan.empty(len(a)), 1, 1, np.inf):
        mlcseg.verify(problem, plan)


@pytest.mark.slow
@given(st.sets(st.sampled_from(["max_leaf_distance", "one_way", "overtravel"])), seeds)
def test_the_flow_under_tongue_and_groove_equals_the_list_of_all_segments(names, seed):
    a, rules, random = case([*sorted(names), "collision", "tongue_and_groove"], seed, 3, 2)
    rules, norm = Collimator(**rules), random.integers(1, 3)
    for problem in (WithinTolerance(2 * a, rules, 1), ClosestMatrix(2 * a, rules, 3, 1, 3, norm)):
        flow, listed = (
            mlcseg.solve(problem, "potential-flow"),
            mlcseg.solve(problem, "highs", "enumerated"),
        )
        assert (flow.status, flow.objective) == (listed.status, listed.objective)


def test_the_flow_takes_squares_of_large_changes():
    problem = ClosestMatrix([[100, 0, 40, 0]], Collimator(min_opening=2), norm=2)
    flow = mlcseg.solve(problem, "potential-flow")
    assert (flow.status, flow.objective) == (
        "optimal",
        mlcseg.solve(problem, "highs", "potential").objective,
    )


@pytest.mark.parametrize("peak", [20_002, 400_000])
def test_squares_of_huge_changes_get_a_true_and_close_bound(peak):
    """The best plan gives the peak and its neighbour half of it each."""
    problem = ClosestMatrix([[peak, 0, 0]], Collimator(min_opening=2), norm=2)
    outcome = potential_flow.solve(problem, Run())
    least = peak**2 // 2
    assert (
        0.998 * least <= outcome.bound <= least <= problem.objective(outcome.plan) <= 1.001 * least
    )
