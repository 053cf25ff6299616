"""GLPK, as the ``glpsol`` program on the PATH or from the ``swiglpk`` package."""

import math
import re
import shutil

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.lp_files import (
    GRACE_SECONDS,
    MODEL_FILE,
    ModelFile,
    last_bound,
    model_file,
    option_arguments,
)
from mlcseg_solvers.backends.processes.child import run_child, run_module
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

_PRUNING_TOLERANCE = 1e-7  # GLPK drops nodes that could improve by less than this fraction
_LONGEST_LIMIT = 2_000_000  # seconds; GLPK counts milliseconds in 32 bits


def solve(compiled: CompiledModel, run: Run) -> Solution:
    solution = _solve(compiled, run)
    if run.threads > 1:
        solution.notes += ("GLPK uses one thread",)
    if run.seed is not None:
        solution.notes += ("GLPK takes no seed",)
    return solution


def _solve(compiled: CompiledModel, run: Run) -> Solution:
    options = option_arguments(run.options, "--")
    with model_file(compiled, run) as file:
        if file is None:
            return Solution()
        arguments = ["--lp", MODEL_FILE, "--write", "values", "--wglp", "names"]
        arguments += ["--mipgap", str(run.gap), *options]
        if (compiled.program.upper[compiled.program.integer] == math.inf).any():
            arguments.append("--nointopt")  # the presolver can raise such a bound for ever
        seconds = min(run.remaining(), _LONGEST_LIMIT)
        if program := shutil.which("glpsol"):
            arguments += ["--tmlim", str(math.ceil(seconds))]
            ended = run_child([program, *arguments], file.folder, run, GRACE_SECONDS + 1)
        else:
            arguments += ["--tmlim", str(seconds)]
            ended = run_module(f"{__package__}.glpsol", arguments, file.folder, run, GRACE_SECONDS)
        logged_bound = last_bound(r"(?:mip =|>>>>>).*>=", ended.log)
        if ended.status != 0 or not (file.folder / "values").exists():
            if ended.cut_short:
                lost = "GLPK cannot hand over its plan when it is interrupted or overruns"
                return Solution(bound=logged_bound, notes=(lost,))
            if options and (complaint := re.search(r"^(Invalid|No) .*", ended.log, re.MULTILINE)):
                raise InputError(f"GLPK rejects an option: {complaint[0]}")
            raise ended.failure("GLPK")
        kind, verdict, values = _read_answer(file)

    if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE SOLUTION", ended.log):
        return Solution(infeasible=True)
    solution = Solution(values, logged_bound)
    if counts := re.findall(r"\((\d+); (\d+)\)$", ended.log, re.MULTILINE):  # open and closed
        solution.nodes = sum(map(int, counts[-1]))
    value = compiled.program.value(values)
    if kind == "mip" and verdict == ["o"]:
        solution.finished, solution.bound = True, value - _PRUNING_TOLERANCE * (1 + abs(value))
    elif kind != "mip" and verdict in (["f", "f"], ["o"]):
        solution.finished, solution.bound = True, value
    elif "GAP TOLERANCE REACHED" in ended.log:
        solution.finished = True
    elif "TIME LIMIT EXCEEDED" in ended.log:
        solution.stopped = "time limit"
    else:
        solution.notes = ("GLPK ended without a verdict; see its log with verbose=True",)
    return solution


def _read_answer(file: ModelFile) -> tuple[str, list[str], Reals]:
    """Return the kind of solution, its status letters and its values."""
    names, solution = (
        [line.split() for line in (file.folder / name).read_text().splitlines()]
        for name in ("names", "values")
    )
    name_of = {line[2]: line[3] for line in names if line[:2] == ["n", "j"]}
    _, kind, _, _, *verdict, _ = next(line for line in solution if line[0] == "s")
    field = 3 if kind == "bas" else 2
    values = ((name_of[line[1]], float(line[field])) for line in solution if line[0] == "j")
    return kind, verdict, file.in_column_order(values)
