"""Tongue-and-groove: the thesis's examples, real maps, and each stage of the tuned solver."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from cases import known_maps, matrices, needs_data, sample, solve_until_ctrl_c
from mlcseg import Collimator, InputError, MinBeamOnTime, Run
from mlcseg_models.machine.networks.lattice import column_moves
from mlcseg_models.machine.networks.openings import Openings, fit_together
from mlcseg_solvers.algorithms.common.lightest_segment import lightest_segment, open_reach
from mlcseg_solvers.algorithms.tongue_and_groove import bands, binary, search

RULE = Collimator(tongue_and_groove=True)
FORMULATIONS = ["lattice", "network-flow", "matched-circulation", "time-indexed"]
EXAMPLE_1 = [[3, 3, 3, 2, 4], [3, 0, 1, 0, 0]]
EXAMPLE_4 = "1000001010/0110100000/0111111100/0000100100/0000001100/1111001100/1001100000"


def digits(text):
    return np.array([list(map(int, row)) for row in text.split("/")])


def optimum(a):
    result = mlcseg.solve(MinBeamOnTime(a, RULE), "highs", "lattice")
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("formulation", [None, *FORMULATIONS])
@pytest.mark.parametrize(
    ("a", "time"),
    [(EXAMPLE_1, 6), (digits("111/101"), 2), (digits(EXAMPLE_4), 3), ([[2], [1]], 2)],
    ids=["example 1", "example 3", "example 4", "one column"],
)
def test_the_examples_of_the_thesis(a, time, formulation):
    result = mlcseg.solve(MinBeamOnTime(a, RULE), formulation=formulation)
    assert (result.status, result.objective) == ("optimal", time)


@pytest.mark.parametrize(("corner", "fits"), [(4, True), (1, False)])
def test_example_2_of_the_thesis(corner, fits):
    problem = MinBeamOnTime([[corner, 4, 9, 9, 2, 1, 5], [3, 2, 9, 9, 4, 4, 6]], RULE)
    upper, lower = Openings(*np.array([[0], [4]])), Openings(*np.array([[2], [7]]))
    assert fit_together(problem, 0, upper, lower).item() == fits


@pytest.mark.parametrize(
    ("a", "complexities"),
    [("101001010/111101111/011100101", [4, 4, 3]), (EXAMPLE_4, [3, 2, 3, 2, 1, 3, 2])],
)
def test_the_row_complexities_of_the_thesis(a, complexities):
    assert binary.row_complexities(binary.boxes_of(digits(a))).tolist() == complexities


@needs_data
@pytest.mark.parametrize("extra", ["", "one_way", "collision"])
def test_auto_proves_the_known_optima(extra):
    collimator = Collimator(tongue_and_groove=True, **({extra: True} if extra else {}))
    for a, known in known_maps():
        result = mlcseg.solve(MinBeamOnTime(a, collimator))
        expected = int(known[f"tongue_and_groove_{extra}".rstrip("_")])
        assert (result.status, result.objective) == ("optimal", expected), known["map"]


def test_sweep_is_optimal_only_among_one_way_plans():
    a = sample()
    one_way = mlcseg.solve(MinBeamOnTime(a, Collimator(tongue_and_groove=True, one_way=True)))
    swept = mlcseg.solve(MinBeamOnTime(a, RULE), "sweep")
    assert (one_way.status, swept.status) == ("optimal", "feasible")
    assert swept.bound <= optimum(a) < swept.objective == one_way.objective


@settings(max_examples=40)
@given(matrices(rows=5, columns=7, largest=5))
def test_the_solvers_face_the_lattice_model(a):
    problem, best = MinBeamOnTime(a, RULE), optimum(a)
    searched = mlcseg.solve(problem, "lattice-search")
    assert (searched.status, searched.objective) == ("optimal", best)
    heuristic = mlcseg.solve(problem, "kiesel-heuristic")
    assert heuristic.bound <= best <= heuristic.objective


@settings(max_examples=15)
@given(matrices(rows=3, columns=4))
def test_the_lp_bound_of_the_time_indexed_model_is_the_mean_entry(a):
    lp = mlcseg.solve(MinBeamOnTime(a, RULE), formulation="time-indexed", relax=True)
    assert lp.objective == pytest.approx(a.mean())


@pytest.mark.parametrize("stage", ["diving", "branching"])
def test_the_later_stages_find_the_optimum_alone(stage, monkeypatch):
    left_out = "most_openings_in_mip" if stage == "diving" else "most_openings_in_lp"
    monkeypatch.setattr(search, "TUNING", search.Tuning(greedy_starts=0, **{left_out: 0}))
    for seed in range(8):
        a = np.random.default_rng(seed).integers(0, 7, (6, 8))
        result = mlcseg.solve(MinBeamOnTime(a, RULE), "lattice-search")
        assert (result.status, result.objective) == ("optimal", optimum(a))


@pytest.mark.slow
def test_a_large_band_goes_to_a_child_and_to_the_first_order_method(monkeypatch):
    a = np.array(EXAMPLE_1)
    monkeypatch.setattr(search, "TUNING", search.Tuning(most_openings_in_process=0))
    assert mlcseg.solve(MinBeamOnTime(a, RULE)).bound == 6
    monkeypatch.setattr(bands, "_MOST_ARCS_FOR_SIMPLEX", 0)
    assert bands.band_bound(a, Run()) == 6


@settings(max_examples=25)
@given(matrices(rows=4, columns=5, largest=4), st.booleans())
def test_the_three_networks_have_one_lp_bound(a, collision):
    problem = MinBeamOnTime(a, Collimator(tongue_and_groove=True, collision=collision))
    bounds = [mlcseg.solve(problem, formulation=f, relax=True).bound for f in FORMULATIONS[:3]]
    assert bounds == pytest.approx([bounds[0]] * 3)


@settings(max_examples=150)
@given(matrices(rows=3, columns=4, largest=2), st.booleans(), st.booleans(), st.integers(0, 99))
def test_the_lightest_segment_equals_enumeration(a, tongue_and_groove, collision, seed):
    costs = np.random.default_rng(seed).normal(size=(len(a), a.shape[1] + 1, a.shape[1] + 1))
    np.fill_diagonal(costs[0], np.inf)  # enumeration lists no empty segment

    def cost(segment):
        return sum(costs[i, *opening] for i, opening in enumerate(segment))

    rules = {"tongue_and_groove": tongue_and_groove, "collision": collision}
    expected = min(map(cost, exhaustive.allowed_segments(a, rules)), default=np.inf)
    moves = column_moves(a, tongue_and_groove)
    least, left, right = lightest_segment(costs.copy(), open_reach(a), *moves, collision)
    assert least == pytest.approx(expected)
    if least < np.inf:
        segment = list(zip(left, right, strict=True))
        assert exhaustive.obeys(segment, a, rules)
        assert cost(segment) == pytest.approx(least)


@settings(max_examples=200)
@given(st.integers(1, 14), st.integers(1, 14), st.floats(0.3, 0.95), st.integers(0, 999))
def test_binary_maps_are_coloured_as_their_cliques_demand(rows, columns, density, seed):
    a = np.random.default_rng(seed).random((rows, columns)) < density
    result = mlcseg.solve(MinBeamOnTime(a, RULE))
    assert (result.solver, result.status) == ("kiesel-binary", "optimal")
    graph = mlcseg.tongue_and_groove_graph(a)
    assert set(combinations(graph.clique, 2)) <= set(graph.edges)
    assert all(graph.colours[u] != graph.colours[v] for u, v in graph.edges)
    assert len(graph.clique) == len(set(graph.colours)) == result.objective
    if a.size < 50:
        assert result.objective == optimum(a)


@given(matrices(rows=3, columns=5, largest=1))
def test_edges_join_the_boxes_that_share_no_segment(a):
    graph = mlcseg.tongue_and_groove_graph(a)
    segments = exhaustive.allowed_segments(a, {"tongue_and_groove": True})
    for (u, (j, i, _)), (v, (p, k, _)) in combinations(enumerate(graph.boxes), 2):
        together = any(
            exhaustive.is_open(s, i, j) and exhaustive.is_open(s, k, p) for s in segments
        )
        assert ((u, v) in graph.edges) != together


def test_the_printed_edge_rule_is_corrected():
    assert len(mlcseg.tongue_and_groove_graph(digits("11011/11111/01101")).clique) == 2
    with pytest.raises(InputError, match="zeros and ones"):
        mlcseg.tongue_and_groove_graph([[2]])


def test_large_entries_are_proved_too():
    a = np.random.default_rng(0).integers(0, 10**9, (6, 6))
    assert mlcseg.solve(MinBeamOnTime(a, RULE), time_limit=10).status == "optimal"
    with pytest.raises(InputError, match=r"one unit.*'lattice-search'"):
        mlcseg.solve(MinBeamOnTime(a, RULE), "kiesel-heuristic")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1077, 1094, 1382])
def test_a_greedy_plan_that_zigzags_in_unit_steps_is_given_up(seed):
    random = np.random.default_rng(seed)
    a = random.integers(0, 10**9 + 1, random.integers(3, 10, 2))
    assert mlcseg.solve(MinBeamOnTime(a, RULE), time_limit=30).status == "optimal"


@pytest.mark.parametrize("solver", ["lattice-search", "kiesel-heuristic"])
def test_a_stop_leaves_a_plan_and_a_bound(solver):
    problem = MinBeamOnTime(np.random.default_rng(0).integers(1, 999, (100, 100)), RULE)
    timed = mlcseg.solve(problem, solver, time_limit=0)
    assert (timed.status, timed.stopped) == ("feasible", "time limit")
    assert timed.objective == mlcseg.solve(problem, "sweep").objective
    interrupted = solve_until_ctrl_c(problem, solver, after=0.2)
    assert (interrupted.status, interrupted.stopped) == ("feasible", "interrupt")
