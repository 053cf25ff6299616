"""Fewest segments and treatment time for whole maps."""

import csv

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from cases import DATA, known_maps, label, matrices, needs_data, sample, solve_until_ctrl_c
from mlcseg import Collimator, InputError, MinBeamOnTime, MinSegments, MinTreatmentTime, PlanError
from mlcseg_solvers.algorithms.segments import price_cuts, weights
from mlcseg_solvers.algorithms.segments.weights.tuning import Tuning

KINDS = [MinSegments, lambda a: MinSegments(a, None, False), lambda a: MinTreatmentTime(a, None, 2)]


@needs_data
def test_auto_proves_the_known_segments():
    for a, known in known_maps():
        result = mlcseg.solve(MinSegments(a))
        assert (result.status, result.objective) == ("optimal", int(known["segments"]))
        assert result.beam_on_time == int(known["beam_on"])


@needs_data
def test_auto_proves_the_minizinc_instances():
    """The 40×40 is left to benchmarks/segments.py."""
    rows = []
    for name in ("minizinc-optima.csv", "minizinc-2020-optima.csv"):
        with (DATA / name).open() as stream:
            rows += [row for row in csv.DictReader(stream) if int(row["size"]) < 40]
    assert len(rows) == 27
    for row in rows:
        a = mlcseg.read(DATA / "minizinc" / f"{row['instance']}.dzn")[0].values
        result = mlcseg.solve(MinSegments(a))
        expected = "optimal", int(row["beam_on"]), int(row["segments"])
        assert (result.status, result.beam_on_time, result.objective) == expected


@needs_data
@pytest.mark.parametrize(
    ("rules", "most"),
    [({}, 9.85), ({"collision": True, "tongue_and_groove": True}, 18)],
    ids=["free", "both"],
)
def test_least_beam_on_time_comes_with_few_segments(rules, most):
    results = [mlcseg.solve(MinBeamOnTime(a, Collimator(**rules))) for a, _ in known_maps()]
    assert {result.status for result in results} == {"optimal"}
    assert np.mean([len(result.plan) for result in results]) <= most


@pytest.mark.parametrize("rules", [{}, {"collision": True}, {"tongue_and_groove": True}], ids=label)
def test_auto_needs_fewer_segments_than_a_sweep(rules):
    problem = MinBeamOnTime(sample("tg119_5mm_g040"), Collimator(**rules))
    assert len(mlcseg.solve(problem).plan) < 0.8 * len(mlcseg.solve(problem, "sweep").plan)


@given(matrices(rows=7, columns=8, largest=30) | matrices(largest=10**9), st.integers(0, 2))
def test_the_greedy_plan_keeps_the_least_beam_on_time(a, strictness):
    rules = Collimator(collision=strictness > 0, tongue_and_groove=strictness > 1)
    assert mlcseg.solve(MinBeamOnTime(a, rules), "greedy", time_limit=0.05).status == "optimal"


@settings(max_examples=45)
@given(matrices(rows=3, columns=5, largest=7), st.sampled_from(KINDS))
def test_the_search_equals_the_counter_model(a, kind):
    searched, modelled = mlcseg.solve(kind(a)), mlcseg.solve(kind(a), "highs", "counter")
    assert (searched.status, searched.objective) == ("optimal", modelled.objective)


def test_cuts_change_no_optimum(monkeypatch):
    maps = np.random.default_rng(0).integers(0, 9, (12, 8, 10))
    expected = [mlcseg.solve(MinSegments(a)).objective for a in maps]
    cuts = []

    def learn_at_once(rows, multiset):
        cut = price_cuts.violated_cut(rows.a[rows.order[0]], multiset, rows.largest)
        if cut is not None:
            assert cut[multiset].sum() < cut[0]
            cuts.append(cut)
            rows.cuts = np.vstack([cut, rows.cuts.reshape(-1, len(cut))])

    monkeypatch.setattr(weights.driver, "TUNING", Tuning(first_slice=1))
    monkeypatch.setattr(weights.Rows, "learn_from", learn_at_once)
    assert [mlcseg.solve(MinSegments(a)).objective for a in maps] == expected
    assert len(cuts) > len(maps)


