"""Build a formulation, hand it to a back end, and read the plan out of it."""

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.errors import InputError
from mlcseg_models.core.plan import Plan
from mlcseg_models.formulations.parts.segment_objective import time_weight
from mlcseg_models.methods.formulation import Formulation, Origin
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.activity import Figures
from mlcseg_solvers.engine.backend import Backend
from mlcseg_solvers.engine.incumbent import Improvement, history_of
from mlcseg_solvers.engine.models.compilation import CompiledModel, compile_model
from mlcseg_solvers.engine.models.duals import load_duals
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.models.scaling import solve_scaled
from mlcseg_solvers.engine.models.starts import values_of
from mlcseg_solvers.engine.outcome import TIME_MAY_NOT_BE_LEAST, Outcome, proven
from mlcseg_solvers.engine.result import ModelSize
from mlcseg_solvers.engine.run import Run, activity_of, catching_interrupts, unless_stopped

_CUTOFF = re.compile(r"cut.?off|obj\w*.?(bound|limit|target)|uplim", re.IGNORECASE)

# A model that is dropped at the time limit is no error for Pyomo to print.
logging.getLogger("pyomo.core").addFilter(lambda record: "_Abandoned" not in record.getMessage())


def solve_model(
    problem: Problem,
    formulation: Formulation,
    options: Mapping[str, Any],
    backend: Backend,
    run: Run,
    relax: bool = False,
    start: Plan | None = None,
) -> tuple[Outcome, dict[str, Any]]:
    """Return the outcome, and the further fields of its ``Result``."""

    def build() -> CompiledModel:
        model = formulation.model(problem, **options)
        if relax:
            relax_integers(model, formulation)
        return compile_model(model)

    activity = activity_of(run, problem)
    with catching_interrupts(run):
        if not activity.incumbent:  # or else an algorithm's figures say more
            activity.step = f"building the model {formulation.name!r}"
        try:
            compiled = unless_stopped(run, build)
        finally:
            activity.step = ""
        if compiled is None:
            outcome = Outcome(stopped=run.should_stop(), notes=("the model was not built",))
            return outcome, {"relaxed": relax, "build_time": run.elapsed()}
        origin = Origin(problem, formulation, options)
        return solve_compiled(compiled, origin, backend, run, relax, start)


def relax_integers(model: pyo.ConcreteModel, formulation: Formulation) -> None:
    if time_weight(model):
        raise InputError(
            f"formulation {formulation.name!r} weighs beam-on time above segments, so its LP "
            "bounds neither; leave out relax, or pass keep_beam_on_time=False"
        )
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)


def solve_compiled(
    compiled: CompiledModel,
    origin: Origin,
    backend: Backend,
    run: Run,
    relax: bool,
    start: Plan | None,
) -> tuple[Outcome, dict[str, Any]]:
    """Solve a model as its formulation built it, and answer in terms of the problem."""
    problem, formulation, model = origin.problem, origin.formulation, compiled.model
    compiled = replace(compiled, is_as_built=not relax)
    notes: tuple[str, ...] = ()
    if start is not None and compiled.program.integer.any():
        compiled = replace(compiled, start=values_of(start, origin, model, compiled, run))
        if compiled.start is None:
            notes = ("the model cannot express the start, so the solver did not begin from it",)
    activity = activity_of(run, problem)

    def report(value: float, bound: float) -> None:
        activity.backend_figures = partial(_live_figures, compiled, origin, value, bound)

    solution, facts = run_backend(replace(compiled, report=report), backend, run)
    facts["relaxed"] = relax
    outcome = Outcome(stopped=solution.stopped, notes=solution.notes + notes)
    if solution.values is not None:
        if relax and solution.finished:
            value = compiled.program.value(solution.values)
            facts["objective"] = solution.bound = _without_noise(value, compiled)
        elif not relax:
            outcome.plan = formulation.read_plan(problem, model)
            if solution.finished and run.gap:
                outcome.stopped = "gap"
    if not formulation.is_exact(problem):
        outcome.notes += (f"formulation {formulation.name!r} is not exact and proves no bound",)
    else:
        _read_bound(compiled, origin, solution, outcome)
    if not relax:
        _record_progress(compiled, origin, solution, outcome.plan, run)
    if formulation.is_exact(problem) and outcome.plan is not None and solution.finished:
        solve_again(compiled, origin, backend, run, outcome)
        facts["solve_time"] = run.elapsed() - facts["build_time"] - solution.start_up
    return outcome, facts


def _without_noise(value: float, compiled: CompiledModel) -> float:
    """Keep nine decimals, or more where the costs themselves are small."""
    greatest = abs(compiled.program.cost).max(initial=0) or 1
    return round(value, 9 - min(math.ceil(math.log10(greatest)), 0)) + 0.0


