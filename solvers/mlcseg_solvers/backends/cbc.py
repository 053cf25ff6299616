"""CBC, as the ``cbc`` program on the PATH or from the ``cbcbox`` package."""

import math
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.duals import ensure_duals
from mlcseg_solvers.backends.lp_files import (
    GRACE_SECONDS,
    MODEL_FILE,
    NUMBER,
    ModelFile,
    last_bound,
    option_arguments,
    printed_bound,
    write_model,
)
from mlcseg_solvers.backends.processes.child import Child
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.run import Run

_REJECTED_OPTION = re.compile(
    r"^.*(No match for|Unrecognized param|Short match for|Multiple matches|Illegal keyword"
    r"|Possible options for|is illegal for|valid range is).*$",
    re.MULTILINE,
)
_OBJECTIVE, _BOUND, _TIME = (rf"(?P<{name}>{NUMBER})" for name in ("objective", "bound", "time"))
_PROGRESS_LINES = [
    re.compile(pattern)
    for pattern in (
        # CBC 2.10
        rf"Cbc00(04|12|16)I Integer solution of {_OBJECTIVE} .*\({_TIME} seconds",
        rf"Cbc0010I After .* best possible {_BOUND} \({_TIME} seconds",
        # The table of later versions: nodes, open nodes, depth, incumbent, heuristic, bound, gap
        rf"\W+\d+ +\d+ +\d+ +({_OBJECTIVE}|[^\w\s]+) .* {_BOUND} +(\S+%|[^\w\s]+) +{_TIME}$",
    )
]
_LOGGED_DIGITS = 8


def solve(compiled: CompiledModel, run: Run) -> Solution:
    if compiled.start is None or not compiled.program.integer.any():
        solution = _solve_with_progress(replace(compiled, start=None), run)
        if compiled.wants_duals:  # later versions of CBC give those of an LP with tighter bounds
            ensure_duals("CBC", compiled.program, solution, run)
        return solution
    with suppress(SolverError):  # a start can make CBC crash, or deny that there is a solution
        solution = _solve_with_progress(compiled, run)
        if not solution.infeasible and not solution.unbounded:
            return solution
    solution = _solve_with_progress(replace(compiled, start=None), run)
    if not solution.unbounded:
        solution.notes += ("CBC failed with the warm start, and ran without it",)
    return solution


def _solve_with_progress(compiled: CompiledModel, run: Run) -> Solution:
    log = ProgressLog(compiled.report)
    solution = _solve(compiled, run, log)
    solution.progress = log.ending_with(solution, compiled.program, run.elapsed())
    return solution


def _solve(compiled: CompiledModel, run: Run, log: ProgressLog) -> Solution:
    options = option_arguments(run.options, "-")
    with Child(run) as child:
        if (file := write_model(child.folder, compiled, run)) is None:
            return Solution()
        command = [*_program(), *_settings(compiled, run), *options, "-import", MODEL_FILE]
        if compiled.start is not None:
            _write_start(file, compiled.program, compiled.start)
            command += ["-mipstart", "start"]
        command += ["-solve", "-printingOptions", "all", "-solution", "names"]
        child.on_line = partial(_read_progress, log, run.elapsed())
        child.start([*command, "-saveSolution", "values"])
        child.wait(GRACE_SECONDS)
        printed = child.log()
        if options and (complaint := _REJECTED_OPTION.search(printed)):
            raise InputError(f"CBC rejects an option: {complaint[0]}; run 'cbc ?' for its options")
        if child.process.returncode != 0 or not (file.folder / "values").exists():
            if child.cut_short:
                return Solution(bound=log.bound, notes=("CBC was killed before it answered",))
            raise child.failure("CBC")
        verdict, values, duals = _read_answer(file, compiled.wants_duals)

    if "unbounded" in verdict.lower():
        return Solution(unbounded=True)
    if "infeasible" in verdict.lower() or "infeasibility proved" in printed:
        if child.cut_short:  # CBC also says this when its preprocessing runs out of time
            return Solution()
        return Solution.unbounded_or_infeasible(compiled.program)  # CBC 2.10 confuses them
    solution = Solution(values, last_bound("Lower bound:", printed))
    if nodes := re.search(r"Enumerated nodes:\s+(\d+)", printed):
        solution.nodes = int(nodes[1])
    solution.finished = verdict.startswith("Optimal")
    if solution.finished and "gap" not in verdict and "within gap" not in printed:
        solution.bound, solution.duals = compiled.program.value(values), duals
    elif verdict.startswith("Stopped on time"):
        solution.stopped = "time limit"
    elif not solution.finished and not child.cut_short:
        solution.notes = (f"CBC ended with: {verdict}",)
    return solution


