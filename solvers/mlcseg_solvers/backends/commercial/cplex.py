"""CPLEX, through its Python package."""

import re
import shutil
import sys
from contextlib import ExitStack
from itertools import pairwise
from typing import Any

import cplex
import numpy as np
from cplex.callbacks import MIPInfoCallback
from cplex.exceptions import CplexError, error_codes

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import unknown_name
from mlcseg_solvers.backends.commercial import plug_ins
from mlcseg_solvers.backends.commercial.session import (
    SEEDS,
    SOLVER_INFINITY,
    Session,
    SizeLimitError,
    as_type,
    solve_in,
)
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

_SHORT_NAMES = {"mipgap": "mip_tolerances_mipgap"}  # as in Pyomo


def solve(compiled: CompiledModel, run: Run) -> Solution:
    try:
        return solve_in(Cplex, compiled, run)
    except SizeLimitError:
        if not shutil.which("cplex"):
            raise
    return plug_ins.solve_cplex(compiled, run)  # the program has a licence of its own


class Cplex(Session):
    name = "CPLEX"
    errors = (CplexError,)
    size_limit = "1,000 of each"

    def open(self, cleanup: ExitStack) -> None:
        run = self.run
        model = self._model = cleanup.enter_context(cplex.Cplex())
        for stream in ("log", "results", "warning", "error"):
            getattr(model, f"set_{stream}_stream")(sys.stderr if run.verbose else None)
        self._aborter = model.use_aborter(cleanup.enter_context(cplex.Aborter()))
        settings = {"mipgap": run.gap, "mip_tolerances_absmipgap": 0, "threads": run.threads}
        settings["timelimit"] = min(run.remaining(), SOLVER_INFINITY)
        if run.seed is not None:
            settings["randomseed"] = run.seed % SEEDS
        for name, value in (settings | dict(run.options)).items():
            parameter = self._parameter(name)
            try:
                parameter.set(as_type(parameter.type(), value))
            except (CplexError, TypeError, ValueError) as error:
                raise self.rejected(name, value) from error

    def _parameter(self, name: str) -> Any:
        """Find a parameter by its path, with underscores, dots or spaces between the parts."""
        found = self._model.parameters
        for part in re.split(r"[_. ]", _SHORT_NAMES.get(name, name).lower()):
            found = getattr(found, part, None)
        if not hasattr(found, "set"):
            paths = (repr(one) for one, _ in self._model.parameters.get_all())
            known = [path.removeprefix("parameters.").replace(".", "_") for path in paths]
            raise unknown_name("CPLEX option", name, known)
        return found

    def load(self, start: Reals | None) -> None:
        program, model = self.program, self._model
        senses, sides = self.rows("LEG")
        model.linear_constraints.add(senses="".join(senses), rhs=sides.tolist())
        model.variables.add(
            obj=program.cost.tolist(),
            lb=program.lower.clip(-cplex.infinity).tolist(),
            ub=program.upper.clip(max=cplex.infinity).tolist(),
            types="".join(np.where(program.integer, "I", "C")) if self.is_integer else "",
            columns=_columns(program.matrix()),
        )
        model.objective.set_offset(program.offset)
        if self.is_quadratic:
            model.objective.set_quadratic(_columns(program.hessian.tocsc()))
        if start is not None:
            pairs = [list(range(len(start))), start.tolist()]
            model.MIP_starts.add(pairs, model.MIP_starts.effort_level.auto)
        if self.is_integer:
            model.register_callback(_Watcher).session = self

    def optimize(self) -> None:
        self._model.solve()

    def interrupt(self) -> None:
        self._aborter.abort()

    def answer(self, wants_duals: bool) -> Solution:
        found = self._model.solution
        status, codes = found.get_status(), found.status
        nodes = found.progress.get_num_nodes_processed() if self.is_integer else None
        if status in (codes.infeasible, codes.MIP_infeasible):
            return Solution(infeasible=True, nodes=nodes)
        if "unbounded" in codes[status]:
            return Solution(unbounded=True)
        has_values = found.get_solution_type() != found.type.none and found.is_primal_feasible()
        solution = Solution(np.array(found.get_values()) if has_values else None, nodes=nodes)
        solution.finished = status in (codes.optimal, codes.MIP_optimal, codes.optimal_tolerance)
        if status == codes.MIP_optimal:  # no node is left, but the bound may lag behind
            solution.bound = found.get_objective_value()
        elif self.is_integer:
            if abs(bound := found.MIP.get_best_objective()) < SOLVER_INFINITY:
                solution.bound = bound
        elif solution.finished:
            solution.bound = found.get_objective_value()
            if wants_duals:
                solution.duals = np.array(found.get_dual_values())
        if "time_limit" in codes[status]:
            solution.stopped = "time limit"
        elif status in (codes.abort_user, codes.MIP_abort_feasible, codes.MIP_abort_infeasible):
            solution.stopped = self.run.should_stop() or "interrupt"
        elif not solution.finished:
            solution.notes = (f"CPLEX ended with: {found.get_status_string()}",)
        return solution

    def is_size_limit(self, error: Exception) -> bool:
        return error_codes.CPXERR_RESTRICTED_VERSION in error.args


class _Watcher(MIPInfoCallback):  # type: ignore[misc]
    """Records progress. As an informational callback, it does not change the search."""

    session: Cplex

    def __call__(self) -> None:
        objective = self.get_incumbent_objective_value() if self.has_incumbent() else np.inf
        session = self.session
        session.log.record(session.run.elapsed(), objective, self.get_best_objective_value())


def _columns(matrix: Any) -> list[list[list[float]]]:
    rows, entries, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr.tolist()
    return [[rows[begin:end], entries[begin:end]] for begin, end in pairwise(starts)]
