"""Any other solver that Pyomo knows, through Pyomo's current interface or else its legacy one."""

import logging
import math
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory as CurrentFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.duals import ensure_duals
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.backends.scip_hooks import hook_into_scip
from mlcseg_solvers.engine.backend import Backend
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

_SCIP_SEED = "randomization/randomseedshift"
_WARM_START_SETTINGS = ("warmstart_discrete_vars", "warmstart")


def backend_named(name: str) -> Backend | list[str]:
    """Return the back end for this Pyomo solver. If the name is unknown, return the known names."""
    if name not in (known := solver_names()):
        return known
    _require_installed(name)
    return Backend(partial(solve, name))


def solver_names() -> list[str]:
    names = {*CurrentFactory, *pyo.SolverFactory}
    return [name for name in names if not name.startswith(("_", "mlcseg_"))]


def _require_installed(name: str) -> None:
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


def solve(
    name: str, compiled: CompiledModel, run: Run, settings: Mapping[str, Any] | None = None
) -> Solution:
    """Solve with the Pyomo solver ``name``.

    A caller that knows the solver's option names passes the run's time limit, gap, threads and seed
    as ``settings``.
    """
    options = {**(settings or {}), **run.options}
    if name.startswith("scip") and run.seed is not None:
        options.setdefault(_SCIP_SEED, run.seed)
    notes = () if settings else tuple(_settings_without_effect(name, run))
    log = ProgressLog(compiled.report)
    try:
        with redirect_stdout(sys.stderr), _without_pyomo_warnings():
            if name in CurrentFactory:
                solution = _solve_current(name, compiled, run, options, log)
            else:
                solution = _solve_legacy(name, compiled, run, options)
    except subprocess.TimeoutExpired:
        solution = Solution(notes=(f"{name} overran its time limit and was killed",))
    except Exception as error:
        if run.should_stop() == "interrupt":
            return Solution(notes=(f"{name} gave no answer after Ctrl-C",))
        if run.options:
            raise InputError(
                f"{name} fails with {error!r}; check the options {dict(run.options)}"
            ) from error
        raise SolverError(f"{name} fails with {error!r}; try another solver") from error
    solution.notes += notes
    solution.progress = log.ending_with(solution, compiled.program, run.elapsed())
    if compiled.wants_duals:
        ensure_duals(name, compiled.program, solution, run)
    return solution


def _settings_without_effect(name: str, run: Run) -> Iterator[str]:
    if name.startswith("scip"):
        if run.threads > 1:
            yield "SCIP searches on one thread; at most its LP solver uses more"
    elif run.seed is not None:
        yield f"seed is not passed to {name}; set the solver's own seed in options"
    if name not in CurrentFactory:
        yield (
            f"{name} keeps its own defaults for gap and threads, and may ignore the time limit "
            "and Ctrl-C; set its own limits in options"
        )