def test_the_path_model_bounds_at_least_as_well_as_the_counter_model():
    problem = MinSegments(np.random.default_rng(0).integers(0, 7, (4, 5)))
    counter, paths = (
        mlcseg.solve(problem, formulation=name, relax=True).bound
        for name in ("counter", "partition-paths")
    )
    assert counter < paths <= mlcseg.solve(problem).objective


def test_xia_and_verhey_halve_the_level():
    result = mlcseg.solve(MinSegments([[14, 8, 14]], keep_beam_on_time=False), "xia-verhey")
    assert result.plan[0] == mlcseg.Segment(8, (0,), (3,))
    assert result.plan.weights.tolist() == [8, 6, 6]  # 4 + 2 on each side
    with pytest.raises(InputError, match="keep_beam_on_time=False"):
        mlcseg.solve(MinSegments([[1]]), "xia-verhey")


@pytest.mark.parametrize("rules", [{}, {"collision": True}], ids=label)
@pytest.mark.parametrize("a", [[[1, 4, 2], [5, 1, 3]], [[3, 6, 4], [2, 1, 5]], [[0]]])
def test_the_curve_equals_exhaustive_search(a, rules):
    curve = mlcseg.segment_curve(a, Collimator(**rules))
    assert dict(
        zip(curve.segments, curve.beam_on_time, strict=True)
    ) == exhaustive.time_by_segments(a, rules)
    assert set(curve.status) == {"optimal"}


def test_the_curve_holds_the_best_treatment_time():
    a = sample("tg119_10mm_g000")
    curve = mlcseg.segment_curve(a)
    assert len(curve) > 1
    for setup_time in (0, 0.5, 7):
        best = (curve.beam_on_time + setup_time * curve.segments).min()
        assert mlcseg.solve(MinTreatmentTime(a, setup_time=setup_time)).objective == best


def test_a_longer_plan_does_not_keep_the_beam_on_time():
    longer = mlcseg.Plan([1, 1], [[0], [1]], [[1], [2]])
    mlcseg.verify(MinSegments([[1, 1]], keep_beam_on_time=False), longer)
    with pytest.raises(PlanError, match="is 2, but 1 is possible"):
        mlcseg.verify(MinSegments([[1, 1]]), longer)


def test_too_few_slots_prove_a_bound_and_not_infeasibility():
    options = {"formulation": "segment-indexed", "formulation_options": {"slots": 1}}
    result = mlcseg.solve(MinSegments([[1, 0, 1]]), **options)
    assert (result.status, result.bound) == ("unknown", 2)


@pytest.mark.parametrize("largest", [900, 10**9])
@pytest.mark.parametrize("kind", KINDS)
def test_large_entries_give_a_plan_and_a_bound(kind, largest):
    result = mlcseg.solve(
        kind(np.random.default_rng(0).integers(0, largest, (9, 9))), time_limit=0.2
    )
    assert result.status == "feasible"
    assert result.bound > 0
    assert result.stopped == "time limit" or "too large" in result.notes[0]


def test_ctrl_c_keeps_the_plan():
    problem = MinSegments(np.random.default_rng(0).integers(0, 31, (40, 40)))
    result = solve_until_ctrl_c(problem, after=0.3)
    assert (result.status, result.stopped) == ("feasible", "interrupt")


@pytest.mark.parametrize(
    "make",
    [
        lambda: MinTreatmentTime([[1]]),
        lambda: MinTreatmentTime([[1]], setup_time=-1),
        lambda: MinSegments([[1]], keep_beam_on_time="no"),
    ],
)
def test_bad_arguments_are_named(make):
    with pytest.raises(InputError, match="_time"):
        make()
