"""``segment-search`` under rules, on maps of real size."""

import csv
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exhaustive
import mlcseg
from cases import DATA, known_maps, label, matrices, needs_data, sample, solve_until_ctrl_c
from mlcseg import Collimator, InputError, MinBeamOnTime, MinSegments, MinTreatmentTime
from mlcseg_solvers.algorithms.segments.stretching import stretched_plan
from mlcseg_solvers.engine.run import Run

COLLISION, GROOVE = {"collision": True}, {"tongue_and_groove": True}
BOTH, DISTANCE = COLLISION | GROOVE, {"max_leaf_distance": 4}
ROTATION, DUAL, ONE_WAY = {"rotation": True}, {"dual_layer": True}, {"one_way": True}
KINDS = [
    MinSegments,
    lambda a, rules: MinSegments(a, rules, False),
    lambda a, rules: MinTreatmentTime(a, rules, 2),
]
# Each collimator can do whatever the one after it can.
FREEDOM = [
    [DUAL, ROTATION, {}, GROOVE, BOTH, BOTH | ONE_WAY],
    [DUAL | COLLISION, ROTATION | COLLISION, COLLISION, BOTH],
    [{}, {"max_leaf_distance": 2}, {"max_leaf_distance": 1}, {"max_leaf_distance": 1} | COLLISION],
]


def assert_known_values_stand(time_limit, every):
    maps = {row["map"]: a for a, row in known_maps()}
    with (DATA / "maps-segments.csv").open() as stream:
        rows = list(csv.DictReader(stream))[::every]
    proved = 0
    for row in rows:
        rules = {"collision": COLLISION, "both": BOTH, "groove": GROOVE}[row["rules"]]
        problem = MinSegments(maps[row["map"]], Collimator(**rules))
        result = mlcseg.solve(problem, time_limit=time_limit)
        assert result.bound <= int(row["segments"])
        if result.beam_on_time == int(row["beam_on"]) and row["proved"] == "1":
            assert result.objective >= int(row["segments"])
        proved += result.status == "optimal"
    assert proved > 0


@pytest.mark.slow
@needs_data
def test_some_known_values_stand():
    assert_known_values_stand(0.3, every=10)


@needs_data
@pytest.mark.slow
def test_all_known_values_stand():
    assert_known_values_stand(1, every=1)


@pytest.mark.parametrize(("rules", "fewest"), [(COLLISION, 11), (BOTH, 12), (GROOVE, 12)])
def test_auto_proves_a_real_map(rules, fewest):
    result = mlcseg.solve(MinSegments(sample("tg119_10mm_g154"), Collimator(**rules)))
    assert (result.solver, result.status, result.objective) == ("segment-search", "optimal", fewest)


def rank(result, keeps_time):
    return result.beam_on_time * keeps_time, result.objective


@settings(max_examples=10)
@given(matrices(rows=4, columns=4, largest=5), st.sampled_from(FREEDOM), st.sampled_from(KINDS))
def test_more_freedom_is_never_worse(a, chain, kind):
    results = [mlcseg.solve(kind(a, Collimator(**rules))) for rules in chain]
    assert {result.status for result in results} == {"optimal"}
    ranks = [rank(result, kind is MinSegments) for result in results]
    assert ranks == sorted(ranks)


@pytest.mark.parametrize("rules", [ROTATION, DUAL], ids=label)
def test_nor_is_it_worse_without_a_proof(rules):
    """The gap ends each search as soon as it has its first plans, whatever the machine's speed."""
    a = sample("tg119_5mm_g040")
    assert mlcseg.solve(MinSegments(a, None, False)).objective == 11
    result = mlcseg.solve(MinSegments(a, Collimator(**rules), False), time_limit=30, gap=0.55)
    assert result.objective <= 11


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        GROOVE,
        BOTH,
        {"max_leaf_distance": 1},
        pytest.param(ONE_WAY, marks=pytest.mark.slow),
        ROTATION,
    ],
    ids=label,
)
def test_the_curve_equals_exhaustive_search(rules):
    for a in ([[1, 4, 2], [5, 1, 3]], [[3, 6, 4], [2, 1, 5]]):
        curve = mlcseg.segment_curve(a, Collimator(**rules), threads=2)
        times = exhaustive.time_by_segments(a, rules)
        front = {k: t for k, t in times.items() if all(t < times[j] for j in times if j < k)}
        assert dict(zip(curve.segments, curve.beam_on_time, strict=True)) == front
        assert set(curve.status) == {"optimal"}


def test_the_curve_holds_the_best_treatment_time():
    a, rules = sample()[2:6, 2:8], Collimator(collision=True)
    curve = mlcseg.segment_curve(a, rules)
    assert len(curve) > 1
    for setup_time in (0.5, 7):
        best = (curve.beam_on_time + setup_time * curve.segments).min()
        assert mlcseg.solve(MinTreatmentTime(a, rules, setup_time)).objective == best
    with pytest.raises(InputError, match="threads"):
        mlcseg.segment_curve(a, threads=0)


