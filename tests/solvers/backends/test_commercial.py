"""Gurobi, CPLEX and Xpress, under each of Pyomo's names. See also the tests of all back ends."""

import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from importlib.metadata import version
from unittest.mock import Mock

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.common import Executable

import mlcseg
import own
from cases import (
    EVERY_KIND_OF_PROBLEM,
    SMALL_MAP,
    backends,
    in_machine_terms,
    matrices,
    sample,
    solve_until_ctrl_c,
)
from market_split import HARD, HARD_BOUND, SPLIT
from mlcseg import ClosestMatrix, Collimator, InputError, MinBeamOnTime, MinSegments
from mlcseg_models.methods.catalogue import formulations
from mlcseg_solvers.backends import any_pyomo
from mlcseg_solvers.backends.commercial import plug_ins
from mlcseg_solvers.backends.processes.child import python_environment
from mlcseg_solvers.engine import backend as catalogue
from mlcseg_solvers.engine.backend import COMMERCIAL_BACKENDS
from mlcseg_solvers.engine.models.compilation import compile_model
from mlcseg_solvers.engine.run import Run, catching_interrupts

SOLVERS = "gurobi", "cplex", "xpress"
each_solver = pytest.mark.parametrize("solver", backends(*SOLVERS))
each_name = pytest.mark.parametrize("name", backends(*COMMERCIAL_BACKENDS))
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals")
EASY = MinBeamOnTime(sample(), Collimator(collision=True))


@pytest.fixture(autouse=True)
def _market_split(own_registries):
    mlcseg.register(SPLIT)


def test_every_name_that_pyomo_has_for_them_is_ours():
    theirs = {name for name in any_pyomo.solver_names() if re.search("|".join(SOLVERS), name)}
    assert theirs == set(COMMERCIAL_BACKENDS)


@each_name
def test_each_name_stops_at_the_gap_and_counts_its_nodes(name):
    result = mlcseg.solve(HARD, name, "split", gap=0.001, seed=2**31 - 2)
    assert (result.solver, result.status, result.stopped) == (name, "feasible", "gap")
    assert 0 < result.gap <= 0.001
    assert result.bound <= HARD_BOUND
    assert (type(result.nodes), result.notes) == (int, ())


@pytest.mark.slow
@posix_only
@each_name
def test_each_name_keeps_plan_and_bound_at_the_time_limit_and_on_ctrl_c(name):
    timed = mlcseg.solve(HARD, name, "split", time_limit=2)
    assert (timed.status, timed.stopped, timed.bound) == ("feasible", "time limit", HARD_BOUND)
    assert timed.nodes > 1
    assert len(timed.trace) > 2
    result = solve_until_ctrl_c(HARD, name, "split", after=1)
    assert (result.status, result.stopped, result.bound) == ("feasible", "interrupt", HARD_BOUND)


@posix_only
@each_solver
def test_ctrl_c_stops_the_whole_run_and_stays_with_python(solver):
    backend, compiled = catalogue.find_backend(solver, []), compile_model(SPLIT.model(HARD))
    backend.solve(compiled, Run(gap=0.5))
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with catching_interrupts(run := Run(60)):
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            backend.solve(compiled, run)
        assert run.should_stop() == "interrupt"
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):  # as for a second Ctrl-C; the search must end too
            backend.solve(compiled, Run())
    finally:
        signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize(
    ("solver", "lines"),
    [
        pytest.param(solver, lines, marks=pytest.mark.needs(solver), id=solver)
        for solver, lines in {
            "gurobi": ["TimeLimit +4.", "MIPGap +0.25", "Threads +2", "Seed +7"],
            "cplex": ["TimeLimit +4.", "MIPGap +0.25", "Threads +2", "RandomSeed +7"],
            "xpress": ["TIMELIMIT = 4.", "MIPRELSTOP = 0?.25", "THREADS = 2", "RANDOMSEED = 7"],
        }.items()
    ],
)
def test_the_solver_s_own_log_shows_the_settings(solver, lines, capfd):
    settings = {"time_limit": 50, "gap": 0.25, "threads": 2, "seed": 7, "verbose": True}
    mlcseg.solve(HARD, solver, "split", **settings)
    log = capfd.readouterr().err
    assert [line for line in lines if not re.search(line, log)] == []


def with_options(*cases):
    return pytest.mark.parametrize(
        ("solver", "options"), [pytest.param(*x, marks=pytest.mark.needs(x[0])) for x in cases]
    )


