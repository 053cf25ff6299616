"""Fluence with penumbra and leakage, against quadrature and enumeration."""

from itertools import product

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from cases import backends, matrices, sample
from mlcseg import Collimator, InputError, PenumbraFit, Plan, Run
from mlcseg.files.results import verified_result
from mlcseg_models.problems.penumbra.problem import integrals_of
from mlcseg_solvers.algorithms.penumbra.triples import Triples

DECLINES = ["step", "linear", "quadratic"]
STAIRS = Plan([3, 2], [[0, 1], [1, 1]], [[2, 3], [3, 1]])


def hill(down, across):
    return 5 + 3 * np.sin(down) * np.cos(across)


def edge(decline, x):
    """The thesis's (7.9) to (7.11)."""
    if decline == "step":
        return np.heaviside(x, 0.5)
    x = np.clip(x, -0.5, 0.5)
    return (
        x + 0.5
        if decline == "linear"
        else np.where(x < 0, 2 * (x + 0.5) ** 2, 1 - 2 * (x - 0.5) ** 2)
    )


@pytest.mark.parametrize(
    ("decline", "products", "peak"),
    [
        ("linear", [[25 / 144, 5 / 48, 5 / 288], [0, 1 / 16, 1 / 96], [0, 0, 1 / 576]], 1 / 4),
        (
            "quadratic",
            [[121 / 400, 143 / 1200, 11 / 2400], [0, 169 / 3600, 13 / 7200], [0, 0, 1 / 14400]],
            9 / 16,
        ),
    ],
)
def test_table_7_1_of_the_thesis(decline, products, peak):
    problem = PenumbraFit(np.ones((4, 4)), decline=decline)
    down, across = problem.gram_matrices()
    assert np.triu(np.outer(down[0], across[0])) == pytest.approx(np.pad(products, (0, 1)))
    one_bixel = Plan([1], [[0] * 4], [[1, 0, 0, 0]])
    assert problem.fluence(one_bixel, 0.5, 0.5).item() == pytest.approx(peak)


@pytest.mark.parametrize("leakage", [0, 0.05])
@pytest.mark.parametrize(("decline", "width"), [("step", 1), ("linear", 0.6), ("quadratic", 2.5)])
def test_fluence_and_error_equal_a_plain_quadrature(decline, width, leakage):
    problem = PenumbraFit(hill, shape=(2, 3), decline=decline, width=width, leakage=leakage)
    margin, step = (decline != "step") * width / 2, 0.01
    x, y = (np.arange(-margin + step / 2, side + margin, step) for side in (2, 3))

    def between(points, first, last):
        return edge(decline, (points - first) / width) - edge(decline, (points - last) / width)

    fluence = 0
    for s in STAIRS:
        rows = [np.outer(between(x, i, i + 1), between(y, s.left[i], s.right[i])) for i in (0, 1)]
        fluence += s.weight * np.maximum(sum(rows), leakage)
    assert abs(problem.fluence(STAIRS, x, y) - fluence).max() < 1e-12
    target = hill(x[:, np.newaxis], y) * np.outer((x > 0) & (x < 2), (y > 0) & (y < 3))
    assert problem.objective(STAIRS) == pytest.approx(
        ((fluence - target) ** 2).sum() * step**2, 1e-3
    )


def test_a_fine_grid_and_a_plain_function_give_the_same_fit():
    centres = [(np.arange(16 * side) + 0.5) / 16 for side in (4, 5)]
    targets = hill, lambda p, q: float(hill(p, q)), hill(*np.meshgrid(*centres, indexing="ij"))
    bounds = [mlcseg.solve(PenumbraFit(target, shape=(4, 5))).bound for target in targets]
    assert bounds == pytest.approx([bounds[0]] * 3, 1e-3)


@settings(max_examples=40)
@given(matrices(), st.sampled_from(DECLINES), st.sampled_from([0.5, 2, 3.3]))
def test_the_fast_solver_equals_non_negative_least_squares(a, decline, width):
    problem = PenumbraFit(a, Collimator(collision=True), decline=decline, width=width)
    root, (moments, squared) = (
        np.linalg.cholesky(np.kron(*problem.gram_matrices())).T,
        integrals_of(problem).moments,
    )
    aim = np.linalg.solve(root.T, moments.ravel())
    best = squared - aim @ aim + scipy.optimize.nnls(root, aim, maxiter=9999)[1] ** 2
    result = mlcseg.solve(problem, "banded-qp")
    assert result.bound == pytest.approx(best, rel=1e-6, abs=1e-5)
    assert result.details["continuous_error"] <= result.details["discrete_error"] + 1e-6
    assert result.objective == pytest.approx(result.details["rounded_error"], abs=1e-9)


def test_the_model_on_highs_has_the_same_optimum():
    problem = PenumbraFit(sample(), Collimator(collision=True), decline="quadratic")
    fast, modelled = mlcseg.solve(problem), mlcseg.solve(problem, "highs")
    assert modelled.bound == pytest.approx(fast.bound, 1e-6)
    assert modelled.objective == pytest.approx(fast.details["thesis_rounding_error"], 1e-2)
    assert modelled.status == fast.status == "feasible"