def _solve_current(
    name: str, compiled: CompiledModel, run: Run, options: dict[str, Any], log: ProgressLog
) -> Solution:
    solver, is_scip = CurrentFactory(name), name.startswith("scip")
    if is_scip and hasattr(solver, "_create_solver_model"):
        hook_into_scip(solver, compiled, log, run)
    settings: dict[str, Any] = {"threads": run.threads}
    if run.remaining() < math.inf:
        settings["time_limit"] = min(run.remaining(), 1e9)
    notes: tuple[str, ...] = ()
    if "rel_gap" in solver.config:
        # SCIP divides the gap by the bound where that is smaller in size than the objective.
        by_bound = is_scip and compiled.program.objective_floor() >= 0
        settings["rel_gap"] = run.gap / (1 - run.gap) if by_bound else run.gap
    elif run.gap:
        notes = (f"gap is not passed to {name}",)
    if _load_start(compiled):
        if setting := next((key for key in _WARM_START_SETTINGS if key in solver.config), None):
            settings[setting] = True
        else:
            notes += (f"{name} takes no warm start",)
        if is_scip:  # Pyomo passes only integer variables; SCIP would ignore so partial a start
            options.setdefault("heuristics/completesol/maxunknownrate", 1.0)
    results = solver.solve(
        compiled.model,
        tee=[sys.stderr] if run.verbose else False,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        solver_options=options,
        **settings,
    )
    ending = results.termination_condition
    if ending == TerminationCondition.provenInfeasible:
        return Solution(infeasible=True, notes=notes)
    if ending == TerminationCondition.unbounded:
        return Solution(unbounded=True, notes=notes)
    if ending == TerminationCondition.infeasibleOrUnbounded:
        return replace(Solution.unbounded_or_infeasible(compiled.program), notes=notes)
    solution = Solution(bound=_finite(results.objective_bound), notes=notes)
    solution.nodes = getattr(results.extra_info, "NNodes", None)  # SCIP's
    if results.solution_status in (SolutionStatus.feasible, SolutionStatus.optimal):
        values = results.solution_loader.get_vars(compiled.variables)
        solution.values = np.array([values[variable] for variable in compiled.variables])
    solution.finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    if compiled.wants_duals and solution.finished:
        with suppress(Exception):  # interfaces without duals say so in many ways
            solution.duals = _by_row(results.solution_loader.get_duals(), compiled)
    if ending == TerminationCondition.maxTimeLimit:
        solution.stopped = "time limit"
    elif ending == TerminationCondition.interrupted:  # the solver took Ctrl-C for itself
        solution.stopped = "interrupt"
    elif not solution.finished:
        solution.notes += (f"{name} ended with: {ending.name}",)
    return solution


def _solve_legacy(
    name: str, compiled: CompiledModel, run: Run, options: dict[str, Any]
) -> Solution:
    solver = pyo.SolverFactory(name)
    settings = {} if run.remaining() == math.inf else {"timelimit": math.ceil(run.remaining())}
    notes: tuple[str, ...] = ()
    if _load_start(compiled):
        if getattr(solver, "warm_start_capable", lambda: False)():
            settings["warmstart"] = True
        else:
            notes += (f"{name} takes no warm start",)
    results = solver.solve(
        compiled.model, tee=run.verbose, load_solutions=False, options=options, **settings
    )
    ending = results.solver.termination_condition
    if ending == pyo.TerminationCondition.infeasible:
        return Solution(infeasible=not run.should_stop(), notes=notes)
    # CPLEX's plug-in also says "unbounded" if the model may be infeasible.
    no_optimum = pyo.TerminationCondition.unbounded, pyo.TerminationCondition.infeasibleOrUnbounded
    if ending in no_optimum and not run.should_stop():
        return replace(Solution.unbounded_or_infeasible(compiled.program), notes=notes)
    solution = Solution(bound=_finite(results.problem.lower_bound), notes=notes)
    solution.finished = ending == pyo.TerminationCondition.optimal
    if ending == pyo.TerminationCondition.maxTimeLimit:
        solution.stopped = "time limit"
    elif not solution.finished and not run.should_stop():
        solution.notes += (f"{name} ended with: {ending}",)
    if len(results.solution):
        results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses to load the incumbent
        compiled.model.solutions.load_from(results)
        solution.values = np.array([variable.value or 0.0 for variable in compiled.variables])
        if solution.finished and not compiled.program.integer.any():
            solution.bound = compiled.program.value(solution.values)
            suffix = compiled.model.component("dual")  # this interface gives duals only there
            if compiled.wants_duals and isinstance(suffix, pyo.Suffix):
                solution.duals = _by_row(suffix, compiled)
    return solution


def _load_start(compiled: CompiledModel) -> bool:
    """Put an integer program's start into the Pyomo variables. Say whether there is a start."""
    if compiled.start is None or not compiled.program.integer.any():
        return False
    compiled.load(np.where(compiled.program.integer, np.rint(compiled.start), compiled.start))
    return True


def _by_row(by_constraint: Mapping[Any, float], compiled: CompiledModel) -> Reals:
    """Order dual values by the program's rows.

    A range constraint has two rows. A positive dual value goes to the row of its lower limit, and a
    negative one to the row of its upper limit.
    """
    program = compiled.program
    duals = np.array([by_constraint.get(constraint, 0.0) for constraint in compiled.constraints])
    duals[np.isinf(np.where(duals > 0, program.row_lower, program.row_upper))] = 0
    return duals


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
