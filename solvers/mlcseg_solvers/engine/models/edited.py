"""Solve a model that the user holds, and may have edited, and load the answer into it."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError, PlanError
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.segment_objective import time_weight
from mlcseg_models.methods.formulation import Origin
from mlcseg_models.problems.problem import Problem, as_stored
from mlcseg_solvers.engine.activity import Figures
from mlcseg_solvers.engine.backend import DEFAULT_BACKEND, Backend
from mlcseg_solvers.engine.checking import checked_result, verified
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.incumbent import Improvement, leading_to
from mlcseg_solvers.engine.models import driver
from mlcseg_solvers.engine.models.duals import price_suffixes
from mlcseg_solvers.engine.models.given import Given, copy_answer, examined
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.models.starts import values_of
from mlcseg_solvers.engine.outcome import Outcome, tightened
from mlcseg_solvers.engine.result import MAXIMISED, Result, verify_plan
from mlcseg_solvers.engine.run import Run, activity_of, catching_interrupts, unless_stopped
from mlcseg_solvers.engine.status import Status

_NOISE = 1e-6
_UNDO = "the edit leads to a plan that the problem forbids, so undo that part"
_NO_PLAN = AssertionError, LookupError, PlanError, ValueError


def solve_given_model(
    model: pyo.ConcreteModel,
    origin: Origin,
    solver: str,
    backend: Backend,
    run: Run,
    relax: bool,
    start: Plan | None,
) -> Result:
    """Solve the model as it stands. Only its values and its suffixes change."""
    problem = origin.problem
    names: dict[str, Any] = {"solver": solver, "formulation": origin.formulation.name}
    for suffix in price_suffixes(model).values():
        suffix.clear()
    with catching_interrupts(run):
        examine = partial(examined, model, origin, relax)
        given = unless_stopped(run, examine) if start is None else examine()  # keeps the start
        if given is None:  # nothing is known, not even whether there is an edit
            names |= {"edited": True, "relaxed": relax, "build_time": run.elapsed()}
            names |= {"stopped": run.should_stop(), "notes": ("the model was not read",)}
            return Result(problem=problem, status="unknown", bound=-math.inf, **names)
        if backend.linear_only and given.compiled.program.hessian is not None:
            other = "scip" if given.compiled.program.integer.any() else DEFAULT_BACKEND
            raise InputError(
                f"solver {solver!r} takes only linear models, and the objective is quadratic; "
                f"use solver {other!r}"
            )
        if given.is_edited:
            result = _solve_edited(given, origin, backend, run, relax, start, names)
        else:
            if start is not None:
                run.incumbent(problem).offer(start)
            outcome, facts = driver.solve_compiled(
                given.compiled, origin, backend, run, relax, start
            )
            result = checked_result(problem, outcome, run, **names, **facts)
            if start is not None and result.plan is start:
                values = values_of(start, origin, given.as_built.model, given.compiled, Run())
                if values is not None:
                    given.compiled.load(values)
    if result.objective is not None:
        copy_answer(given, model)
        if price_suffixes(model) and not given.compiled.wants_duals:
            note = "the model has integer variables, and so no duals; pass relax=True for its LP's"
            result = replace(result, notes=(*result.notes, note))
    return result


def _solve_edited(
    given: Given,
    origin: Origin,
    backend: Backend,
    run: Run,
    relax: bool,
    start: Plan | None,
    names: dict[str, Any],
) -> Result:
    """State status, objective and bound for the model, and verify its plan against the problem."""
    compiled, program = given.compiled, given.compiled.program
    notes: tuple[str, ...] = ()
    history: list[Improvement] = []
    if start is not None:
        compiled = replace(
            compiled, start=values_of(start, origin, given.as_built.model, compiled, run)
        )
        if compiled.start is None:
            notes = ("the start breaks the edit, or the model cannot express it; it was not used",)
        else:
            history.append(Improvement(run.elapsed(), _value(program, compiled.start), -math.inf))
    activity = activity_of(run, origin.problem)

    def report(value: float, bound: float) -> None:
        activity.backend_figures = partial(Figures, given.sign * value, given.sign * bound)

    solution, facts = driver.run_backend(replace(compiled, report=report), backend, run)
    if compiled.start is not None and (
        solution.values is None or program.value(solution.values) >= program.value(compiled.start)
    ):
        solution.values, solution.infeasible = compiled.start, False
        compiled.load(compiled.start)
    facts |= names | {"problem": origin.problem, "edited": True, "relaxed": relax}
    outcome = Outcome(stopped=solution.stopped, notes=solution.notes + notes)
    if solution.infeasible:
        reason = f"the edited model has no solution{driver.contradiction_in(compiled)}"
        return Result(status="infeasible", notes=(reason, *outcome.notes), **facts)

    last = _figures(program, solution, relax)
    status: Status = "unknown"
    if last.objective is not None:
        status = "optimal" if last.bound == last.objective else "feasible"
        if solution.finished and run.gap:
            outcome.stopped = "gap"
        if not relax:
            _read_plan(given, origin, run, outcome)
            facts["relaxed"] = outcome.plan is None
    if outcome.plan is not None and given.keeps_objective:
        second = _secondary_bound(given, origin, backend, run, outcome, status == "optimal")
        if second is not None:
            facts["change_bound"] = second
            facts["solve_time"] = run.elapsed() - facts["build_time"] - solution.start_up
            if second != origin.problem.secondary_objective(outcome.plan):
                status = "feasible"
                outcome.notes += ("the secondary objective is not proved least",)
    if outcome.plan is not None and last.objective is not None:
        outcome.notes += _objective_notes(given, origin.problem, outcome.plan, last.objective)

    history += [
        Improvement(time, _rounded(value) if value < math.inf else None, _rounded(bound))
        for time, value, bound in solution.progress
    ]
    end = Improvement(facts["build_time"] + facts["solve_time"], *last)
    *rows, end = (_signed(row, given.sign) for row in (*leading_to(end, history), end))
    is_interrupted = run.should_stop() == "interrupt"
    result = Result(
        status=status,
        plan=None if outcome.plan is None else as_stored(outcome.plan, origin.problem),
        objective=end.objective,
        bound=end.bound,
        stopped="interrupt" if is_interrupted else None if status == "optimal" else outcome.stopped,
        notes=outcome.notes,
        details=dict(MAXIMISED) if given.sign < 0 else {},
        improvements=tuple(rows),
        **facts,
    )
    remedy = _UNDO
    if time_weight(compiled.model):
        remedy += ", or pass keep_beam_on_time=False if the edit is to cost beam-on time"
    return verified(result, run, remedy)


def _objective_notes(given: Given, problem: Problem, plan: Plan, value: float) -> tuple[str, ...]:
    """Say where the figures differ from those that the problem would give."""
    if not given.keeps_objective:
        if problem.secondary_objective(plan) is None:
            return ()
        return ("an objective was edited, so the secondary one was not minimised",)
    if weight := time_weight(given.compiled.model):
        return (f"the model minimises {weight} × beam-on time + segments",)
    if math.isclose(own := problem.objective(plan), value, rel_tol=_NOISE, abs_tol=1e-12):
        return ()
    return (f"the plan itself has the objective {own:.6g}: it is rounded, or drops idle segments",)


class _Figures(NamedTuple):
    objective: float | None
    bound: float


def _figures(program: Program, solution: Solution, relax: bool) -> _Figures:
    """Round the bound up only if whole costs on integer columns make the objective whole."""
    is_priced = program.cost != 0
    is_whole = bool(
        program.hessian is None
        and program.integer[is_priced].all()
        and not (np.append(program.cost, program.offset) % 1).any()
    )
    bound = tightened(is_whole, solution.bound, program.objective_floor())
    if solution.values is None or (relax and not solution.finished):
        return _Figures(None, _rounded(bound))
    objective = _value(program, solution.values)
    scale = min(abs(program.cost).max(initial=0), 1) + abs(objective)
    is_lp_optimum = solution.finished and not program.integer.any()
    meets = is_lp_optimum or abs(objective - bound) <= min(_NOISE * scale, 0.4)
    return _Figures(objective, objective if meets else _rounded(bound))


def _read_plan(given: Given, origin: Origin, run: Run, outcome: Outcome) -> None:
    """An edit can give an LP a fractional optimum, from which a plan can only be rounded."""
    problem, formulation, compiled = origin.problem, origin.formulation, given.compiled
    own = {variable.name for variable in given.as_built.variables}
    variables = [variable for variable in compiled.variables if variable.name in own]
    if all(abs(x.value - round(x.value)) <= 1e-4 for x in variables):
        try:
            outcome.plan = formulation.read_plan(problem, compiled.model)
        except _NO_PLAN as error:
            raise SolverError(f"the solution is no plan: {error}; {_UNDO}") from error
        return
    try:
        plan = formulation.read_plan(problem, compiled.model)
        verify_plan(problem, as_stored(plan, problem))
    except _NO_PLAN:
        plan = None
    if (
        plan is not None
        and values_of(plan, origin, given.as_built.model, compiled, run) is not None
    ):
        outcome.plan = plan
    elif plan is not None and (
        plan.scale != 1
        or any(x.is_integer() for x in variables)
        or not formulation.is_exact(problem)
    ):
        outcome.plan = plan
        outcome.notes += ("the plan is rounded from fractional values, and may not meet the edit",)
    else:
        outcome.notes += (
            "the solution is fractional, and gives no plan; make the variables integer",
        )


def _secondary_bound(
    given: Given, origin: Origin, backend: Backend, run: Run, outcome: Outcome, is_optimal: bool
) -> float | None:
    """Run the formulation's second stage, if the problem has a secondary objective."""
    assert outcome.plan is not None
    if origin.problem.secondary_objective(outcome.plan) is None:
        return None
    if is_optimal:
        driver.solve_again(given.compiled, origin, backend, run, outcome)
    return tightened(True, outcome.change_bound)


def _value(program: Program, values: Reals) -> float:
    return _rounded(program.value(np.where(program.integer, np.rint(values), values)))


def _rounded(value: float) -> float:
    if math.isfinite(value) and abs(value - round(value)) <= 1e-9 * max(abs(value), 1e-3):
        return round(value)
    return float(f"{value:.12g}")


def _signed(row: Improvement, sign: int) -> Improvement:
    return Improvement(row.time, *(None if x is None else sign * x for x in row[1:]))