@with_options(
    ("gurobi", {"NodeLimit": 5}),
    ("gurobi", {"node_limit": "5"}),
    ("cplex", {"mip_limits_nodes": 5}),
    ("cplex", {"mip limits nodes": "5", "preprocessing.presolve": "n"}),
    ("xpress", {"MAXNODE": "5", "heuremphasis": 0}),
)
def test_a_limit_in_the_options_is_no_proof(solver, options):
    result = mlcseg.solve(HARD, solver, "split", options=options)
    assert result.status in ("feasible", "unknown")
    assert result.bound <= HARD_BOUND
    assert 0 < result.nodes < 50
    assert "ended with" in result.notes[0]


@with_options(
    ("gurobi", {"Cutoff": 1.5}),
    ("cplex", {"mip_tolerances_uppercutoff": 1.5}),
    ("xpress", {"mipabscutoff": 1.5}),
)
def test_a_cutoff_does_not_make_a_problem_infeasible(solver, options):
    problem = MinSegments(SMALL_MAP)
    result = mlcseg.solve(problem, solver, "counter", options=options)
    assert result.status != "infeasible"
    assert result.bound <= mlcseg.solve(problem).objective


@with_options(
    ("gurobi", {"mipgap": 0.1}),
    ("cplex", {"mipgap": 0.1}),
    ("xpress", {"mipgap": 0.1}),
    ("cplex", {"mip_tolerances_objdifference": 10**5}),
    ("cplex", {"mip_tolerances_relobjdifference": 0.1}),
    ("xpress", {"miprelcutoff": 0.1, "maxnode": 20}),
    ("xpress", {"mipaddcutoff": -(10**5)}),
)
def test_an_option_that_skips_better_plans_gives_no_optimum(solver, options):
    result = mlcseg.solve(HARD, solver, "split", options=options, time_limit=5)
    assert result.status == "feasible"
    assert result.trace.bound.max() <= HARD_BOUND
    assert any("proves no bound" in note for note in result.notes) == ("mipgap" not in options)


@each_solver
@pytest.mark.parametrize("value", ["many", 1.5, None])
def test_a_bad_value_names_its_option(solver, value):
    with pytest.raises(InputError, match=f"(?i)rejects threads={value!r}"):
        mlcseg.solve(EASY, solver, "w-form", options={"threads": value})


