"""HiGHS, through ``highspy``.

Arrays are passed directly, which is several times faster than Pyomo's interfaces and, unlike them,
keeps the incumbent on Ctrl-C.
"""

import pickle
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import highspy
import numpy as np
from highspy import HighsModelStatus, HighsStatus

from mlcseg_models.arrays import Reals
from mlcseg_models.errors import InputError, unknown_name
from mlcseg_solvers.backends.child import run_module
from mlcseg_solvers.backends.program import Program, Solution
from mlcseg_solvers.run import Run

if TYPE_CHECKING:
    from mlcseg_solvers.backends.compilation import CompiledModel

# On larger integer programs HiGHS can ignore the clock and Ctrl-C for many seconds.
_MOST_NONZEROS_IN_PROCESS = 10_000
_GRACE_SECONDS = 0.5


def solve(compiled: "CompiledModel", run: Run) -> Solution:
    return solve_program(compiled.program, run)


def solve_program(program: Program, run: Run, start: Reals | None = None) -> Solution:
    """Solve a program, from a known solution if there is one."""
    if program.integer.any() and len(program.entries) > _MOST_NONZEROS_IN_PROCESS:
        return _solve_in_child(program, run, start)
    return _solve_here(program, run, start)


@contextmanager
def loaded_highs(program: Program, run: Run) -> Iterator[highspy.Highs]:
    """Give a solver that holds the program, has the run's settings and stops when it should."""

    def interrupt(event: Any) -> None:
        if run.should_stop():
            event.interrupt()

    # The thread pool outlives a solver; one of another size makes the next solve fail.
    highspy.Highs.resetGlobalScheduler(True)
    highs = _configured(run)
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
        if program.integer.any() and info.valid and info.mip_dual_bound < np.inf:
            solution.bound = info.mip_dual_bound
        elif solution.finished:
            solution.bound = info.objective_function_value
        if status == HighsModelStatus.kTimeLimit:
            solution.stopped = "time limit"
        elif not solution.finished and status != HighsModelStatus.kInterrupt:
            solution.notes = (f"HiGHS ended with: {highs.modelStatusToString(status)}",)
        return solution


def _solve_in_child(program: Program, run: Run, start: Reals | None) -> Solution:
    _configured(run).clearCallbacks()  # report bad options from here
    began = time.time()
    with TemporaryDirectory(prefix="mlcseg-") as name:
        folder = Path(name)
        task = program, replace(run, time_limit=run.remaining()), start, began
        (folder / "task").write_bytes(pickle.dumps(task))
        ended = run_module(__name__, [], folder, run, _GRACE_SECONDS)
        if ended.status != 0 and not ended.cut_short:
            raise ended.failure("HiGHS")
        if not (folder / "answer").exists():
            return Solution()
        solution: Solution = pickle.loads((folder / "answer").read_bytes())
        return solution


def _serve() -> None:
    """Be the child: keep the best answer so far on disk, where it survives being killed."""
    program, settings, start, began = pickle.loads(Path("task").read_bytes())
    start_up = max(time.time() - began, 0)
    run = replace(settings, time_limit=max(settings.time_limit - start_up, 0))
    best = Solution(start_up=start_up)

    def save(solution: Solution) -> None:
        Path("draft").write_bytes(pickle.dumps(solution))
        Path("draft").replace("answer")

    def on_plan(event: Any) -> None:
        best.values = np.array(event.data_out.mip_solution)
        save(best)

    def on_progress(event: Any) -> None:
        if best.bound + 0.01 < event.data_out.mip_dual_bound < np.inf:
            best.bound = event.data_out.mip_dual_bound
            save(best)

    def watch(highs: highspy.Highs) -> None:
        highs.cbMipImprovingSolution.subscribe(on_plan)
        highs.cbMipInterrupt.subscribe(on_progress)

    with run._catching_interrupts():
        save(replace(_solve_here(program, run, start, watch), start_up=start_up))


if __name__ == "__main__":
    _serve()