def run_backend(
    compiled: CompiledModel, backend: Backend, run: Run
) -> tuple[Solution, dict[str, Any]]:
    """Solve, check the answer against the arrays, and load it. Also return times and sizes."""
    program, build_time = compiled.program, run.elapsed()
    solution = _solution(compiled, backend, run)
    facts = {
        "build_time": build_time,
        "solve_time": run.elapsed() - build_time - solution.start_up,
        "nodes": solution.nodes,
        "model_size": size_of(program),
    }
    if solution.unbounded:
        raise InputError(
            "the model has no optimum: it is unbounded, unless it is infeasible; give its "
            "variables bounds, or check the objective's sign"
        )
    if solution.values is not None and not program.is_satisfied_by(solution.values):
        solution.values = None
        if solution.finished:
            solution.bound = -math.inf
            solution.notes += ("the solver's answer violates the model; try another solver",)
    cutoff = next(filter(_CUTOFF.search, run.options), None)
    if solution.infeasible and cutoff and not compiled.contradiction:
        solution = Solution(notes=(f"the solver found no plan within its option {cutoff}",))
    if solution.values is not None:
        compiled.load(solution.values)
        load_duals(compiled, solution)
    return solution, facts


def size_of(program: Program) -> ModelSize:
    integers = int(program.integer.sum())
    return ModelSize(len(program.cost), integers, len(program.row_lower), len(program.entries))


def contradiction_in(compiled: CompiledModel) -> str:
    return f": {compiled.contradiction} cannot hold" if compiled.contradiction else ""


def _read_bound(
    compiled: CompiledModel, origin: Origin, solution: Solution, outcome: Outcome
) -> None:
    bound = math.inf if solution.infeasible else solution.bound
    if read_bound := origin.formulation.read_bound:
        bound = read_bound(origin.problem, compiled.model, bound, outcome.plan)
    if bound < math.inf:
        outcome.bound = bound
    else:
        outcome.infeasible = f"no plan obeys the rules{contradiction_in(compiled)}"
    plan = outcome.plan
    if plan is not None and time_weight(compiled.model) and bound < min(len(plan), 0.5):
        outcome.notes += (TIME_MAY_NOT_BE_LEAST,)


def _record_progress(
    compiled: CompiledModel, origin: Origin, solution: Solution, plan: Plan | None, run: Run
) -> None:
    """Add the back end's progress to the trace, in the terms of the problem's objective."""
    problem, formulation, model = origin.problem, origin.formulation, compiled.model
    if not (solution.progress and formulation.is_exact(problem)):
        return
    history, weight = history_of(run.incumbent(problem)), time_weight(model)
    for time, value, bound in solution.progress:
        if weight:  # only plans of the final beam-on time count
            value -= 0 if plan is None else weight * plan.beam_on_time
            value = value if plan is not None and value < weight - 0.5 else math.inf
        if formulation.read_bound:
            bound = formulation.read_bound(problem, model, bound, plan)
        objective: float | None = None
        if value < math.inf:
            is_whole = problem.objective_is_whole
            objective = round(value) if is_whole else _without_noise(value, compiled)
        history.append(Improvement(time, objective, proven(problem, bound, objective)))


def _live_figures(compiled: CompiledModel, origin: Origin, value: float, bound: float) -> Figures:
    """Put a running back end's objective and bound into the terms of the problem's objective.

    Where the model puts beam-on time first, give that until it is proved least.
    """
    problem, formulation, model = origin.problem, origin.formulation, compiled.model
    if not formulation.is_exact(problem):
        bound = -math.inf
    if weight := time_weight(model):
        unit = Plan(np.ones(1, np.int64), *np.zeros((2, 1, len(problem.a)), np.int16))
        if formulation.read_bound and not formulation.read_bound(problem, model, weight + 1, unit):
            bound = -math.inf  # the model leaves plans out, so it proves nothing about their time
        time, least = (
            math.floor((x + 0.5) / weight) if math.isfinite(x) else x for x in (value, bound)
        )
        if least < time:
            return Figures(time, least, "beam-on time")
        value, bound = round(value) - weight * time, bound - weight * time
    elif formulation.read_bound and math.isfinite(bound):
        bound = formulation.read_bound(problem, model, bound, None)
    return Figures(value, min(proven(problem, bound, None), value))


def solve_again(
    first: CompiledModel, origin: Origin, backend: Backend, run: Run, outcome: Outcome
) -> None:
    """Minimise the secondary objective among the plans as good as this one, if there is one."""
    problem, formulation, model = origin.problem, origin.formulation, first.model
    assert outcome.plan is not None
    if not (formulation.second_stage and formulation.second_stage(problem, model, outcome.plan)):
        return
    with catching_interrupts(run):
        compiled = unless_stopped(
            run, lambda: replace(compile_model(model), is_as_built=first.is_as_built)
        )
        solution = _solution(compiled, backend, run) if compiled else Solution()
    outcome.stopped = outcome.stopped or solution.stopped or run.should_stop()
    if (
        compiled
        and solution.values is not None
        and compiled.program.is_satisfied_by(solution.values)
    ):
        compiled.load(solution.values)
        outcome.plan, outcome.change_bound = formulation.read_plan(problem, model), solution.bound


def _solution(compiled: CompiledModel, backend: Backend, run: Run) -> Solution:
    if compiled.contradiction:
        return Solution(infeasible=True)
    if not compiled.variables:  # solvers disagree on what an empty model means
        return Solution(np.empty(0), compiled.program.offset, finished=True)
    if reason := run.should_stop():
        return Solution(stopped=reason)
    has_cutoff = any(map(_CUTOFF.search, run.options))  # which is in the model's own units
    solution = backend.solve(compiled, run) if has_cutoff else solve_scaled(compiled, backend, run)
    if not (solution.finished or solution.infeasible):
        solution.stopped = run.should_stop() or solution.stopped
    return solution
