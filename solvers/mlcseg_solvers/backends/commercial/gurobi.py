"""Gurobi, through ``gurobipy``."""

import sys
from contextlib import ExitStack
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import unknown_name
from mlcseg_solvers.backends.commercial.session import (
    SEEDS,
    SOLVER_INFINITY,
    Session,
    as_type,
    solve_in,
)
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

_PARAMETERS = {name.lower(): name for name in dir(GRB.Param) if not name.startswith("_")}
_STATUSES = {getattr(GRB.Status, name): name for name in dir(GRB.Status) if name.isupper()}


def solve(compiled: CompiledModel, run: Run) -> Solution:
    return solve_in(Gurobi, compiled, run)


class Gurobi(Session):
    name = "Gurobi"
    errors = (gurobipy.GurobiError,)
    size_limit = "2,000 of each, or 200 variables with a quadratic objective"

    def open(self, cleanup: ExitStack) -> None:
        run = self.run
        settings = {"LogToConsole": 0, "MIPGap": run.gap, "Threads": run.threads}
        settings["TimeLimit"] = min(run.remaining(), GRB.INFINITY)
        if run.seed is not None:
            settings["Seed"] = run.seed % SEEDS
        environment = cleanup.enter_context(gurobipy.Env(empty=True))
        for name, value in (settings | dict(run.options)).items():
            self._set(environment, _parameter(name), value)
        environment.start()  # only now, since options may name the licence
        self._model = cleanup.enter_context(gurobipy.Model(env=environment))

    def _set(self, environment: gurobipy.Env, name: str, value: Any) -> None:
        try:
            number = as_type(type(environment.getParam(name)), value)
            environment.setParam(name, number)
        except (gurobipy.GurobiError, TypeError, ValueError, OverflowError) as error:
            raise self.rejected(name, value) from error

    def load(self, start: Reals | None) -> None:
        program, model = self.program, self._model
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        self._x = model.addMVar(len(program.cost), program.lower, program.upper, vtype=kinds)
        if len(program.row_lower):
            senses, sides = self.rows("<=>")
            model.addMConstr(program.matrix().tocsr(), self._x, np.array(senses), sides)
        square = program.hessian / 2 if self.is_quadratic else None
        model.setMObjective(square, program.cost, program.offset, sense=GRB.MINIMIZE)
        if start is not None:
            self._x.Start = start

    def optimize(self) -> None:
        events = [GRB.Callback.MIP, GRB.Callback.MIPSOL]
        events += [GRB.Callback.MESSAGE] if self.run.verbose else []
        only = {"wheres": events} if GRB.VERSION_MAJOR >= 13 else {}
        self._model.optimize(self._on_event, **only)

    def _on_event(self, model: Any, where: int) -> None:
        if where == GRB.Callback.MIP:
            self.log.record(self.run.elapsed(), bound=model.cbGet(GRB.Callback.MIP_OBJBND))
        elif where == GRB.Callback.MIPSOL:
            self.log.record(self.run.elapsed(), model.cbGet(GRB.Callback.MIPSOL_OBJ))
        elif where == GRB.Callback.MESSAGE and self.run.verbose:
            print(model.cbGet(GRB.Callback.MSG_STRING), end="", file=sys.stderr)

    def interrupt(self) -> None:
        self._model.terminate()

    def answer(self, wants_duals: bool) -> Solution:
        model, status = self._model, self._model.Status
        nodes = int(model.NodeCount) if self.is_integer else None
        if status == GRB.INFEASIBLE:
            return Solution(infeasible=True, nodes=nodes)
        if status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
            return Solution(unbounded=True)
        solution = Solution(np.array(self._x.X) if model.SolCount else None, nodes=nodes)
        solution.finished = status == GRB.OPTIMAL
        if self.is_integer and status not in (GRB.CUTOFF, GRB.NUMERIC):
            if abs(bound := getattr(model, "ObjBound", -np.inf)) < SOLVER_INFINITY:
                solution.bound = bound
        elif solution.finished:
            solution.bound = model.ObjVal
            if wants_duals:
                solution.duals = np.array(model.getAttr("Pi", model.getConstrs()))
        if status == GRB.TIME_LIMIT:
            solution.stopped = "time limit"
        elif status == GRB.INTERRUPTED:
            solution.stopped = self.run.should_stop() or "interrupt"
        elif not solution.finished:
            solution.notes = (f"Gurobi ended with: {_STATUSES.get(status, status)}",)
        return solution

    def is_size_limit(self, error: Exception) -> bool:
        return bool(getattr(error, "errno", None) == GRB.Error.SIZE_LIMIT_EXCEEDED)


def _parameter(name: str) -> str:
    """Return Gurobi's spelling of an option. Like Gurobi, ignore case and underscores."""
    if known := _PARAMETERS.get(name.lower().replace("_", "")):
        return known
    raise unknown_name("Gurobi option", name, _PARAMETERS.values())
