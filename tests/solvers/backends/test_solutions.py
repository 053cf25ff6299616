"""Warm starts, progress, dual values and unbounded programs, on every back end."""

import math
import shutil
import sys
import time
from dataclasses import replace
from importlib.util import find_spec
from itertools import pairwise
from unittest.mock import patch

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse

from cases import backends
from mlcseg_solvers.backends import highs
from mlcseg_solvers.backends.lp_files import printed_bound
from mlcseg_solvers.backends.processes.child import Child
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.engine.backend import find_backend
from mlcseg_solvers.engine.models.compilation import compile_model
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

STAND_INS = {"swiglpk": "glpk", "cbcbox": "cbc"}
COMMERCIAL = backends("gurobi", "cplex", "xpress")
EVERY_ROUTE = (
    backends()
    + COMMERCIAL
    + [
        pytest.param(name, marks=pytest.mark.skipif(not find_spec(name), reason=f"needs {name}"))
        for name in STAND_INS
    ]
)
IN_A_CHILD = "highs in a child"


def solve(route, model, run=None, **fields):
    """Return the model's program and the back end's solution."""
    compiled, run = replace(compile_model(model), **fields), run or Run(20)
    if route == IN_A_CHILD:
        with patch.object(highs, "_MOST_NONZEROS_IN_PROCESS", 0):
            return compiled.program, highs.solve(compiled, run)
    with patch.object(shutil, "which", (lambda name: None) if route in STAND_INS else shutil.which):
        return compiled.program, find_backend(STAND_INS.get(route, route), []).solve(compiled, run)


def knapsack(items, rows, offset):
    """The objective is negative unless the offset is large."""
    random = np.random.default_rng(0)
    weights = random.integers(20, 100, (rows, items))
    profits = weights.sum(axis=0) + random.integers(0, 50, items)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(items), domain=pyo.Binary)
    m.cost = pyo.Objective(expr=offset - sum(p * m.x[j] for j, p in enumerate(profits.tolist())))

    @m.Constraint(range(rows))
    def fits(m, i):
        return sum(w * m.x[j] for j, w in enumerate(weights[i].tolist())) <= weights[i].sum() // 2

    return m


def planted_split():
    """Return equations that no solver satisfies in seconds, and the solution behind them."""
    random = np.random.default_rng(0)
    shares, planted = random.integers(1, 100, (6, 50)), random.integers(0, 2, 50)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(50), domain=pyo.Binary)
    m.cost = pyo.Objective(expr=sum(m.x.values()) - 100.5)

    @m.Constraint(range(6))
    def split(m, i):
        return sum(c * m.x[j] for j, c in enumerate(shares[i].tolist())) == shares[i] @ planted

    return m, planted.astype(float)


@pytest.mark.parametrize("route", [*backends("highs", "cbc", "scip"), *COMMERCIAL, "appsi_highs"])
def test_a_start_gives_a_solution_that_the_solver_would_not_find(route):
    model, planted = planted_split()
    program, solution = solve(route, model, Run(0.3), start=planted)
    assert program.is_satisfied_by(solution.values)
    assert solution.bound <= solution.progress[-1].objective <= program.value(planted) + 1e-6


@pytest.mark.parametrize("offset", [-1000.5, 5000.5])
@pytest.mark.parametrize("route", EVERY_ROUTE)
def test_neither_an_optimal_nor_a_poor_start_changes_the_optimum(route, offset):
    model = knapsack(8, 2, offset)
    model.one_of = pyo.ConstraintList()  # CBC's default preprocessing gives such rows slack columns
    for first in (0, 4):
        model.one_of.add(sum(model.x[first + j] for j in range(4)) <= 1)
    program = compile_model(model).program
    points = ((number >> np.arange(8) & 1).astype(float) for number in range(256))
    best = min(filter(program.is_satisfied_by, points), key=program.value)
    for start in (best, 0 * best):
        _, solution = solve(route, model, start=start)
        assert solution.finished
        assert solution.bound == pytest.approx(program.value(best))
        assert program.value(solution.values) == pytest.approx(program.value(best))
        assert solution.notes == (("GLPK takes no warm start",) if "glpk" in route else ())


