"""Pricing, LP bounds and dives for large segments, against lists of all segments."""

from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import exhaustive
import mlcseg
from cases import sample
from mlcseg import ClosestMatrix, Collimator, Run
from mlcseg_models.machine.networks.field_size import large_enough
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_solvers.algorithms.large_segments import kiesel_columns, pricing
from mlcseg_solvers.algorithms.large_segments.dives import Dive
from mlcseg_solvers.algorithms.large_segments.lower_bounds import raise_to_lp_bound
from mlcseg_solvers.algorithms.large_segments.masters import WarmMaster
from mlcseg_solvers.algorithms.large_segments.pricing import Pricer, Segments
from mlcseg_solvers.algorithms.large_segments.proximal import ProximalMaster

LARGE = Collimator(min_field=(3, 3, 3), connected=True)
SEEDS = st.integers(0, 10**6)


@st.composite
def shapes_and_rules(draw, shapes):
    rows, columns = shape = draw(st.sampled_from(shapes))
    height = draw(st.integers(1, min(rows, 4)))
    field = draw(st.integers(1, min(columns, 3))), height, draw(st.integers(height, rows))
    optional = {
        "overtravel": st.tuples(st.integers(0, columns), st.integers(0, columns)),
        "min_opening": st.integers(2, columns),
    }
    rules = draw(st.fixed_dictionaries({"connected": st.booleans()}, optional=optional))
    return shape, Collimator(min_field=field, **rules)


@cache
def all_segments(shape, rules):
    """List them row by row. ``test_large_segments`` checks the filter against the definition."""
    (rows, columns), width = shape, rules.min_field[0]
    max_left, min_right = rules.overtravel or (columns, 0)
    openings = [(min_right, min_right)] * (min_right <= max_left) + [
        (p, q)
        for p in range(max_left + 1)
        for q in range(max(p + width, p + (rules.min_opening or 1), min_right), columns + 1)
    ]
    choices = np.indices((len(openings),) * rows).reshape(rows, -1).T
    segments = Segments(*np.array(openings, int).reshape(-1, 2)[choices].transpose(2, 0, 1))
    return segments.where(large_enough(*segments, columns, rules))


def verify(problem, segments):
    mlcseg.verify(problem, segments.plan(np.ones(len(segments.left), int)))


def check_pricing(shape, rules, seed):
    random, segments = np.random.default_rng(seed), all_segments(shape, rules)
    assume(len(segments.left))
    problem = ClosestMatrix(np.ones(shape, int), rules)
    pricer = Pricer(problem)
    width, height, _ = rules.min_field
    is_exact = height == 1 or (rules.connected and (rules.min_opening or 1) <= width)
    assert pricer.is_exact == is_exact
    # Prices that favour one shape: an allowed one, and two of any kind.
    leaves = np.sort(random.integers(0, shape[1] + 1, (2, 2, shape[0])), axis=0)
    allowed = segments.where([random.integers(len(segments.left))])
    for favourite in (*allowed.shapes(shape[1]), *Segments(*leaves).shapes(shape[1])):
        prices = (2 * favourite - 1 + random.normal(0, 0.7, shape)).round(seed % 3)
        best = segments.worths(prices).max()
        relaxed, found = pricer.relaxed(prices), pricer.allowed(prices)
        verify(problem, found)
        assert relaxed.worths(prices)[0] >= best - 1e-9
        if is_exact:
            assert found.worths(prices)[0] == pytest.approx(best)
            assert not len(pricer.relaxed(prices, best + 1e-6).left)


@given(shapes_and_rules([(4, 4), (5, 3), (8, 2), (3, 6)]), SEEDS)
def test_pricing_finds_the_best_segment(case, seed):
    check_pricing(*case, seed)


@pytest.mark.slow
@given(shapes_and_rules([(6, 4), (7, 3), (10, 2), (5, 5)]), SEEDS)
def test_pricing_finds_the_best_of_many_segments(case, seed):
    check_pricing(*case, seed)


@pytest.mark.parametrize(
    ("text", "min_field", "is_allowed"),
    [
        ("##.. #### ..##", (2, 1, 1), True),
        ("##.. #### ..##", (2, 2, 2), True),  # two blocks that touch
        ("##... ##### ...##", (2, 2, 2), False),  # a bridge of one row
        ("###... ###... ###### ...### ...###", (3, 3, 3), True),
        ("###.... ###.... ####### ....### ....###", (3, 3, 3), False),
        ("####.. ####.. ###### ...### ...### ...###", (3, 3, 3), True),  # a narrow window
        ("###.. ###.. ###.. ..### ..### ..###", (3, 3, 3), False),  # rows share one column
        ("## ## ## #. #. ## ## ##", (1, 3, 3), False),  # a low notch
        ("## ## ## #. #. #. ## ## ##", (1, 3, 3), True),
    ],
)
def test_pricing_tells_a_shape_from_its_near_misses(text, min_field, is_allowed):
    shape = np.array([[c == "#" for c in row] for row in text.split()])
    rules, prices = Collimator(min_field=min_field, connected=True), 2.0 * shape - 1
    found = Pricer(ClosestMatrix(shape, rules)).relaxed(prices)
    assert exhaustive.is_large(shape.astype(int), *min_field) == is_allowed
    assert (found.worths(prices)[0] == shape.sum()) == is_allowed


