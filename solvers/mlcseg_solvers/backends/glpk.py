"""GLPK, as the ``glpsol`` program on the PATH or from the ``swiglpk`` package."""

import math
import re
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.lp_files import (
    GRACE_SECONDS,
    MODEL_FILE,
    NUMBER,
    ModelFile,
    option_arguments,
    printed_bound,
    write_model,
)
from mlcseg_solvers.backends.processes.child import Child, python_environment
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.run import Run

_PRUNING_TOLERANCE = 1e-7  # GLPK drops nodes that could improve by less than this fraction
_LONGEST_LIMIT = 2_000_000  # seconds; GLPK counts milliseconds in 32 bits
_STAND_IN = str(Path(__file__).with_name("glpsol.py"))
_SEARCH_LINE = re.compile(
    rf"(?:mip =|>>>>>)\s+(?:(?P<objective>{NUMBER})|not found yet) >=\s+(?P<bound>{NUMBER})?"
)


def solve(compiled: CompiledModel, run: Run) -> Solution:
    log = ProgressLog(compiled.report)
    solution = _solve(compiled, run, log)
    solution.progress = log.ending_with(solution, compiled.program, run.elapsed())
    if compiled.start is not None and compiled.program.integer.any():
        solution.notes += ("GLPK takes no warm start",)
    if run.threads > 1:
        solution.notes += ("GLPK uses one thread",)
    if run.seed is not None:
        solution.notes += ("GLPK takes no seed",)
    return solution


def _solve(compiled: CompiledModel, run: Run, log: ProgressLog) -> Solution:
    options = option_arguments(run.options, "--")
    with Child(run) as child:
        if (file := write_model(child.folder, compiled, run)) is None:
            return Solution()
        arguments = ["--lp", MODEL_FILE, "--write", "values", "--wglp", "names"]
        arguments += ["--mipgap", str(run.gap), *options]
        if (compiled.program.upper[compiled.program.integer] == math.inf).any():
            arguments.append("--nointopt")  # the presolver can raise such a bound for ever
        child.on_line = partial(_read_progress, log)
        seconds = min(run.remaining(), _LONGEST_LIMIT)
        if program := shutil.which("glpsol"):
            arguments += ["--tmlim", str(math.ceil(seconds))]
            child.start([program, *arguments])
            child.wait(GRACE_SECONDS + 1)
        else:
            arguments += ["--tmlim", str(seconds)]
            child.start([sys.executable, "-P", _STAND_IN, *arguments], env=python_environment())
            child.wait(GRACE_SECONDS)
        printed = child.log()
        if child.process.returncode != 0 or not (file.folder / "values").exists():
            if child.cut_short:
                lost = "GLPK cannot hand over its plan after Ctrl-C, or if it overruns its limit"
                return Solution(bound=log.bound, notes=(lost,))
            if options and (complaint := re.search(r"^(Invalid|No) .*", printed, re.MULTILINE)):
                raise InputError(f"GLPK rejects an option: {complaint[0]}")
            raise child.failure("GLPK")
        kind, verdict, values, duals = _read_answer(file, compiled.wants_duals)

    if without_optimum := _without_optimum(printed, compiled.program):
        return without_optimum
    solution = Solution(values, log.bound)
    if counts := re.findall(r"\((\d+); (\d+)\)$", printed, re.MULTILINE):  # open and closed nodes
        solution.nodes = sum(map(int, counts[-1]))
    value = compiled.program.value(values)
    if kind == "mip" and verdict == ["o"]:
        solution.finished, solution.bound = True, value - _PRUNING_TOLERANCE * (1 + abs(value))
    elif kind != "mip" and verdict in (["f", "f"], ["o"]):
        solution.finished, solution.bound, solution.duals = True, value, duals
    elif "GAP TOLERANCE REACHED" in printed:
        solution.finished = True
    elif "TIME LIMIT EXCEEDED" in printed:
        solution.stopped = "time limit"
    else:
        solution.notes = ("GLPK ended without saying why; see its log with verbose=True",)
    return solution


def _without_optimum(log: str, program: Program) -> Solution | None:
    if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", log):
        return Solution(infeasible=True)
    if re.search(r"HAS UNBOUNDED (PRIMAL )?SOLUTION", log):
        return Solution(unbounded=True)
    if "HAS NO DUAL FEASIBLE SOLUTION" in log:
        return Solution.unbounded_or_infeasible(program)
    return None


def _read_progress(log: ProgressLog, time: float, line: str) -> None:
    """Record a line's incumbent and bound at its time of arrival, since GLPK prints no times."""
    if found := _SEARCH_LINE.search(line):
        bound = printed_bound(found["bound"]) if found["bound"] else -math.inf
        log.record(time, float(found["objective"] or math.inf), bound)


def _read_answer(file: ModelFile, wants_duals: bool) -> tuple[str, list[str], Reals, Reals | None]:
    """Return the kind of solution, its status letters, its values and its duals."""
    names, solution = (
        [line.split() for line in (file.folder / name).read_text().splitlines()]
        for name in ("names", "values")
    )
    name_of = {(line[1], line[2]): line[3] for line in names if line[0] == "n" and len(line) == 4}
    _, kind, _, _, *verdict, _ = next(line for line in solution if line[0] == "s")

    def named(letter: str, field: int) -> Iterator[tuple[str, float]]:
        """Pair names with one field of the rows (the letter i) or of the columns (j)."""
        lines = (line for line in solution if line[0] == letter)
        return ((name_of[letter, line[1]], float(line[field])) for line in lines)

    values = file.in_column_order(named("j", 3 if kind == "bas" else 2))
    return kind, verdict, values, file.in_row_order(named("i", -1)) if wants_duals else None
