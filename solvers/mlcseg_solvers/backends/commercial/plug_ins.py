"""Fall back on Pyomo's legacy plug-ins, to run a solver's program or an old Python package."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from mlcseg_solvers.backends import any_pyomo
from mlcseg_solvers.backends.commercial.session import SEEDS, without_false_bound
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run


def _solve(
    name: str, option_names: str, fixed: Mapping[str, Any], compiled: CompiledModel, run: Run
) -> Solution:
    """``option_names`` lists the solver's names for the time limit, gap, threads and seed."""
    seconds = None if run.remaining() == math.inf else max(math.ceil(run.remaining()), 1)
    values = seconds, run.gap, run.threads, None if run.seed is None else run.seed % SEEDS
    settings = {k: x for k, x in zip(option_names.split(), values, strict=True) if x is not None}
    solution = any_pyomo.solve(name, compiled, run, settings | dict(fixed))
    solution.notes += (
        f"{name} ran through Pyomo's plug-in, which gives no node count and no progress, takes "
        "the time limit in whole seconds, and may lose the plan on Ctrl-C; to avoid that, install "
        "the solver's current Python package with your licence",
    )
    return without_false_bound(solution, compiled.program, run)


solve_gurobi = partial(_solve, "gurobi", "TimeLimit MIPGap Threads Seed", {})
solve_cplex = partial(_solve, "cplex", "timelimit mip_tolerances_mipgap threads randomseed", {})
solve_xpress = partial(
    _solve, "xpress", "timelimit miprelstop threads randomseed", {"miprelcutoff": 0}
)