def test_a_table_that_is_too_large_gives_way_to_a_relaxation(monkeypatch):
    monkeypatch.setattr(pricing, "_LARGEST_TABLE", 1000)
    problem = ClosestMatrix(np.ones((6, 3), int), Collimator(min_field=(1, 3, 5), connected=True))
    pricer, segments = Pricer(problem), all_segments((6, 3), problem.collimator)
    assert not pricer.is_exact
    for prices in np.random.default_rng(0).normal(size=(20, 6, 3)):
        assert pricer.relaxed(prices).worths(prices)[0] >= segments.worths(prices).max() - 1e-9
        verify(problem, pricer.allowed(prices))


def optimum(problem, whole):
    """Solve the program over all segments, with a variable for each unit of change."""
    a, (lower, upper) = problem.a, problem.dose_bounds()
    shapes = all_segments(a.shape, problem.collimator).shapes(a.shape[1]).reshape(-1, a.size).T
    units = np.arange(1, 8)
    slopes = problem.change_weight * np.diff(np.arange(8) ** problem.norm).repeat(a.size)
    change = np.tile(np.eye(a.size), len(units))
    count = shapes.shape[1]
    rows = [
        LinearConstraint(np.hstack([shapes, change, -change]), a.ravel(), a.ravel()),
        LinearConstraint(np.hstack([shapes, 0 * change, 0 * change]), lower.ravel(), upper.ravel()),
    ]
    cost = np.concatenate([np.full(count, problem.beam_on_weight), slopes, slopes])
    is_weight = np.arange(len(cost)) < count
    answer = milp(
        cost,
        constraints=rows,
        integrality=is_weight * whole,
        bounds=Bounds(0, np.where(is_weight, np.inf, 1)),
        options={"mip_rel_gap": 0},
    )
    return answer.fun if answer.success else np.inf


@pytest.mark.slow
@given(
    shapes_and_rules([(4, 3), (5, 2), (3, 4)]),
    SEEDS,
    st.sampled_from([(1, 0), (1, 1), (1, 5), (0.3, 0.7), (2, 4), (1, np.pi), (0, 1)]),
    st.sampled_from([1, 2]),
    st.sampled_from([None, 1, 2]),
)
def test_the_bound_is_that_of_the_lp_and_dives_obey_the_rules(case, seed, weights, norm, cap):
    (shape, rules), random = case, np.random.default_rng(seed)
    assume(len(all_segments(shape, rules).left))
    problem = ClosestMatrix(random.integers(0, 5, shape), rules, cap, *weights, norm=norm)
    run, pricer = Run(), Pricer(problem)
    best, master = run.incumbent(problem), ProximalMaster(ChangeCosts(problem), random)
    raise_to_lp_bound(best, master, pricer, run)
    lp, whole = optimum(problem, whole=False), optimum(problem, whole=True)
    if best.outcome().infeasible:
        assert lp == np.inf
        return
    assert best.bound <= whole + 1e-5
    if pricer.is_exact and lp < np.inf:
        assert best.bound >= 0.99 * lp - 0.01
    master.keep(pricer.obey(master.segments))
    plan = Dive(master, pricer.allowed, random, run).plan(best.bound)
    mlcseg.verify(ClosestMatrix(problem.a, rules), plan)


def test_a_dive_that_is_cut_off_rounds_the_rest():
    problem, random = ClosestMatrix(sample(), LARGE), np.random.default_rng(0)
    master, pricer = ProximalMaster(ChangeCosts(problem), random), Pricer(problem)
    raise_to_lp_bound(Run().incumbent(problem), master, pricer, Run())
    total = master.weights.sum()
    plan = Dive(master, pricer.allowed, random, Run(time_limit=0)).plan(0)
    mlcseg.verify(problem, plan)
    assert abs(plan.beam_on_time - total) < 1


@pytest.mark.parametrize("weights", [(1, 0), (1, 5), (0.5, 0.5)])
def test_a_real_map_is_solved_with_a_proof(weights):
    problem = ClosestMatrix(sample(), LARGE, None, *weights)
    assert mlcseg.solve(problem, "anneal-and-price").status == "optimal"


def test_prices_prove_that_no_plan_keeps_a_cap():
    """Rows are wide and columns tall, but no block covers the end of the second row."""
    a = np.zeros((12, 12), int)
    a[:4, :5] = [[1, 1, 0, 0, 0], [1, 1, 1, 0, 0], [0, 0, 1, 1, 0], [0, 0, 1, 1, 0]]
    problem = ClosestMatrix(a, Collimator(min_field=(2, 2, 2), connected=True), cap=0)
    result = mlcseg.solve(problem, "anneal-and-price")
    assert result.status == "infeasible"
    assert "sum of large segments" in str(result)


def test_the_thesis_s_integer_program_starts_from_a_dive(monkeypatch):
    problem, starts = ClosestMatrix(sample(), LARGE, beam_on_weight=1), []
    monkeypatch.setattr(kiesel_columns, "model_outcome", lambda *given: starts.append(given[-1]))
    monkeypatch.setattr(Pricer, "bound", lambda *_: 0)  # or the dive would end the search
    run = Run()
    with WarmMaster.opened(problem, run) as master:
        assert kiesel_columns.generate(
            master, lambda prices: Pricer(problem).by_unions(prices, run)
        )
        lp, columns = master.value, len(master.fixed)
        plan = kiesel_columns.dive(master)
    assert len(master.fixed) == columns
    assert problem.objective(plan) <= 1.1 * lp
    result = mlcseg.solve(problem, "kiesel-columns")
    assert [problem.objective(start) for start in starts] == [result.objective]
    assert result.objective <= problem.objective(plan)
