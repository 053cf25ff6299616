"""``solve``'s arguments, other people's methods, and the way in through Pyomo."""

import subprocess
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import mlcseg
from mlcseg import Algorithm, Collimator, InputError, MinBeamOnTime, Outcome, Plan, SolverError
from mlcseg_models.formulations.beam_on import potential
from mlcseg_models.methods.catalogue import formulations

PROBLEM = MinBeamOnTime([[1, 0, 0], [0, 0, 1]], Collimator(collision=True))
GOOD = Plan([1, 1], [[0, 1], [2, 2]], [[1, 1], [2, 3]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "swep"}, "did you mean 'sweep'"),
        ({"solver": "HiGHS"}, "did you mean 'highs'"),
        ({"formulation": "potental"}, "did you mean 'potential'"),
        ({"solver": "bansal-cartesian-tree"}, "cannot honour collision; use solver"),
        ({"solver": "sweep", "relax": True}, "builds no model"),
        ({"solver": "sweep", "options": {"depth": 1}}, "unknown option"),
        ({"formulation": "potential", "formulation_options": {"depth": 1}}, "unknown option"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"gap": 1}, "gap"),
        ({"threads": 0}, "threads"),
        ({"seed": "1"}, "seed"),
    ],
)
def test_bad_arguments_name_the_remedy(arguments, message):
    with pytest.raises(InputError, match=message):
        mlcseg.solve(PROBLEM, **arguments)


def test_a_matrix_is_not_a_problem():
    with pytest.raises(InputError, match=r"MinBeamOnTime\(a\)"):
        mlcseg.solve([[1]])


def solve_with(outcome):
    mine = Algorithm(
        name="mine", problem=MinBeamOnTime, rules={"collision"}, run=lambda *_: outcome
    )
    mlcseg.register(mine, replace=True)
    return mlcseg.solve(PROBLEM, "mine")


@pytest.mark.usefixtures("own_registries")
def test_the_status_follows_from_the_plan_and_the_bound():
    assert solve_with(Outcome(GOOD, 1.5)).status == "optimal"
    assert solve_with(Outcome(GOOD, 1.0000001)).status == "feasible"
    assert solve_with(Outcome(None, 2)).status == "unknown"
    assert "mine" in set(mlcseg.methods(PROBLEM).solver)
    with pytest.raises(SolverError, match="breaks collision"):
        solve_with(Outcome(Plan([1], [[0, 2]], [[1, 3]]), 1))
    with pytest.raises(SolverError, match="exceeds"):
        solve_with(Outcome(GOOD, 3))


@pytest.mark.usefixtures("own_registries")
@pytest.mark.parametrize("name", ["sweep", "highs", "auto"])
def test_a_name_is_not_taken_over_by_accident(name):
    with pytest.raises(InputError, match=name):
        mlcseg.register(Algorithm(name=name, problem=MinBeamOnTime, run=print))


def test_an_entry_point_registers_a_solver(tmp_path):
    (tmp_path / "plugin-1.dist-info").mkdir()
    (tmp_path / "plugin-1.dist-info" / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (tmp_path / "plugin-1.dist-info" / "entry_points.txt").write_text(
        "[mlcseg.solvers]\nidle = plugin:idle\nbroken = plugin:missing\n"
    )
    (tmp_path / "plugin.py").write_text(
        "from mlcseg import *\n"
        "idle = Algorithm(name='idle', problem=MinBeamOnTime, run=lambda *_: Outcome(bound=1))\n"
    )
    program = (
        "import mlcseg, pyomo.environ as pyo\n"
        "problem = mlcseg.MinBeamOnTime([[1]])\n"
        "print(mlcseg.solve(problem, 'idle').status, pyo.SolverFactory('mlcseg_idle').available())"
    )
    ran = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert ran.stdout == "unknown True\n"
    assert "plugin:missing was not loaded" in ran.stderr


@pytest.mark.parametrize("formulation", ["potential", "w-form", "enumerated"])
def test_sweep_answers_through_pyomo(formulation):
    model = PROBLEM.model(formulation).clone()
    results = pyo.SolverFactory("mlcseg_sweep").solve(model)
    assert pyo.check_optimal_termination(results)
    assert pyo.value(model.beam_on_time) == results.problem.lower_bound == 2


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.add_component("extra", pyo.Constraint(expr=m.pi_end <= -5)),
        lambda m: m.no_collision.deactivate(),
        lambda m: m.pi[0, 0].fix(-1),
        lambda m: m.pi[0, 0].setub(-1),
        lambda m: m.beam_on_time.set_value(-2 * m.pi_end),
        lambda m: m.beam_on_time.set_sense(pyo.maximize),
    ],
)
def test_sweep_refuses_an_edited_model(edit):
    model = PROBLEM.model("potential")
    edit(model)
    with pytest.raises(InputError, match="has been edited"):
        pyo.SolverFactory("mlcseg_sweep").solve(model)


@pytest.mark.usefixtures("own_registries")
def test_a_plan_that_a_model_cannot_express_is_refused():
    def build(problem):
        model = potential.build(problem)
        model.late_start = pyo.Constraint(expr=model.pi[0, 0] <= -9)
        return model

    late = replace(formulations.named("potential", MinBeamOnTime), name="late", build=build)
    mlcseg.register(late)
    with pytest.raises(InputError, match="'late' cannot express"):
        pyo.SolverFactory("mlcseg_sweep").solve(PROBLEM.model("late"))


def test_a_plan_is_read_from_a_model_that_the_user_has_solved():
    problem = MinBeamOnTime([[1, 2, 1]])
    model = problem.model("lattice")
    with pytest.raises(InputError, match="solve it first"):
        problem.read_plan(model)
    model.own = pyo.Constraint(expr=model.hold[0, 0, 3] == 0)
    pyo.SolverFactory("highs").solve(model)
    assert {(one.left, one.right) for one in problem.read_plan(model)} == {
        ((0,), (2,)),
        ((1,), (3,)),
    }
    with pytest.raises(InputError, match="not of this problem"):
        MinBeamOnTime([[1]]).read_plan(model)