@pytest.mark.parametrize("solver", backends("cbc", "glpk"))
def test_linear_back_ends_decline(solver):
    with pytest.raises(InputError, match="only linear models"):
        mlcseg.solve(PenumbraFit([[1]]), solver)
    assert solver not in set(mlcseg.methods(PenumbraFit([[1]])).solver)


@pytest.mark.parametrize("target", [hill, [[1.5, 2], [0, 3.25]]], ids=["function", "grid"])
def test_weights_are_unscaled_and_survive_saving(target):
    result = mlcseg.solve(PenumbraFit(target, Collimator(min_opening=2), shape=(2, 2), scale=7))
    saved = result.to_dict()
    assert sum(s["weight"] for s in saved["segments"]) == pytest.approx(
        result.plan.weights.sum() / 7
    )
    restored = verified_result(saved)
    assert (restored.plan, restored.problem) == (result.plan, result.problem)


@pytest.mark.slow
@given(st.integers(1, 3), st.integers(1, 3), st.integers(0, 999))
def test_the_path_over_triples_and_the_descent_equal_enumeration(rows, columns, seed):
    costs = np.random.default_rng(seed).normal(size=(rows + 2, columns + 2, 512))
    triples = Triples(columns)

    def cost(openings):
        shape = np.pad(
            Plan([1], [triples.left[openings]], [triples.right[openings]]).shapes(columns)[0], 2
        )
        patterns = (
            shape[i : i + 3, j : j + 3].ravel() @ 2 ** np.arange(9)
            for i, j in np.ndindex(costs.shape[:2])
        )
        return sum(
            cell[pattern] for cell, pattern in zip(costs.reshape(-1, 512), patterns, strict=True)
        )

    least, openings = triples.cheapest(costs, Run())
    every = product(range(len(triples.left)), repeat=rows)
    assert least == pytest.approx(cost(openings)) == min(cost(list(one)) for one in every)
    local, openings = triples.descend(costs, np.zeros(rows, np.int64))
    changes = product(range(rows), range(len(triples.left)))
    nearby = (cost([*openings[:i], other, *openings[i + 1 :]]) for i, other in changes)
    assert local == pytest.approx(cost(openings)) == min(nearby)


@pytest.mark.parametrize("decline", DECLINES)
def test_leakage_equals_least_squares_over_all_segments(decline):
    problem = PenumbraFit([[4, 0, 3], [1, 5, 0]], decline=decline, leakage=0.05, scale=1000)
    down, across = integrals_of(problem).axes
    roots = np.sqrt(np.outer(down.weights, across.weights))
    spans = [(p, q) for q in range(4) for p in range(q)] + [(0, 0)]
    plans = (Plan([1], *np.transpose([leaves], (2, 0, 1))) for leaves in product(spans, spans))
    columns = [(roots * problem.fluence(plan, down.nodes, across.nodes)).ravel() for plan in plans]
    best = (
        scipy.optimize.nnls(
            np.transpose(columns), (roots * integrals_of(problem).target_at_nodes()).ravel()
        )[1]
        ** 2
    )
    result = mlcseg.solve(problem)
    assert result.bound - 1e-5 <= best <= result.objective + 1e-9
    assert result.gap < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_no_unit_of_a_plan_with_leakage_is_better_in_another_segment(seed):
    target = np.random.default_rng(seed).integers(0, 21, (4, 5))
    problem = PenumbraFit(target, decline="quadratic", leakage=0.03, scale=1)
    result = mlcseg.solve(problem, "kiesel-leakage")
    plan = result.plan
    units = np.eye(len(plan) + 1, len(plan), dtype=int)  # the last is no unit
    for weights in (plan.weights + more - less for more, less in product(units, units)):
        used = weights > 0
        moved = Plan(weights[used], plan.left[used], plan.right[used])
        assert problem.objective(moved) >= result.objective - 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"width": 0}, "positive width"),
        ({"width": -1}, "positive width"),
        ({"leakage": 1}, "less than 1"),
        ({"leakage": -0.1}, "at least 0"),
        ({"decline": "linaer"}, "did you mean 'linear'"),
        ({"target": hill}, "shape"),
        ({"target": lambda p, q: p - 9, "shape": (1, 1)}, "non-negative"),
    ],
)
def test_bad_models_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        mlcseg.solve(PenumbraFit(**{"target": [[1]]} | arguments))


def test_leakage_with_a_wide_penumbra_is_left_to_the_general_search():
    problem = PenumbraFit([[1, 2], [3, 1]], leakage=0.1, width=3)
    with pytest.raises(InputError, match="width of up to 2"):
        mlcseg.solve(problem, "kiesel-leakage")
    ignoring = mlcseg.solve(PenumbraFit([[1, 2], [3, 1]], width=3))
    assert mlcseg.solve(problem).objective <= problem.objective(ignoring.plan)