@each_solver
def test_a_model_past_the_licence_gives_cause_and_remedy(solver, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    model = MinBeamOnTime([[1]]).model("potential")
    model.more = pyo.Var(range(5001), bounds=(0, 1))
    model.some = pyo.Constraint(expr=sum(model.more.values()) >= 1)
    try:
        mlcseg.solve(model, solver)
    except InputError as error:
        message = str(error)
    else:
        pytest.skip("this licence has no size limit")
    assert re.search(r"5,0\d\d variables .* size-limited licence .* full licence.*'highs'", message)


@pytest.mark.parametrize("name", COMMERCIAL_BACKENDS)
def test_a_missing_package_gives_its_install_line(name, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    monkeypatch.setattr(catalogue, "find_spec", lambda name: None)
    solver = next(solver for solver in SOLVERS if solver in name)
    with pytest.raises(InputError, match=rf"pip install {solver}.*mlcseg\[commercial\]"):
        mlcseg.solve(EASY, name)


def assert_agrees_with_highs(problem, solver, formulation):
    ours, theirs = (mlcseg.solve(problem, name, formulation.name) for name in ("highs", solver))
    case = formulation.name, problem, problem.a
    assert theirs.status == ours.status, case
    if ours.status == "infeasible":
        return
    assert theirs.bound == pytest.approx(ours.bound, rel=1e-4, abs=1e-5), case
    if formulation.is_exact(problem):
        assert theirs.objective == pytest.approx(ours.objective), case
        assert theirs.trace.bound.max() <= theirs.bound, case


@pytest.mark.slow
@each_solver
def test_every_formulation_agrees_with_highs(solver):
    """Many of them hold named expressions."""
    a = SMALL_MAP[:2]
    problems = [*EVERY_KIND_OF_PROBLEM.values(), mlcseg.MinTreatmentTime([[1, 3, 2]], setup_time=2)]
    for collimator in (
        Collimator(),
        Collimator(collision=True),
        Collimator(min_opening=2),
        Collimator(rotation=True),
        Collimator(tongue_and_groove=True, collision=True),
        Collimator(custom=[own.MaxArea(3)]),
    ):
        problems += [kind(a, collimator) for kind in (MinBeamOnTime, MinSegments, ClosestMatrix)]
        problems += [mlcseg.MinTreatmentTime(a, collimator, setup_time=0.5)]
        problems += [mlcseg.WithinTolerance(a, collimator, tolerance=1)]
        problems += [own.Priced(a, collimator)]
    problems += in_machine_terms()
    problems += [own.Priced(2 * a, Collimator(tongue_and_groove=True, min_weight=2))]
    problems += [own.Priced(2 * a, Collimator(min_weight=2))]
    for formulation in formulations:
        if formulation is not SPLIT:
            suitable = [problem for problem in problems if formulation.refusal(problem) is None]
            assert suitable, (formulation.name, formulation.problem)
            assert_agrees_with_highs(suitable[0], solver, formulation)


@pytest.mark.slow
@each_solver
@given(matrices(2, 3, 4), st.data())
def test_any_small_model_agrees_with_highs(solver, a, data):
    rules = [{}, {"collision": True}, {"tongue_and_groove": True}]
    rules += [{"min_opening": 2}] if a.shape[1] > 1 else []
    kind = data.draw(st.sampled_from([MinBeamOnTime, MinSegments, ClosestMatrix]))
    problem = kind(a, Collimator(**data.draw(st.sampled_from(rules))))
    suitable = [one for one in formulations if one is not SPLIT and one.refusal(problem) is None]
    try:
        assert_agrees_with_highs(problem, solver, data.draw(st.sampled_from(suitable)))
    except InputError as error:
        if "size-limited" not in str(error):
            raise


@each_solver
@pytest.mark.parametrize("setup_time", [0.5, 1.37, 0.7751876352902003])
def test_a_closed_search_is_optimal_whatever_the_costs(solver, setup_time):
    problem = mlcseg.MinTreatmentTime([[4, 1, 2]], Collimator(rotation=True), setup_time=setup_time)
    result = mlcseg.solve(problem, solver, "layers-indexed")
    assert (result.status, result.objective) == ("optimal", pytest.approx(4 + 3 * setup_time))


@each_name
def test_an_edited_model_with_a_named_expression_and_a_start(name):
    problem = MinBeamOnTime([[1, 2, 1]])
    model = problem.model("lattice")
    model.wide = pyo.Expression(expr=model.hold[0, 0, 3])
    model.narrow = pyo.Constraint(expr=model.wide <= 0)
    start = mlcseg.Plan([1, 2, 1], [[0], [1], [2]], [[1], [2], [3]])
    expected = mlcseg.solve(model.clone(), "highs").objective
    result = mlcseg.solve(model, name, start=start)
    assert (result.status, result.objective, result.edited) == ("optimal", expected, True)
    assert (result.trace.objective[0], result.notes) == (4, ())
    assert pyo.value(model.wide) == pytest.approx(0)


@each_solver
def test_a_quadratic_objective_with_integers_meets_enumeration(solver):
    model = MinBeamOnTime([[1]]).model("potential")
    next(model.component_data_objects(pyo.Objective)).deactivate()
    model.x = pyo.Var(range(2), domain=pyo.Integers, bounds=(-3.5, 3.5))

    def cost(x, y):
        return (x + 2 * y - 4.4) ** 2 + (x - y + 5.3) ** 2 - 7

    model.cost = pyo.Objective(expr=cost(*model.x.values()))
    least = min(cost(x, y) for x in range(-3, 4) for y in range(-3, 4))
    result = mlcseg.solve(model, solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least))


@each_solver
def test_infeasible_is_told_from_unbounded_where_no_limit_bounds_the_objective(solver):
    model = MinBeamOnTime([[1]]).model("potential")
    next(model.component_data_objects(pyo.Objective)).deactivate()
    model.x = pyo.Var(range(3), domain=pyo.Integers)
    model.cost = pyo.Objective(expr=model.x[2])
    model.apart = pyo.Constraint(expr=model.x[0] - model.x[1] >= 1)
    with pytest.raises(InputError, match="unbounded"):
        mlcseg.solve(model, solver)
    model.close = pyo.Constraint(expr=model.x[0] - model.x[1] <= 0)
    assert mlcseg.solve(model, solver).status == "infeasible"


@each_solver
def test_solves_may_run_in_several_threads(solver):
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: mlcseg.solve(EASY, solver, "w-form"), range(4)))
    assert {(x.status, x.objective) for x in results} == {("optimal", mlcseg.solve(EASY).objective)}


