"""Limits, interrupts and settings mean the same on every back end."""

import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import mlcseg
from cases import backends, sample, solve_until_ctrl_c
from market_split import HARD, HARD_BOUND, SPLIT
from mlcseg import Collimator, InputError, MinBeamOnTime
from mlcseg_solvers.backends import highs
from mlcseg_solvers.engine import backend as catalogue

EASY = MinBeamOnTime(sample(), Collimator(collision=True))
EVERY_BACKEND = backends() + backends("gurobi", "cplex", "xpress")


@pytest.fixture(autouse=True)
def _market_split(own_registries):
    mlcseg.register(SPLIT)


@pytest.fixture
def without_programs(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)


@pytest.mark.slow
@pytest.mark.parametrize("solver", EVERY_BACKEND)
def test_a_time_limit_gives_the_best_plan_and_an_honest_bound(solver):
    result = mlcseg.solve(HARD, solver, "split", time_limit=1)
    assert (result.status, result.stopped) == ("feasible", "time limit")
    assert HARD_BOUND - 1 <= result.bound <= HARD_BOUND < result.objective


@pytest.mark.parametrize("solver", EVERY_BACKEND)
@pytest.mark.slow
def test_a_time_limit_without_a_plan_is_unknown(solver):
    options = {"exact_split": True}
    result = mlcseg.solve(HARD, solver, "split", time_limit=0.5, formulation_options=options)
    assert (result.status, result.plan, result.stopped) == ("unknown", None, "time limit")


@pytest.mark.parametrize("solver", EVERY_BACKEND)
def test_stopping_on_a_gap_is_not_called_optimal(solver):
    result = mlcseg.solve(HARD, solver, "split", gap=0.1)
    assert (result.status, result.stopped) == ("feasible", "gap")
    assert result.bound <= HARD_BOUND
    assert 0 < result.gap <= 0.1


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("solver", EVERY_BACKEND)
@pytest.mark.slow
def test_ctrl_c_keeps_the_plan_or_says_that_it_is_lost(solver):
    mlcseg.solve(EASY, solver)
    result = solve_until_ctrl_c(HARD, solver, "split")
    assert result.stopped == "interrupt"
    assert result.bound <= HARD_BOUND
    if solver == "glpk":
        assert result.status == "unknown"
        assert "cannot hand over its plan" in result.notes[0]
    else:
        assert result.status == "feasible"


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_a_large_program_runs_in_a_child_that_hands_over_its_plan():
    padding = {"formulation_options": {"padding": highs._MOST_NONZEROS_IN_PROCESS // 50}}
    timed = mlcseg.solve(HARD, "highs", "split", time_limit=1.5, **padding)
    assert (timed.status, timed.stopped, timed.bound) == ("feasible", "time limit", HARD_BOUND)
    interrupted = solve_until_ctrl_c(HARD, "highs", "split", **padding)
    assert (interrupted.status, interrupted.stopped) == ("feasible", "interrupt")


def test_building_counts_towards_the_limit():
    def build(problem):
        for _ in range(2000):
            time.sleep(0.01)
        pytest.fail("the build was not abandoned")

    slow = mlcseg.Formulation(name="slow", problem=MinBeamOnTime, build=build, read_plan=print)
    mlcseg.register(slow)
    solve = partial(mlcseg.solve, HARD, formulation="slow", time_limit=0.1)
    with ThreadPoolExecutor() as pool:
        for result in (solve(), pool.submit(solve).result()):
            assert (result.status, result.stopped, result.bound) == ("unknown", "time limit", 0)


@pytest.mark.parametrize("solver", EVERY_BACKEND)
def test_threads_and_seeds_may_change_between_solves(solver):
    expected = mlcseg.solve(EASY).objective
    for threads in (1, 2, 1):
        result = mlcseg.solve(EASY, solver, "w-form", threads=threads, seed=threads)
        assert (result.status, result.objective) == ("optimal", expected)
        assert ("GLPK uses one thread" in result.notes) == (solver == "glpk" and threads == 2)
        on_one = any(note.startswith("SCIP searches on one thread") for note in result.notes)
        assert on_one == (solver == "scip" and threads == 2)


@pytest.mark.parametrize("solver", EVERY_BACKEND)
def test_the_log_goes_to_standard_error_and_only_if_asked(solver, capfd):
    result = mlcseg.solve(EASY, solver, "w-form")
    assert tuple(capfd.readouterr()) == ("", "")
    assert min(result.build_time, result.solve_time) > 0
    assert result.model_size.variables == EASY.a.size + len(EASY.a) + 1
    mlcseg.solve(EASY, solver, "w-form", verbose=True)
    printed = capfd.readouterr()
    assert printed.out == ""
    assert printed.err.count("\n") > 5


@pytest.mark.needs("scip")
def test_a_long_log_does_not_block_scip():
    result = mlcseg.solve(HARD, "scip", "split", time_limit=1, options={"display/freq": 1})
    assert result.stopped == "time limit"


@pytest.mark.parametrize("solver", [x for x in EVERY_BACKEND if x.values != ("cp-sat",)])
def test_relax_gives_the_lp_bound(solver):
    result = mlcseg.solve(HARD, solver, "split", relax=True)
    assert (result.status, result.plan, result.relaxed) == ("optimal", None, True)
    assert result.bound == pytest.approx(HARD_BOUND)


@pytest.mark.parametrize("solver", EVERY_BACKEND)
def test_a_misspelt_option_is_an_error(solver):
    with pytest.raises(InputError, match="presolv"):
        mlcseg.solve(EASY, solver, options={"presolvve": "off"})


@pytest.mark.parametrize(("solver", "package"), [("glpk", "swiglpk"), ("cbc", "cbcbox")])
@pytest.mark.usefixtures("without_programs")
def test_the_extras_stand_in_for_the_programs(solver, package):
    pytest.importorskip(package)
    for formulation in ("potential", "w-form"):
        assert mlcseg.solve(EASY, solver, formulation).objective == mlcseg.solve(EASY).objective
    tied = MinBeamOnTime([[1, 2, 1], [0, 1, 1]], Collimator(max_leaf_distance=0))
    assert mlcseg.solve(tied, solver, "w-form", time_limit=5).status == "infeasible"
    stopped = mlcseg.solve(HARD, solver, "split", time_limit=1)
    assert (stopped.status, stopped.stopped) == ("feasible", "time limit")


@pytest.mark.parametrize(("solver", "line"), [("cbc", "coinor-cbc"), ("glpk", "glpk-utils")])
@pytest.mark.usefixtures("without_programs")
def test_a_missing_solver_gives_its_install_line(solver, line, monkeypatch):
    monkeypatch.setattr(catalogue, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=f"apt install {line}, or pip install"):
        mlcseg.solve(EASY, solver)
    assert not mlcseg.methods(EASY).query("solver == @solver").available.any()


@pytest.mark.parametrize(
    "name", [pytest.param("scip_persistent", marks=pytest.mark.needs("scip")), "appsi_highs"]
)
def test_any_solver_that_pyomo_knows_works_by_name(name):
    result = mlcseg.solve(EASY, name, "w-form")
    assert (result.status, result.objective) == ("optimal", mlcseg.solve(EASY).objective)
