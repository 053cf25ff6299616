"""Xpress, through its Python package."""

import warnings
from contextlib import ExitStack
from typing import Any, ClassVar

import numpy as np
import scipy.sparse
import xpress

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import unknown_name
from mlcseg_models.methods.formulation import origin_of
from mlcseg_solvers.backends.commercial import plug_ins
from mlcseg_solvers.backends.commercial.ctrl_c import take_back_ctrl_c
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

_SHORT_NAMES = {"mipgap": "miprelstop"}  # as in Pyomo
_STEP_DECIMALS = 2  # in costs with more, Xpress may find no common divisor


def solve(compiled: CompiledModel, run: Run) -> Solution:
    if not hasattr(xpress.problem, "loadMIQP"):  # before Xpress 9.8
        return plug_ins.solve_xpress(compiled, run)
    return solve_in(
        Xpress if _objective_has_steps(compiled) else _XpressWithoutSteps, compiled, run
    )


def _objective_has_steps(compiled: CompiledModel) -> bool:
    """Say whether the objective's values are multiples of a step that Xpress can detect."""
    program, origin = compiled.program, origin_of(compiled.model)
    rounded = program.cost.round(_STEP_DECIMALS)
    if program.hessian is not None or not np.allclose(program.cost, rounded, 1e-14, 0):
        return False
    is_whole = origin and origin.problem.objective_is_whole
    return bool(is_whole or program.integer[program.cost != 0].all())


class Xpress(Session):
    name = "Xpress"
    errors = (xpress.SolverError, xpress.ModelError, xpress.InterfaceError)
    size_limit = "5,000 in all, or 200 with a quadratic objective"
    # By default Xpress skips solutions that are only slightly better, yet claims optimality.
    cutoffs: ClassVar[dict[str, float]] = {"miprelcutoff": 0}

    def open(self, cleanup: ExitStack) -> None:
        run = self.run
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", xpress.LicenseWarning)
            model = self._model = xpress.problem()
        cleanup.callback(model.reset)
        model.setOutputEnabled(False)
        # Xpress divides the gap by the bound where that is larger in size than the objective.
        gap = run.gap if self.program.objective_floor() >= 0 else run.gap / (1 + run.gap)
        settings = {"miprelstop": gap, "threads": run.threads} | self.cutoffs
        settings["timelimit"] = min(run.remaining(), SOLVER_INFINITY)
        if run.seed is not None:
            settings["randomseed"] = run.seed % SEEDS
        for name, value in (settings | dict(run.options)).items():
            self._set(_SHORT_NAMES.get(name, name), value)

    def _set(self, name: str, value: Any) -> None:
        types = {xpress.ParameterType.STRING: str, xpress.ParameterType.DOUBLE: float}
        try:
            number, kind = self._model.getControlInfo(name)
        except self.errors:
            number = 0
        if not number:
            raise unknown_name("Xpress option", name, self._model.getControl())
        try:
            self._model.setControl(number, as_type(types.get(kind, int), value))
        except (*self.errors, TypeError, ValueError) as error:
            raise self.rejected(name, value) from error

    def load(self, start: Reals | None) -> None:
        program, model = self.program, self._model
        senses, sides = self.rows("LEG")
        integers = np.flatnonzero(program.integer)
        arrays: dict[str, Any] = {"rowtype": senses, "rhs": sides, "objcoef": program.cost}
        arrays |= {"start": program.starts, "rowind": program.rows, "rowcoef": program.entries}
        arrays |= {"lb": program.lower.clip(-xpress.infinity)}
        arrays |= {"ub": program.upper.clip(max=xpress.infinity)}
        if self.is_quadratic:
            half = scipy.sparse.triu(program.hessian, format="coo")
            arrays |= {"objqcol1": half.row, "objqcol2": half.col, "objqcoef": half.data}
        if self.is_integer:
            arrays |= {"coltype": ["I"] * len(integers), "entind": integers}
        model.loadMIQP(**arrays)
        model.chgObj([-1], [-program.offset])  # the objective row's right-hand side
        if start is not None:
            model.addMipSol(start)
        model.addMessageCallback(self._on_message)
        if self.is_integer:
            model.addIntsolCallback(self._on_plan)
            model.addMiplogCallback(self._on_bound)

    def optimize(self) -> None:
        self._model.optimize()

    def _on_message(self, _: object, __: object, line: str | None, ___: int) -> None:
        take_back_ctrl_c()  # as early as possible, since until then Ctrl-C ends the process
        self.run.log(line or "")

    def _on_plan(self, model: Any, _: object) -> None:
        self.log.record(self.run.elapsed(), model.attributes.mipobjval, model.attributes.bestbound)

    def _on_bound(self, model: Any, _: object) -> None:
        self.log.record(self.run.elapsed(), bound=model.attributes.bestbound)

    def interrupt(self) -> None:
        self._model.interrupt(xpress.StopType.USER)

    def answer(self, wants_duals: bool) -> Solution:
        model, facts, kinds = self._model, self._model.attributes, xpress.SolStatus
        nodes = facts.nodes if self.is_integer else None
        is_complete = facts.solvestatus == xpress.SolveStatus.COMPLETED
        if is_complete and facts.solstatus == kinds.INFEASIBLE:
            return Solution(infeasible=True, nodes=nodes)
        if facts.solstatus == kinds.UNBOUNDED:
            return Solution(unbounded=True)
        has_values = facts.solstatus in (kinds.OPTIMAL, kinds.FEASIBLE)
        solution = Solution(np.array(model.getSolution()) if has_values else None, nodes=nodes)
        stop = xpress.StopType(facts.stopstatus)
        solution.finished = has_values and (is_complete or stop == xpress.StopType.MIPGAP)
        if self.is_integer:
            has_begun = (
                is_complete or facts.lpstatus != xpress.LPStatus.UNSTARTED
            )  # else its bound is 0
            if has_begun and abs(facts.bestbound) < SOLVER_INFINITY:
                solution.bound = facts.bestbound
        elif solution.finished:
            solution.bound = facts.objval
            if wants_duals:
                solution.duals = np.array(model.getDuals())
        if solution.finished:
            return solution
        if stop == xpress.StopType.TIMELIMIT:
            solution.stopped = "time limit"
        elif stop in (xpress.StopType.USER, xpress.StopType.CTRLC):
            solution.stopped = self.run.should_stop() or "interrupt"
        else:
            solution.notes = (f"Xpress ended with: {stop.name}",)
        return solution

    def is_size_limit(self, error: Exception) -> bool:
        return "too many rows and columns" in str(error)


class _XpressWithoutSteps(Xpress):
    """Xpress for an objective whose values are not multiples of a step.

    By default, a new solution must be better by 1e-5, so the bound stays that far from the optimum.
    This class lowers that margin. ``Xpress`` keeps the default, because only then does the solver
    prune by the objective's step.
    """

    cutoffs: ClassVar[dict[str, float]] = Xpress.cutoffs | {"mipaddcutoff": -1e-9}