@pytest.mark.slow
@each_solver
def test_a_fresh_process_prints_nothing_and_imports_off_the_clock(solver):
    code = f"""import sys, mlcseg
from mlcseg_solvers.engine import solving
begin = solving.run_for
def run_for(*arguments):
    assert {COMMERCIAL_BACKENDS[solver].package!r} in sys.modules
    return begin(*arguments)
solving.run_for = run_for
assert mlcseg.solve(mlcseg.MinBeamOnTime([[1, 2]]), {solver!r}, "w-form").objective == 2"""
    ran = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, env=python_environment()
    )
    assert (ran.returncode, ran.stdout, ran.stderr) == (0, b"", b"")


@pytest.mark.slow
@pytest.mark.needs("gurobi_persistent")
@pytest.mark.needs("appsi_cplex")
@pytest.mark.needs("xpress")
def test_a_study_runs_on_them():
    names = {"gurobi_persistent": "gurobipy", "appsi_cplex": "cplex", "xpress": "xpress"}
    problem = MinSegments(SMALL_MAP, keep_beam_on_time=False)
    runs = mlcseg.bench({"a": problem}, list(names), ["counter"], seeds=[3]).set_index("solver")
    assert set(runs.status) == {"optimal"}
    assert set(runs.objective) == {mlcseg.solve(problem).objective}
    assert runs[["nodes", "lp_bound"]].notna().all(axis=None)
    assert runs.version.to_dict() == {k: f"{x} {version(x)}" for k, x in names.items()}


@pytest.mark.slow
@pytest.mark.parametrize("solver", backends("gurobi", "xpress"))
def test_pyomo_s_older_plug_ins_get_the_limits_as_options(solver):
    solve, compiled = getattr(plug_ins, f"solve_{solver}"), compile_model(SPLIT.model(HARD))
    timed = solve(compiled, run := Run(0.5, seed=1))
    assert (run.should_stop(), timed.finished) == ("time limit", False)
    assert timed.bound <= HARD_BOUND + 1e-6
    assert ["no node count" in note for note in timed.notes] == [True]
    near = solve(compiled, Run(60, gap=0.1))
    assert near.bound <= HARD_BOUND + 1e-6 < compiled.program.value(near.values) < 1.12 * HARD_BOUND


CPLEX_PROGRAM = '''
"""The few commands of the program that Pyomo sends, carried out by the package."""
import sys, cplex

print("Welcome to IBM(R) ILOG(R) CPLEX(R) Interactive Optimizer 22.1.0.0")
model = cplex.Cplex()
for line in [] if sys.argv[1:] else sys.stdin:
    command, *words = line.split()
    if command == "set" and words[0] == "logfile":
        log = open(words[1], "w")
    elif command == "set":
        parameter = eval("model.parameters." + ".".join(words[:-1]))
        parameter.set(parameter.type()(words[-1]))
    elif command == "read":
        model.read(words[0])
    elif command == "optimize":
        model.solve()
        found = model.solution
        gap, bound = found.MIP.get_mip_relative_gap(), found.MIP.get_best_objective()
        is_optimal = "optimal" in found.get_status_string()
        ending = "Integer optimal," if is_optimal else "Time limit exceeded, integer feasible:"
        for stream in (sys.stdout, log):
            print(f"MIP - {ending}  Objective = {found.get_objective_value():.10e}", file=stream)
            print(f"Current MIP best bound = {bound:.10e} (gap = {gap}, {gap:.2%})", file=stream)
        log.close()
    elif command == "write":
        model.solution.write(words[0])
'''


@pytest.mark.slow
@posix_only
@pytest.mark.needs("cplex_direct")
@pytest.mark.parametrize("package", ["absent", "size-limited"])
def test_the_cplex_program_stands_in_for_the_package(package, tmp_path, monkeypatch, request):
    program = tmp_path / "cplex"
    program.write_text(f"#!{sys.executable}{CPLEX_PROGRAM}")
    program.chmod(0o755)
    request.addfinalizer(Executable("cplex").rehash)
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
        Executable("cplex").rehash()
        if package == "absent":
            patch.setattr(catalogue, "find_spec", lambda name: None)
        else:
            ours = import_module("mlcseg_solvers.backends.commercial.cplex")
            patch.setattr(ours, "solve_in", Mock(side_effect=ours.SizeLimitError))
        timed = mlcseg.solve(HARD, "cplex", "split", time_limit=2, seed=1)
        near = mlcseg.solve(HARD, "cplex", "split", gap=0.1)
    assert (timed.status, timed.stopped, timed.bound) == ("feasible", "time limit", HARD_BOUND)
    assert (near.status, near.stopped) == ("feasible", "gap")
    assert "Pyomo's plug-in" in timed.notes[0]
