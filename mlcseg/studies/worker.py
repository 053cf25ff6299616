"""The process in which runs take place. It answers each task with a series of messages.

A message is a stage and cells for the run's row. Each stage but the last has its own hard limit.
"""

import gc
import pickle
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import psutil

from mlcseg.studies.machine import machine, solver_version
from mlcseg.studies.study import CHOSEN_BY_AUTO, Task
from mlcseg_models.core.compiled import compile_for_timing
from mlcseg_models.core.deferred import Deferred, loaded
from mlcseg_models.core.errors import InputError, PlanError
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.sliding_window import SlidingWindow
from mlcseg_solvers.backends.processes.worker import reply
from mlcseg_solvers.engine import solving
from mlcseg_solvers.engine.backend import declared_backend
from mlcseg_solvers.engine.catalogue import algorithms, best_algorithm, register, screens
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.result import Result, finite_or_none, segment_count, trace_rows

_FIGURES = (
    "status stopped objective bound formulation nodes beam_on_time total_change "
    "build_time solve_time"
)
_this_process = cache(psutil.Process)
_MOST_GROWTH_MB = 200  # beyond this, what earlier runs left behind would count against later ones


def _stages(task: Task) -> Iterator[tuple[str, dict[str, Any]]]:
    contender, settings = task.contender, task.settings
    solve = partial(
        solving.solve,
        task.problem,
        contender.solver,
        time_limit=settings.time_limit,
        seed=task.seed,
        threads=settings.threads,
        options=contender.options,
        formulation_options=contender.formulation_options,
    )
    _prepare(task)
    yield "solving", {"version": solver_version(contender.solver), "machine": machine()}
    _reset_peak()
    began = time.perf_counter()
    try:
        result = solve(contender.formulation)
    except InputError as error:
        yield "solved", {"status": "skipped", "message": str(error)}
        return
    cells = {"total_time": time.perf_counter() - began, "peak_memory_mb": _peak_mb()}
    yield "solved", cells | _figures(result, contender.solver)
    if result.stopped == "interrupt":
        return
    if settings.lp_bound and result.model_size:
        is_lp = not result.model_size.integer_variables
        with suppress(InputError, SolverError):
            lp = result if is_lp else solve(result.formulation, relax=True)
            if lp.stopped == "interrupt":
                raise KeyboardInterrupt
            # The LP of a model that leaves plans out bounds nothing.
            if lp.status == "optimal" and lp.bound == lp.objective:
                yield "solved", {"lp_bound": lp.bound}


def _prepare(task: Task) -> None:
    """Import and compile before any clock starts."""
    compile_for_timing()
    for method in task.own_methods:
        register(method, replace=True)
    solver = task.contender.solver
    with suppress(InputError):
        is_auto = solver == "auto"
        found = (
            best_algorithm(task.problem)
            if is_auto
            else algorithms.named(solver, type(task.problem))
        )
        if found:
            loaded(found.run)
            if isinstance(found.run, Deferred) and found.run.prepare:
                found.run.prepare(task.problem)
        if isinstance(task.problem, SlidingWindow):  # it has kernels of its own in the verifier
            solving.solve(SlidingWindow([[1]], dose_rate=1, leaf_speed=1), "sweep")
        for screen in screens.values():
            screen(task.problem)
        _warm_up(solver if declared_backend(solver) else "highs")
    gc.collect()


@cache
def _warm_up(backend: str) -> None:
    problem = MinBeamOnTime([[1, 2], [2, 0]])
    solving.solve(problem, "sweep")
    is_integer_only = getattr(declared_backend(backend), "integer_only", False)
    solving.solve(problem, backend, "potential", relax=not is_integer_only)
    gc.collect()
    gc.freeze()  # so that collecting before each run costs little


def _figures(result: Result, solver: str) -> dict[str, Any]:
    cells = {name: getattr(result, name) for name in _FIGURES.split()}
    if result.model_size:
        cells |= vars(result.model_size)
    if result.plan is not None:  # solve returns no plan that the verifier has not passed
        cells |= {"segments": segment_count(result), "verified": True}
    if len(rows := trace_rows(result)) > 1:
        cells["trace"] = [[round(time, 6), *map(finite_or_none, rest)] for time, *rest in rows]
    chosen = [CHOSEN_BY_AUTO.format(result.solver)] if solver == "auto" else []
    return cells | {"message": "; ".join([*chosen, *result.notes])}


def _reset_peak() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_mb() -> float:
    """Linux keeps the peak; elsewhere the supervisor's samples have to do."""
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return _memory_mb()


def _memory_mb() -> float:
    return float(_this_process().memory_info().rss / 2**20)


def _failure(error: Exception) -> dict[str, Any]:
    cells = {"status": "crash", "message": f"{type(error).__name__}: {error}"}
    if isinstance(error.__cause__, PlanError):
        return {"status": "invalid", "verified": False, "message": str(error)}
    return cells | ({"status": "memory"} if isinstance(error, MemoryError) else {})


@cache
def _memory_at_rest_mb() -> float:
    """Return the memory in use when the first run was ready to start."""
    return _memory_mb()


def run_task(pickled: bytes) -> None:
    """The last stage says whether this process is "ready" for another run or "must restart"."""
    try:
        for stage, cells in _stages(pickle.loads(pickled)):
            _memory_at_rest_mb()
            reply((stage, cells))
    except Exception as error:
        reply(("must restart", _failure(error)))
    else:
        reply(
            (
                "must restart"
                if _memory_mb() > _memory_at_rest_mb() + _MOST_GROWTH_MB
                else "ready",
                {},
            )
        )
