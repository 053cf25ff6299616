"""HiGHS, through ``highspy``.

Arrays are passed directly, which is several times faster than Pyomo's interfaces and, unlike them,
keeps the incumbent on Ctrl-C.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError, unknown_name
from mlcseg_solvers.backends.processes.worker import call_in_child, save
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.run import Run

if TYPE_CHECKING:
    from mlcseg_solvers.engine.models.compilation import CompiledModel

# On larger integer programs, and LPs 20 times as large, HiGHS can ignore the clock and Ctrl-C.
_MOST_NONZEROS_IN_PROCESS = 10_000


def solve(compiled: "CompiledModel", run: Run) -> Solution:
    return solve_program(compiled.program, run)


def solve_program(program: Program, run: Run, start: Reals | None = None) -> Solution:
    """Solve a program, from a known solution if there is one."""
    limit = _MOST_NONZEROS_IN_PROCESS * (1 if program.integer.any() else 20)
    if len(program.entries) + (0 if program.hessian is None else 5 * program.hessian.nnz) <= limit:
        return _solve_here(program, run, start)
    _configured(run).clearCallbacks()  # report bad options from here
    solution, start_up = call_in_child(_solve_and_save, program, start, run=run)
    return replace(solution or Solution(), start_up=start_up)


@contextmanager
def loaded_highs(program: Program, run: Run, *, inner: bool = False) -> Iterator[highspy.Highs]:
    """Give a solver that holds the program, has the run's settings and stops when it should.

    An ``inner`` program is one step of an algorithm, which keeps the log and options to itself.
    """

    def interrupt(event: Any) -> None:
        if run.should_stop():
            event.interrupt()

    # The thread pool outlives a solver; one of another size makes the next solve fail.
    highspy.Highs.resetGlobalScheduler(True)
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
        highspy.Highs.resetGlobalScheduler(True)


def _configured(run: Run) -> highspy.Highs:
    highs = highspy.Highs()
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
    run: Run,
    start: Reals | None,
    watch: Callable[[highspy.Highs], None] | None = None,
) -> Solution:
    with loaded_highs(program, run) as highs:
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        if watch:
            watch(highs)
        highs.run()
        status, info, point = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        solution = Solution(np.array(point.col_value) if point.value_valid else None)
        solution.finished = status == HighsModelStatus.kOptimal
        # No objective is negative, so "unbounded or infeasible" is infeasible.
        if status in (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible):
            return Solution(infeasible=True)
        if program.integer.any() and info.valid:
            solution.nodes = max(int(info.mip_node_count), 0)
        if program.integer.any() and info.valid and info.mip_dual_bound < np.inf:
            solution.bound = info.mip_dual_bound
        elif solution.finished:
            solution.bound = info.objective_function_value
        if status == HighsModelStatus.kTimeLimit:
            solution.stopped = "time limit"
        elif not solution.finished and status != HighsModelStatus.kInterrupt:
            solution.notes = (f"HiGHS ended with: {highs.modelStatusToString(status)}",)
        return solution


def _solve_and_save(program: Program, start: Reals | None, run: Run) -> Solution:
    """Be the child: keep the best answer so far on disk."""
    best = Solution()

    def on_plan(event: Any) -> None:
        best.values = np.array(event.data_out.mip_solution)
        save(best)

    def on_progress(event: Any) -> None:
        if best.bound + 0.01 < event.data_out.mip_dual_bound < np.inf:
            best.bound, best.nodes = event.data_out.mip_dual_bound, event.data_out.mip_node_count
            save(best)

    def watch(highs: highspy.Highs) -> None:
        highs.cbMipImprovingSolution.subscribe(on_plan)
        highs.cbMipInterrupt.subscribe(on_progress)

    return _solve_here(program, run, start, watch)