def _program() -> list[str]:
    """Return the command. ``stdbuf`` makes CBC flush its log, so that a kill loses none of it."""
    prefix = ["stdbuf", "-oL"] if os.name == "posix" and shutil.which("stdbuf") else []
    if program := shutil.which("cbc"):
        with Path(program).open("rb") as stream:
            if b"cbcbox" not in stream.read(1024):  # cbcbox's launcher script would swallow Ctrl-C
                return [*prefix, program]
    import cbcbox

    return [*prefix, str(cbcbox.cbc_bin_path())]


def _settings(compiled: CompiledModel, run: Run) -> list[str]:
    # CBC divides the gap by the bound where that is larger in size than the objective.
    gap = run.gap / (1 + run.gap) if compiled.program.objective_floor() < 0 else run.gap
    settings: dict[str, object] = {"ratioGap": gap, "timeMode": "elapsed"}
    if run.remaining() < math.inf:
        settings["seconds"] = min(max(run.remaining(), 1e-3), 1e8)
    if compiled.start is not None:
        settings["preprocess"] = "on"  # the default adds columns, on which a start crashes CBC 2.10
    if run.threads > 1:
        settings["threads"] = min(run.threads, 99)  # CBC reads 100 and more as special modes
    if run.seed is not None:
        settings["randomSeed"] = settings["randomCbcSeed"] = run.seed + 1  # 0 means time of day
    return option_arguments(settings, "-")


def _write_start(file: ModelFile, program: Program, start: Reals) -> None:
    values = np.where(program.integer, np.rint(start), start).tolist()
    named = enumerate(zip(file.column_names, values, strict=True))
    lines = (f"{k} {name} {value!r}\n" for k, (name, value) in named if name)
    (file.folder / "start").write_text("".join(lines))


def _read_progress(log: ProgressLog, launched: float, arrived: float, line: str) -> None:
    """Record a line's incumbent and bound at the time that CBC prints, since it may arrive late."""
    for found in filter(None, (pattern.match(line) for pattern in _PROGRESS_LINES)):
        fields, bound = found.groupdict(), -math.inf
        if text := fields.get("bound"):
            bound = printed_bound(text, _LOGGED_DIGITS) - 0.5e-4
        objective = float(fields.get("objective") or math.inf)
        log.record(min(launched + float(found["time"]), arrived), objective, bound)


def _read_answer(file: ModelFile, wants_duals: bool) -> tuple[str, Reals, Reals | None]:
    """Return CBC's status line, the variables' values, and the dual values if they are wanted.

    Names come from the text file, and numbers from the binary file, which keeps every digit.
    """
    verdict, *lines = (file.folder / "names").read_text().splitlines()
    binary = (file.folder / "values").read_bytes()
    rows, columns = np.frombuffer(binary, np.int32, 2).tolist()
    numbers = np.frombuffer(binary, np.float64, offset=8)  # objective, rows, duals, columns, costs

    def named(first: int, count: int) -> Iterator[tuple[str, float]]:
        """Pair names with numbers. The rows and their duals come before the columns."""
        names = [line.lstrip("* ").split()[1] for line in lines[first : first + count]]
        return zip(names, numbers[1 + rows + first :][:count].tolist(), strict=True)

    duals = file.in_row_order(named(0, rows)) if wants_duals else None
    return verdict, file.in_column_order(named(rows, columns)), duals
