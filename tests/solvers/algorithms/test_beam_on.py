"""Least beam-on time: the papers' examples, real maps, and properties."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mlcseg
from cases import backends, known_maps, label, matrices, needs_data, sample
from mlcseg import Collimator, InputError, MinBeamOnTime
from mlcseg_models.formulations.parts.sweep_time import sweep_time
from mlcseg_models.verifier.critical_path import least_beam_on_time

COLUMNS = {
    "beam_on": Collimator(),
    "collision": Collimator(collision=True),
    "distance_4": Collimator(max_leaf_distance=4),
    "collision_distance_4": Collimator(collision=True, max_leaf_distance=4),
}
COLLIMATORS = st.builds(
    Collimator, collision=st.booleans(), max_leaf_distance=st.none() | st.integers(1, 5)
)


@pytest.mark.parametrize(
    "method",
    [("sweep",), ("engelbeen-fiorini-paths",), ("highs", "potential"), ("highs", "w-form")],
    ids="-".join,
)
@pytest.mark.parametrize(
    ("a", "rules", "optimum"),
    [
        ([[5, 3, 5, 1], [3, 1, 3, 3], [5, 1, 1, 3], [5, 3, 3, 1]], {}, 7),
        ([[0, 0, 3, 4], [2, 1, 2, 2]], {"max_leaf_distance": 1}, 6),
        ([[0, 0, 3, 4], [2, 1, 2, 2]], {"max_leaf_distance": 2}, 5),
        ([[0, 0, 3, 4], [2, 1, 2, 2]], {"max_leaf_distance": 3}, 4),
        ([[0, 0, 3, 4], [2, 1, 2, 2]], {"max_leaf_distance": 99}, 4),  # past Algorithm 2's range
        ([[0, 0, 3, 4], [2, 1, 2, 2]], {"collision": True}, 5),
        ([[0, 0, 0], [1, 0, 0]], {"collision": True}, 1),  # Algorithm 4 as printed fails here
        ([[1, 0, 0], [0, 0, 0], [0, 0, 1]], {"collision": True}, 2),  # closed rows count
        ([[1, 1, 1], [0, 0, 0]], {"max_leaf_distance": 1}, 2),
        ([[0, 0], [0, 0]], {"collision": True}, 0),
        ([[2], [0], [5]], {"collision": True}, 5),
        ([[2, 1, 3]], {"collision": True, "max_leaf_distance": 0}, 4),
        ([[1], [0]], {"max_leaf_distance": 0}, None),
    ],
    ids=lambda value: label(value) if isinstance(value, dict) else None,
)
def test_worked_examples(method, a, rules, optimum):
    result = mlcseg.solve(MinBeamOnTime(a, Collimator(**rules)), *method)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert result.objective == result.bound == optimum


@needs_data
@pytest.mark.parametrize("solver", ["sweep", "engelbeen-fiorini-paths"])
@pytest.mark.parametrize("column", COLUMNS)
def test_algorithms_match_the_known_optima(solver, column):
    for a, known in known_maps():
        result = mlcseg.solve(MinBeamOnTime(a, COLUMNS[column]), solver)
        assert (result.status, result.objective) == ("optimal", int(known[column])), known["map"]


@needs_data
@pytest.mark.parametrize("solver", backends("highs", "cbc", "glpk"))
@pytest.mark.slow
def test_back_ends_match_the_known_optima(solver):
    """Each map takes one column in turn; benchmarks/known_optima.py checks them all."""
    for number, (a, known) in enumerate(known_maps()):
        column = list(COLUMNS)[number % len(COLUMNS)]
        result = mlcseg.solve(MinBeamOnTime(a, COLUMNS[column]), solver, "potential")
        assert (result.status, result.objective) == ("optimal", int(known[column])), known["map"]


@settings(max_examples=300)
@given(matrices(rows=9, columns=9), COLLIMATORS)
def test_sweep_proves_what_shortest_paths_find(a, collimator):
    problem = MinBeamOnTime(a, collimator)
    swept = mlcseg.solve(problem, "sweep")
    assert swept.status == "optimal"
    assert swept.critical_path is not None  # solve has checked that it proves the bound
    assert swept.objective == mlcseg.solve(problem, "engelbeen-fiorini-paths").objective


@given(matrices(), COLLIMATORS, st.booleans())
def test_the_models_and_the_verifier_time_a_sweep_alike(a, collimator, tongue_and_groove):
    collimator = replace(collimator, tongue_and_groove=tongue_and_groove, one_way=True)
    problem = MinBeamOnTime(a, collimator)
    assert (
        sweep_time(a, collimator) == least_beam_on_time(problem) == mlcseg.solve(problem).objective
    )


@given(matrices(), COLLIMATORS)
def test_mirroring_keeps_and_scaling_scales_the_optimum(a, collimator):
    original, *others = (
        mlcseg.solve(MinBeamOnTime(b, collimator), "sweep")
        for b in (a, a[::-1], a[:, ::-1], a * 10**8)
    )
    assert [other.objective for other in others] == [k * original.objective for k in (1, 1, 10**8)]
    assert len(others[-1].plan) == len(original.plan)


@given(matrices(columns=20, largest=10**9) | matrices(columns=20, largest=3))
def test_the_cartesian_tree_takes_the_sum_of_the_rises(a):
    result = mlcseg.solve(MinBeamOnTime(a), "bansal-cartesian-tree")
    assert result.status == "optimal"
    assert result.objective == np.diff(a, prepend=0).clip(0).sum(axis=1).max()


@pytest.mark.parametrize("solver", backends())
def test_back_ends_keep_every_digit_of_large_entries(solver):
    a = np.random.default_rng(1).integers(0, 10**9, (4, 6))
    problem = MinBeamOnTime(a, COLUMNS["collision_distance_4"])
    result = mlcseg.solve(problem, solver, "potential")
    assert (result.status, result.objective) == ("optimal", mlcseg.solve(problem).objective)


def test_the_potential_relaxation_is_tight():
    problem = MinBeamOnTime(sample(), Collimator(collision=True))
    relaxed = mlcseg.solve(problem, formulation="w-form", relax=True)
    assert relaxed.plan is None
    assert relaxed.model_size.integer_variables == 0
    assert relaxed.bound == relaxed.objective == mlcseg.solve(problem).objective


def test_a_map_of_1024_per_side_is_solved():
    a = np.random.default_rng(0).integers(0, 21, (1024, 1024))
    assert mlcseg.solve(MinBeamOnTime(a, COLUMNS["collision"]), "sweep").status == "optimal"


def test_what_cannot_fit_is_refused_with_a_method_that_can():
    a = np.random.default_rng(0).integers(0, 10**9, (1024, 1024))
    with pytest.raises(InputError, match=r"too large.*solver 'sweep'"):
        mlcseg.solve(MinBeamOnTime(a, COLUMNS["distance_4"]), "highs", "potential")
    with pytest.raises(InputError, match=r"too large.*solver 'sweep'"):
        MinBeamOnTime(sample()).model("enumerated")
    with pytest.raises(InputError, match=r"segments × rows.*quantize"):
        mlcseg.solve(MinBeamOnTime(a), "sweep")