@pytest.mark.parametrize("route", backends() + COMMERCIAL)
def test_a_solver_that_stops_before_it_begins_claims_no_false_bound(route):
    model = knapsack(20, 3, 0)
    optimum = solve("highs", model)[1].bound
    for start in (None, np.zeros(20)):
        _, solution = solve(route, model, Run(0), start=start)
        assert not solution.infeasible
        assert solution.bound <= optimum + 1e-6 < 0


@pytest.mark.needs("cbc")
def test_cbc_runs_again_if_the_start_makes_it_fail(monkeypatch):
    start = Child.start

    def crash_on_a_start(child, command):
        start(child, [sys.executable, "-c", "exit(134)"] if "-mipstart" in command else command)

    monkeypatch.setattr(Child, "start", crash_on_a_start)
    _, solution = solve("cbc", knapsack(5, 1, 0), start=np.zeros(5))
    assert solution.finished
    assert solution.notes == ("CBC failed with the warm start, and ran without it",)


@pytest.mark.parametrize("route", [*EVERY_ROUTE, IN_A_CHILD])
def test_progress_holds_true_bounds_in_the_time_of_the_run(route):
    model, run = knapsack(16, 3, -1000.5), Run(20)
    time.sleep(0.05)
    began = run.elapsed()
    program, solution = solve(route, model, run)
    rows, optimum = solution.progress, program.value(solution.values)
    assert len(rows) >= 2
    assert began + solution.start_up <= rows[0].time <= rows[-1].time <= run.elapsed()
    for early, late in pairwise(rows):
        assert early.time <= late.time
        assert early.objective >= late.objective
        assert early.bound <= late.bound
    # Without the offset, these would be 1000 too high.
    assert all(row.objective <= -1000.5 or row.objective == math.inf for row in rows)
    assert any(optimum - 200 < row.bound < optimum - 1 for row in rows)
    assert rows[-1][1:] == pytest.approx((optimum, optimum))


@pytest.mark.slow
@pytest.mark.parametrize("route", [IN_A_CHILD, *backends("cbc", "glpk")])
def test_progress_survives_a_kill(route):
    run, model = Run(), knapsack(100, 10, 0)  # the solver is told of no limit

    def should_stop(self):
        return "time limit" if self.elapsed() > 2 else None

    with patch.object(Run, "should_stop", should_stop):
        _, solution = solve(route, model, run)
    assert not solution.finished
    assert -33000 < solution.progress[-1].bound <= solution.progress[-1].objective < -25000
    assert -33000 < solution.bound < -31900


def test_progress_keeps_each_incumbent_and_few_of_many_small_bounds():
    log = ProgressLog()
    for step in range(1, 10_001):
        log.record(step / 100, objective=200 - step // 1000, bound=step / 100)
    assert {row.objective for row in log.rows} == set(range(190, 201))
    assert len(log.rows) < 80
    program = compile_model(knapsack(2, 1, 0)).program
    assert log.ending_with(Solution(), program, 101)[-1][1:] == (190, 100)


def test_a_printed_bound_is_lowered_by_its_rounding():
    assert printed_bound("-3.312657512e+04") == pytest.approx(-33126.575125, abs=1e-9)
    assert printed_bound("1e+08", digits=8) == 1e8 - 5


LIMITS = {"at_most": 4, "at_least": 3, "equal": 2, "range_top": 5, "range_foot": -1, "loose": 50}


def every_kind_of_row(**changes):
    limit = {name: value + changes.get(name, 0) for name, value in LIMITS.items()}
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(5), bounds=(-20, 20))
    m.constant = pyo.Constraint(expr=0 * x[0] <= 1)
    m.range_top = pyo.Constraint(expr=(1, x[3] + x[0], limit["range_top"]))
    m.at_most = pyo.Constraint(expr=2 * x[0] + 1 <= limit["at_most"])
    m.at_least = pyo.Constraint(expr=x[1] - x[0] >= limit["at_least"])
    m.equal = pyo.Constraint(expr=x[2] + x[1] == limit["equal"])
    m.range_foot = pyo.Constraint(expr=(limit["range_foot"], x[4], 6))
    m.loose = pyo.Constraint(expr=x[0] + x[4] <= limit["loose"])
    m.cost = pyo.Objective(expr=-9 * x[0] + 3 * x[1] - 2 * x[2] - x[3] + 7 * x[4] - 10.5)
    return m