@given(
    matrices(largest=30) | matrices(largest=10**9),
    st.sampled_from([COLLISION, GROOVE, BOTH, {"max_leaf_distance": 1}, BOTH | DISTANCE]),
)
def test_stretching_keeps_the_time_of_a_sweep(a, rules):
    problem = MinBeamOnTime(a, Collimator(**rules))
    plan = stretched_plan(problem.a, problem.collimator, Run())
    mlcseg.verify(problem, plan)
    assert plan.beam_on_time <= mlcseg.solve(problem, "sweep").beam_on_time


@pytest.mark.parametrize("rules", [{}, COLLISION, DISTANCE, ONE_WAY, ROTATION], ids=label)
def test_the_plan_improves_where_no_proof_comes(rules):
    a, collimator = sample("tg119_10mm_g051", levels=100), Collimator(**rules)
    start = mlcseg.solve(
        MinBeamOnTime(a, collimator), "auto" if rules == ROTATION else "sweep"
    ).plan
    problem = MinSegments(a, collimator)
    bound = mlcseg.solve(problem, time_limit=0.1).bound
    result = mlcseg.solve(problem, start=start, gap=1 - bound / (len(start) - 2), time_limit=20)
    assert len(result.plan) <= len(start) - 2


@pytest.mark.slow
@pytest.mark.parametrize("rules", [BOTH, GROOVE, DISTANCE, ONE_WAY, DUAL], ids=label)
@pytest.mark.parametrize("levels", [900, 10**9])
def test_large_entries_give_a_plan_and_a_bound_in_time(rules, levels):
    a, collimator = sample(levels=levels), Collimator(**rules)
    mlcseg.solve(MinSegments([[1, 3], [2, 1]], collimator))  # loads the kernels
    began = time.perf_counter()
    result = mlcseg.solve(MinTreatmentTime(a, collimator, 5), time_limit=0.3)
    assert time.perf_counter() - began < 10
    assert result.status == "feasible"
    assert result.bound > levels


def test_a_start_is_kept_and_can_be_proved():
    problem = MinSegments(sample("tg119_10mm_g154"), Collimator(**BOTH))
    start = mlcseg.solve(problem).plan
    assert mlcseg.solve(problem, start=start, time_limit=0).plan == start
    result = mlcseg.solve(problem, start=start)
    assert (result.status, result.plan) == ("optimal", start)


def test_a_start_in_one_direction_serves_a_turning_head():
    a = sample("tg119_10mm_g257")
    start = mlcseg.solve(MinSegments(a, None, False)).plan
    problem = MinSegments(a, Collimator(rotation=True), False)
    assert mlcseg.solve(problem, start=start, time_limit=0.5).objective <= len(start)


def test_one_thread_repeats_itself_and_more_agree():
    problem = MinSegments(sample(), Collimator(**BOTH))
    one, again, three = (mlcseg.solve(problem, threads=threads) for threads in (1, 1, 3))
    assert one.plan == again.plan
    assert (three.status, three.objective) == ("optimal", one.objective)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_plan_and_the_bound(threads):
    rules = Collimator(collision=True)
    mlcseg.solve(MinSegments([[1, 3], [2, 1]], rules))  # loads the kernels
    problem = MinSegments(np.random.default_rng(0).integers(0, 21, (20, 20)), rules)
    result = solve_until_ctrl_c(problem, after=0.5, threads=threads)
    assert (result.status, result.stopped) == ("feasible", "interrupt")
    assert result.bound > 0


@pytest.mark.slow
def test_a_study_loads_all_kernels_before_its_clock_starts():
    """Compiling within a run would have it ended at the hard limit."""
    script = """
import sys, mlcseg
from mlcseg_solvers.engine.catalogue import best_algorithm
a = mlcseg.quantize(mlcseg.samples()[0].values)
problem = mlcseg.MinSegments(a, mlcseg.Collimator(tongue_and_groove=True))
search = best_algorithm(problem).run
search.function, search.prepare(problem)
before = set(sys.modules)
mlcseg.solve(problem, time_limit=0.2)
assert not [name for name in set(sys.modules) - before if ".algorithms." in name]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_log_has_only_the_answers_that_improve_the_plan_or_the_bound(capsys):
    a = [[4, 5, 6, 1], [4, 3, 2, 7], [9, 0, 3, 8]]
    result = mlcseg.solve(MinSegments(a, Collimator(**COLLISION), False), verbose=True)
    answers = [line for line in capsys.readouterr().err.splitlines() if "plan of at most" in line]
    assert (result.status, result.objective) == ("optimal", 5)
    assert 1 <= len(answers) < len(result.trace)
    assert "there is no plan of at most 4 segments" in answers[-1]
