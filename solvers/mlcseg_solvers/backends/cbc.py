"""CBC, as the ``cbc`` program on the PATH or from the ``cbcbox`` package."""

import math
import re
import shutil
from pathlib import Path

import numpy as np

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
from mlcseg_solvers.backends.processes.child import run_child
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

_REJECTED_OPTION = re.compile(
    r"^.*(No match for|Unrecognized param|Short match for|Multiple matches|Illegal keyword"
    r"|Possible options for|is illegal for|valid range is).*$",
    re.MULTILINE,
)


def solve(compiled: CompiledModel, run: Run) -> Solution:
    options = option_arguments(run.options, "-")
    with model_file(compiled, run) as file:
        if file is None:
            return Solution()
        command = [_program(), *_settings(run), *options, "-import", MODEL_FILE, "-solve"]
        command += ["-printingOptions", "all", "-solution", "names", "-saveSolution", "values"]
        ended = run_child(command, file.folder, run, GRACE_SECONDS)
        if options and (complaint := _REJECTED_OPTION.search(ended.log)):
            raise InputError(f"CBC rejects an option: {complaint[0]}; run 'cbc ?' for its options")
        if ended.status != 0 or not (file.folder / "values").exists():
            if ended.cut_short:
                return Solution(notes=("CBC was ended before it gave an answer",))
            raise ended.failure("CBC")
        verdict, values = _read_answer(file)

    if "infeasible" in verdict.lower() or "infeasibility proved" in ended.log:
        # CBC also says this when its preprocessing runs out of time.
        return Solution(infeasible=not ended.cut_short)
    solution = Solution(values, last_bound("Lower bound:", ended.log))
    if nodes := re.search(r"Enumerated nodes:\s+(\d+)", ended.log):
        solution.nodes = int(nodes[1])
    solution.finished = verdict.startswith("Optimal")
    if solution.finished and "gap" not in verdict and "within gap" not in ended.log:
        solution.bound = compiled.program.value(values)
    elif verdict.startswith("Stopped on time"):
        solution.stopped = "time limit"
    elif not solution.finished and not ended.cut_short:
        solution.notes = (f"CBC ended with: {verdict}",)
    return solution


def _program() -> str:
    if program := shutil.which("cbc"):
        with Path(program).open("rb") as stream:
            if b"cbcbox" not in stream.read(1024):  # its launcher script would hide Ctrl-C
                return program
    import cbcbox

    return str(cbcbox.cbc_bin_path())


def _settings(run: Run) -> list[str]:
    settings: dict[str, object] = {"ratioGap": run.gap, "timeMode": "elapsed"}
    if run.remaining() < math.inf:
        settings["seconds"] = min(max(run.remaining(), 1e-3), 1e8)
    if run.threads > 1:
        settings["threads"] = min(run.threads, 99)  # higher numbers select other modes
    if run.seed is not None:
        settings["randomSeed"] = settings["randomCbcSeed"] = run.seed + 1  # 0 means time of day
    return option_arguments(settings, "-")


def _read_answer(file: ModelFile) -> tuple[str, Reals]:
    """Take names from the text file and values from the binary one, which keeps every digit."""
    verdict, *lines = (file.folder / "names").read_text().splitlines()
    binary = (file.folder / "values").read_bytes()
    rows, columns = np.frombuffer(binary, np.int32, 2).tolist()
    numbers = np.frombuffer(binary, np.float64, offset=8)  # objective, rows, duals, columns, costs
    names = [line.lstrip("* ").split()[1] for line in lines[rows : rows + columns]]
    values = numbers[1 + 2 * rows :][:columns].tolist()
    return verdict, file.in_column_order(zip(names, values, strict=True))
