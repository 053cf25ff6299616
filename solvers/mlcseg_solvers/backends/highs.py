"""HiGHS, through ``highspy``.

Arrays are passed directly, which is several times faster than Pyomo's interfaces and, unlike them,
keeps the incumbent on Ctrl-C.
"""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.backends.forks import MAY_HOLD_DEAD_POOL, end_highs_pool
from mlcseg_solvers.backends.processes.worker import call_in_child, save
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.engine.models.program import Program, Report, Solution, ignore_progress
from mlcseg_solvers.engine.run import Run

if TYPE_CHECKING:
    from mlcseg_solvers.engine.models.compilation import CompiledModel

# On larger integer programs, and LPs 20 times as large, HiGHS can ignore the clock and Ctrl-C.
_MOST_NONZEROS_IN_PROCESS = 10_000
_LEAST_BOUND_STEP_SAVED = 0.01  # each save copies the whole solution


def solve(compiled: "CompiledModel", run: Run) -> Solution:
    if compiled.program.hessian is not None and compiled.program.integer.any():
        raise InputError(
            "HiGHS takes no quadratic objective with integer variables; use solver 'scip', or "
            "pass relax=True"
        )
    return solve_program(
        compiled.program,
        run,
        compiled.start,
        wants_duals=compiled.wants_duals,
        report=compiled.report,
    )


def solve_program(
    program: Program,
    run: Run,
    start: Reals | None = None,
    *,
    wants_duals: bool = False,
    report: Report = ignore_progress,
) -> Solution:
    """Solve a program on HiGHS: a small one in this process, and a large one in a child process.

    ``start`` is a known solution, from which an integer program is warm-started.
    """
    limit = _MOST_NONZEROS_IN_PROCESS * (1 if program.integer.any() else 20)
    if len(program.entries) + (0 if program.hessian is None else 5 * program.hessian.nnz) <= limit:
        return _solve_here(program, start, wants_duals, run, ProgressLog(report))
    _configured(run).clearCallbacks()  # check the options here, to raise an InputError
    called = run.elapsed()

    def on_save(best: Solution) -> None:
        if best.progress:
            report(best.progress[-1].objective, max(best.progress[-1].bound, best.bound))

    solution, start_up = call_in_child(
        _solve_and_save, program, start, wants_duals, run=run, on_save=on_save
    )
    solution = solution or Solution()
    progress = [row._replace(time=called + start_up + row.time) for row in solution.progress]
    return replace(solution, start_up=start_up, progress=progress)


@contextmanager
def loaded_highs(program: Program, run: Run, *, inner: bool = False) -> Iterator[highspy.Highs]:
    """Yield a HiGHS instance that holds the program, has the run's settings, and stops with it.

    An ``inner`` program is one step of an algorithm. It gets neither the run's options nor its gap,
    and prints no log.
    """

    def interrupt(event: Any) -> None:
        if run.should_stop():
            event.interrupt()

    # HiGHS's thread pool outlives an instance, and a pool of the wrong size makes a solve fail.
    end_highs_pool()
    quiet = Run(run.remaining(), seed=run.seed, threads=run.threads)
    highs = _configured(quiet if inner else run)
    highs.passModel(
        len(program.cost),
        len(program.row_lower),
        len(program.entries),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        program.starts,
        program.rows,
        program.entries,
        program.integer.astype(np.int32),
    )
    if program.hessian is not None:
        half = program.hessian.tocoo()
        half.data = half.data * (half.row >= half.col)
        half.eliminate_zeros()
        half, layout = half.tocsc(), int(highspy.HessianFormat.kTriangular)
        highs.passHessian(len(program.cost), half.nnz, layout, half.indptr, half.indices, half.data)
    if program.integer.any():
        highs.cbMipInterrupt.subscribe(interrupt)
    elif len(program.entries) > _MOST_NONZEROS_IN_PROCESS:  # a callback would slow small LPs
        highs.cbSimplexInterrupt.subscribe(interrupt)
        highs.cbIpmInterrupt.subscribe(interrupt)
    try:
        yield highs
    finally:
        highs.clearCallbacks()
        highs.clear()
        end_highs_pool()