@pytest.mark.parametrize("route", [*EVERY_ROUTE, IN_A_CHILD, "appsi_highs"])
def test_a_dual_is_the_slope_of_the_optimum_in_its_limit(route):
    model = every_kind_of_row()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    start = np.array([0.0, 3, -1, 1, 0])
    program, solution = solve(route, model, wants_duals=True, start=start)
    assert program.dual_bound(solution.duals) == pytest.approx(solution.bound)
    has_none = route in ("scip", "cbcbox", "cp-sat")
    assert any("from HiGHS" in note for note in solution.notes) == has_none
    assert not any("warm start" in note for note in solution.notes)
    owners = np.array([constraint.name for constraint in compile_model(model).constraints])
    for name in LIMITS:
        moved = solve("highs", every_kind_of_row(**{name: 0.01}))[1]
        slope = (moved.bound - solution.bound) / 0.01
        assert solution.duals[owners == name].sum() == pytest.approx(slope, abs=1e-6)
        assert (abs(slope) > 0.1) == (name != "loose")


def test_wrong_duals_are_recognised():
    program, solution = solve("highs", every_kind_of_row(), wants_duals=True)
    assert program.are_optimal_duals(solution.duals, solution.values)
    for wrong in (-solution.duals, 0 * solution.duals, 2 * solution.duals):
        assert not program.are_optimal_duals(wrong, solution.values)


def test_a_convex_quadratic_program_has_duals():
    m = pyo.ConcreteModel()
    m.x = pyo.Var()
    m.at_least = pyo.Constraint(expr=m.x >= 3)
    m.cost = pyo.Objective(expr=m.x)
    program = compile_model(m).program
    square = replace(program, hessian=scipy.sparse.csc_array([[2.0]]))
    duals = highs.solve_program(square, Run(), wants_duals=True).duals
    assert duals == pytest.approx([2 * 3 + 1], abs=1e-4)


def ray(domain, direction, contradictory=False):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2), domain=domain)
    m.apart = pyo.Constraint(expr=m.x[0] - m.x[1] >= 1)
    if contradictory:
        m.close = pyo.Constraint(expr=m.x[0] - m.x[1] <= 0)
    m.cost = pyo.Objective(expr=direction * (m.x[0] + m.x[1]) - 5)
    return m


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers], ids=str)
@pytest.mark.parametrize("route", [*EVERY_ROUTE, "appsi_highs"])
def test_unbounded_is_not_called_infeasible(route, domain):
    is_sure = route != "cp-sat"  # which searches a finite range, and says so
    _, solution = solve(route, ray(domain, -1))
    assert (solution.unbounded, solution.infeasible, solution.finished) == (is_sure, False, False)
    assert solution.bound == -math.inf
    _, solution = solve(route, ray(domain, 1, contradictory=True))
    assert (solution.unbounded, solution.infeasible) == (False, is_sure)


@pytest.mark.parametrize("offset", [-1000.5, 32_900.5])
@pytest.mark.parametrize("route", backends() + COMMERCIAL)
def test_the_gap_is_a_share_of_the_objective_with_its_offset(route, offset):
    gap = 0.05 if offset < 0 else 0.9
    program, solution = solve(route, knapsack(100, 10, offset), Run(20, gap))
    objective = program.value(solution.values)
    assert solution.finished
    assert 0 < objective - solution.bound <= gap * abs(objective) + 0.1
