"""Build a formulation, hand it to a back end, and read the plan out of it."""

import logging
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.errors import InputError
from mlcseg_models.formulations.parts.segment_objective import time_weight
from mlcseg_models.methods.formulation import Formulation
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.algorithm import Outcome
from mlcseg_solvers.engine.backend import Backend
from mlcseg_solvers.engine.models.compilation import CompiledModel, compile_model
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.result import ModelSize
from mlcseg_solvers.engine.run import Run, catching_interrupts, unless_stopped

_CUTOFF = re.compile(r"cut.?off|obj\w*.?(bound|limit|target)|uplim", re.IGNORECASE)
# A model that is dropped at the time limit is no error for Pyomo to print.
logging.getLogger("pyomo.core").addFilter(lambda record: "_Abandoned" not in record.getMessage())


def solve_model(
    problem: Problem,
    formulation: Formulation,
    options: Mapping[str, Any],
    backend: Backend,
    run: Run,
    relax: bool,
) -> tuple[Outcome, dict[str, Any]]:
    """Return the outcome, and the further fields of its ``Result``."""

    def build() -> CompiledModel:
        model = formulation.model(problem, **options)
        if relax and time_weight(model):
            raise InputError(
                f"formulation {formulation.name!r} weighs beam-on time above segments, so its LP "
                "bounds neither; leave out relax, or pass keep_beam_on_time=False"
            )
        if relax:
            pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
        return compile_model(model)

    with catching_interrupts(run):
        compiled = unless_stopped(run, build)
        facts: dict[str, Any] = {"relaxed": relax, "build_time": run.elapsed()}
        if compiled is None:
            return Outcome(stopped=run.should_stop(), notes=("the model was not built",)), facts
        solution = _solution(compiled, backend, run)
    program = compiled.program
    facts["solve_time"] = run.elapsed() - facts["build_time"] - solution.start_up
    facts["nodes"] = solution.nodes
    facts["model_size"] = ModelSize(
        len(program.cost), int(program.integer.sum()), len(program.row_lower), len(program.entries)
    )

    outcome = Outcome(stopped=solution.stopped, notes=solution.notes)
    if solution.values is not None and not program.is_satisfied_by(solution.values):
        solution.values = None
        if solution.finished:
            solution.bound = 0
            outcome.notes += ("the solver's answer violates the model; try another solver",)
    if solution.values is not None:
        if relax and solution.finished:
            facts["objective"] = solution.bound = round(program.value(solution.values), 9) + 0.0
        elif not relax:
            compiled.load(solution.values)
            outcome.plan = formulation.read_plan(problem, compiled.model)
            if solution.finished and run.gap:
                outcome.stopped = "gap"
    cutoff = next(filter(_CUTOFF.search, run.options), None)
    if solution.infeasible and cutoff and not compiled.contradiction:
        outcome.notes += (f"the solver found no plan within its option {cutoff}",)
    elif formulation.is_exact(problem):
        bound = math.inf if solution.infeasible else solution.bound
        if formulation.read_bound:
            bound = formulation.read_bound(problem, compiled.model, bound, outcome.plan)
        outcome.bound = bound if bound < math.inf else 0
        if (
            outcome.plan is not None
            and time_weight(compiled.model)
            and bound < min(len(outcome.plan), 0.5)
        ):
            outcome.notes += ("the plan's beam-on time is not proved least, and may not be",)
        if bound == math.inf:
            cause = f": {compiled.contradiction} cannot hold" if compiled.contradiction else ""
            outcome.infeasible = f"no plan obeys the rules{cause}"
        if formulation.second_stage and outcome.plan is not None and solution.finished:
            _solve_again(problem, formulation, compiled.model, backend, run, outcome)
            facts["solve_time"] = run.elapsed() - facts["build_time"] - solution.start_up
    else:
        outcome.notes += (f"formulation {formulation.name!r} is not exact and proves no bound",)
    return outcome, facts


def _solve_again(
    problem: Problem,
    formulation: Formulation,
    model: pyo.ConcreteModel,
    backend: Backend,
    run: Run,
    outcome: Outcome,
) -> None:
    """Minimise the total change at the plan's beam-on time, if the problem asks for that."""
    assert formulation.second_stage
    assert outcome.plan is not None
    if not formulation.second_stage(problem, model, outcome.plan):
        return
    with catching_interrupts(run):
        compiled = unless_stopped(run, lambda: compile_model(model))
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
    solution = backend.solve(compiled, run)
    if not (solution.finished or solution.infeasible):
        solution.stopped = run.should_stop() or solution.stopped
    return solution