class _HighsInNewThread(highspy.Highs):
    """Solves in a new thread, since a fork may have broken the calling thread's worker pool."""

    def run(self) -> HighsStatus:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(super().run).result()


def _configured(run: Run) -> highspy.Highs:
    kind: Callable[[], highspy.Highs] = _HighsInNewThread if MAY_HOLD_DEAD_POOL else highspy.Highs
    highs = kind()
    highs.setOptionValue("output_flag", run.verbose)
    highs.setOptionValue("log_to_console", False)
    if run.verbose:
        highs.cbLogging.subscribe(lambda event: print(event.message, end="", file=sys.stderr))
    settings = {"time_limit": run.remaining(), "mip_rel_gap": run.gap, "threads": run.threads}
    for name, value in (settings | {"random_seed": run.seed or 0} | dict(run.options)).items():
        if highs.getOptionType(name)[0] != HighsStatus.kOk:
            known = [known for known in dir(highspy.HighsOptions) if not known.startswith("_")]
            raise unknown_name("HiGHS option", name, known)
        if highs.setOptionValue(name, str(value)) != HighsStatus.kOk:
            raise InputError(f"HiGHS rejects {name}={value!r}; see its manual for allowed values")
    return highs


def _solve_here(
    program: Program,
    start: Reals | None,
    wants_duals: bool,
    run: Run,
    log: ProgressLog,
    keep: Callable[[Solution], None] | None = None,
) -> Solution:
    """Solve in this process. Pass each improved solution or bound to ``keep``, if given."""
    with loaded_highs(program, run) as highs:
        if program.integer.any():
            _watch(highs, log, run, keep)
            if start is not None:
                highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.run()
        solution = _answer(highs, program, wants_duals)
    solution.progress = log.ending_with(solution, program, run.elapsed())
    return solution


def _solve_and_save(program: Program, start: Reals | None, wants_duals: bool, run: Run) -> Solution:
    """Solve in the child process, and send each improvement to the parent in case of a kill."""
    return _solve_here(program, start, wants_duals, run, ProgressLog(), save)


def _watch(
    highs: highspy.Highs, log: ProgressLog, run: Run, keep: Callable[[Solution], None] | None
) -> None:
    """Record each new incumbent and bound in ``log``, and pass the best so far to ``keep``."""
    best = Solution(progress=log.rows)

    def on_plan(event: Any) -> None:
        log.record(run.elapsed(), event.data_out.objective_function_value)
        if keep:
            best.values = np.array(event.data_out.mip_solution)
            keep(best)

    def on_progress(event: Any) -> None:
        if (bound := event.data_out.mip_dual_bound) > log.bound:
            is_new_row = log.record(run.elapsed(), bound=bound)
            if keep and (is_new_row or log.bound > best.bound + _LEAST_BOUND_STEP_SAVED):
                best.bound, best.nodes = log.bound, event.data_out.mip_node_count
                keep(best)

    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.cbMipInterrupt.subscribe(on_progress)


def _answer(highs: highspy.Highs, program: Program, wants_duals: bool) -> Solution:
    status, info, point = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == HighsModelStatus.kInfeasible:
        return Solution(infeasible=True)
    if status == HighsModelStatus.kUnbounded:
        return Solution(unbounded=True)
    if status == HighsModelStatus.kUnboundedOrInfeasible:
        return Solution.unbounded_or_infeasible(program)
    solution = Solution(np.array(point.col_value) if point.value_valid else None)
    solution.finished = status == HighsModelStatus.kOptimal
    if program.integer.any() and info.valid:
        solution.nodes = max(int(info.mip_node_count), 0)
    if program.integer.any() and info.valid and info.mip_dual_bound < np.inf:
        solution.bound = info.mip_dual_bound
    elif solution.finished:
        solution.bound = info.objective_function_value
    if wants_duals and solution.finished and point.dual_valid:
        solution.duals = np.array(point.row_dual)
    if status == HighsModelStatus.kTimeLimit:
        solution.stopped = "time limit"
    elif not solution.finished and status != HighsModelStatus.kInterrupt:
        solution.notes = (f"HiGHS ended with: {highs.modelStatusToString(status)}",)
    return solution
