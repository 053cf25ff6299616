"""Any other solver that Pyomo knows, through its current interface or else its older one."""

import logging
import math
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
import wrapt
from pyomo.contrib.solver.common.factory import SolverFactory as CurrentFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from mlcseg_models.core.errors import InputError
from mlcseg_solvers.engine.backend import Backend
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

_SEED_OPTIONS = {"scip": "randomization/randomseedshift", "gurobi": "Seed"}


def backend_named(name: str) -> Backend | list[str]:
    """Return the solver that Pyomo knows by this name, or else the names that it knows."""
    if name not in (known := solver_names()):
        return known
    require_installed(name)
    return Backend(partial(solve, name))


def solver_names() -> list[str]:
    names = {*CurrentFactory, *pyo.SolverFactory}
    return [name for name in names if not name.startswith(("_", "mlcseg_"))]


def require_installed(name: str) -> None:
    with _without_pyomo_warnings():
        try:
            if name in CurrentFactory:
                installed = bool(CurrentFactory(name).available())
            else:
                installed = bool(pyo.SolverFactory(name).available(exception_flag=False))
        except Exception:  # plug-ins report a missing solver in many ways
            installed = False
    if not installed:
        raise InputError(
            f"Pyomo knows solver {name!r} but cannot run it; put its program on the PATH or "
            "pip install its Python package, or use solver 'highs'"
        )


def solve(name: str, compiled: CompiledModel, run: Run) -> Solution:
    options = dict(run.options)
    notes: tuple[str, ...] = ()
    if run.seed is not None:
        if seed_option := _SEED_OPTIONS.get(name.split("_")[0]):
            options.setdefault(seed_option, run.seed)
        else:
            notes = (f"seed is not passed to {name}; set its own option in options",)
    interface = _solve_current if name in CurrentFactory else _solve_legacy
    try:
        with redirect_stdout(sys.stderr), _without_pyomo_warnings():
            solution = interface(name, compiled, run, options)
    except subprocess.TimeoutExpired:
        solution = Solution(notes=(f"{name} overran its time limit and was ended",))
    except Exception as error:
        if run.should_stop() == "interrupt":
            return Solution(notes=(f"{name} gave no answer after Ctrl-C",))
        if run.options:
            raise InputError(f"{name} fails with {error!r}; check {dict(run.options)}") from error
        raise SolverError(f"{name} fails with {error!r}; try another solver") from error
    solution.notes += notes
    return solution


def _solve_current(
    name: str, compiled: CompiledModel, run: Run, options: dict[str, Any]
) -> Solution:
    solver = CurrentFactory(name)
    if name.startswith("scip") and hasattr(solver, "_create_solver_model"):
        _release_interpreter(solver)
    settings: dict[str, Any] = {"threads": run.threads}
    if run.remaining() < math.inf:
        settings["time_limit"] = min(run.remaining(), 1e9)
    notes: tuple[str, ...] = ()
    if "rel_gap" in solver.config:
        # SCIP divides the gap by the bound, not by the objective.
        settings["rel_gap"] = run.gap / (1 - run.gap) if name.startswith("scip") else run.gap
    elif run.gap:
        notes = (f"gap is not passed to {name}",)
    results = solver.solve(
        compiled.model,
        tee=[sys.stderr] if run.verbose else False,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
        **settings,
    )
    ending = results.termination_condition
    if ending in (
        TerminationCondition.provenInfeasible,
        TerminationCondition.infeasibleOrUnbounded,
    ):
        return Solution(infeasible=True, notes=notes)
    solution = Solution(bound=_finite(results.objective_bound), notes=notes)
    solution.nodes = getattr(results.extra_info, "NNodes", None)  # SCIP's
    if results.solution_status in (SolutionStatus.feasible, SolutionStatus.optimal):
        values = results.solution_loader.get_vars(compiled.variables)
        solution.values = np.array([values[variable] for variable in compiled.variables])
    solution.finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    if ending == TerminationCondition.maxTimeLimit:
        solution.stopped = "time limit"
    elif ending == TerminationCondition.interrupted:  # the solver took Ctrl-C for itself
        solution.stopped = "interrupt"
    elif not solution.finished:
        solution.notes += (f"{name} ended with: {ending.name}",)
    return solution


def _release_interpreter(solver: Any) -> None:
    """Let threads run while SCIP does. Pyomo reads its log in one; a full pipe would hang both."""
    create = solver._create_solver_model

    class Released(wrapt.ObjectProxy):  # type: ignore[type-arg]
        def optimize(self) -> None:
            self.__wrapped__.optimizeNogil()

    def create_released(*arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        model, *others = create(*arguments, **keywords)
        return Released(model), *others

    solver._create_solver_model = create_released


def _solve_legacy(
    name: str, compiled: CompiledModel, run: Run, options: dict[str, Any]
) -> Solution:
    limit = {} if run.remaining() == math.inf else {"timelimit": math.ceil(run.remaining())}
    results = pyo.SolverFactory(name).solve(
        compiled.model, tee=run.verbose, load_solutions=False, options=options, **limit
    )
    notes = (f"{name} keeps its own defaults for gap and threads; set them in options",)
    ending = results.solver.termination_condition
    if ending == pyo.TerminationCondition.infeasible:
        return Solution(infeasible=not run.should_stop(), notes=notes)
    solution = Solution(bound=_finite(results.problem.lower_bound), notes=notes)
    solution.finished = ending == pyo.TerminationCondition.optimal
    if len(results.solution):
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses to load the incumbent
        compiled.model.solutions.load_from(results)
        solution.values = np.array([variable.value or 0.0 for variable in compiled.variables])
        if solution.finished and not compiled.program.integer.any():
            solution.bound = compiled.program.value(solution.values)
    return solution


def _finite(bound: object) -> float:
    return float(bound) if isinstance(bound, int | float) and abs(bound) < 1e19 else -math.inf


@contextmanager
def _without_pyomo_warnings() -> Iterator[None]:
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
