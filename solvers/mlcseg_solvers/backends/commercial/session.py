"""What a solve on Gurobi, CPLEX and Xpress has in common."""

import math
import signal
from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.errors import InputError
from mlcseg_solvers.backends.commercial.ctrl_c import keeping_ctrl_c, take_back_ctrl_c
from mlcseg_solvers.backends.duals import ensure_duals
from mlcseg_solvers.backends.progress import ProgressLog
from mlcseg_solvers.backends.threads import call_until_stopped
from mlcseg_solvers.engine.errors import SolverError
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Program, Solution
from mlcseg_solvers.engine.run import Run

SOLVER_INFINITY = 1e20
SEEDS = 2_000_000_000  # all three take any smaller seed
# With these options, CPLEX and Xpress skip some better solutions, and their bound ignores those.
_PRUNING_OPTIONS = "objdifference", "miprelcutoff", "mipaddcutoff"


class SizeLimitError(InputError):
    """The model is larger than the solver's licence allows."""


class Session(ABC):
    """One solve of one program. Each solver has a subclass, which ``solve_in`` drives.

    Attributes:
        name: the solver's name, for messages.
        errors: the exceptions that its package raises.
        size_limit: the numbers of variables and constraints that its free licence allows, in words.
    """

    name: ClassVar[str]
    errors: ClassVar[tuple[type[Exception], ...]]
    size_limit: ClassVar[str]

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run, self.log = program, run, ProgressLog()
        self.is_integer = bool(program.integer.any())
        self.is_quadratic = program.hessian is not None and bool(program.hessian.count_nonzero())

    @abstractmethod
    def open(self, cleanup: ExitStack) -> None:
        """Take a licence, and apply the run's settings and then its options."""

    @abstractmethod
    def load(self, start: Reals | None) -> None:
        """Pass the program, and a solution to begin from."""

    @abstractmethod
    def optimize(self) -> None:
        """Solve, and write progress to ``log``. This runs in a thread of its own."""

    @abstractmethod
    def interrupt(self) -> None:
        """Ask ``optimize`` to return, from another thread."""

    @abstractmethod
    def answer(self, wants_duals: bool) -> Solution:
        """Read the result. ``unbounded`` may stand for "infeasible or unbounded"."""

    @abstractmethod
    def is_size_limit(self, error: Exception) -> bool:
        """Say whether the error is the licence's refusal of a large model."""

    def rejected(self, option: str, value: object) -> InputError:
        return InputError(
            f"{self.name} rejects {option}={value!r}; see its manual for allowed values"
        )

    def rows(self, senses: str) -> tuple[list[str], Reals]:
        """Return each row's sense and right-hand side, given the letters for ≤, = and ≥."""
        lower, upper = self.program.row_lower, self.program.row_upper
        kinds = np.select([lower == upper, np.isinf(lower)], [1, 0], 2)
        assert np.isinf(upper[kinds == 2]).all(), "a compiled model has two rows for a range"
        sides = np.where(kinds == 0, upper, lower).clip(-SOLVER_INFINITY, SOLVER_INFINITY)
        return [senses[kind] for kind in kinds.tolist()], sides


def as_type(kind: type, value: Any) -> Any:
    """Convert an option's value to ``kind``. The value may be text, as on a command line."""
    if kind is str:
        return str(value)
    number = float({"y": 1, "yes": 1, "n": 0, "no": 0}.get(value, value))
    if kind is not float and not number.is_integer():
        raise ValueError(f"{value!r} is not an integer")
    return number if kind is float else int(number)


def solve_in(kind: type[Session], compiled: CompiledModel, run: Run) -> Solution:
    """Solve a model in a session of this kind, and check the solver's bound and dual values."""
    program = _with_integer_bounds(compiled.program)
    if (program.lower > program.upper + 1e-6).any():
        return Solution(infeasible=True)
    start = compiled.start if program.integer.any() else None
    session = kind(program, run)
    session.log.report = compiled.report
    solution = _solved(session, start, compiled.wants_duals)
    if solution.stopped == "interrupt" and not run.should_stop():
        signal.raise_signal(signal.SIGINT)  # the solver's own handler caught Ctrl-C; pass it on
    if solution.unbounded:
        solution = _unbounded_or_infeasible(kind, program, run)
    solution.progress = session.log.ending_with(solution, program, run.elapsed())
    if compiled.wants_duals:
        ensure_duals(kind.name, program, solution, run)
    return without_false_bound(solution, program, run)


def without_false_bound(solution: Solution, program: Program, run: Run) -> Solution:
    """Drop the solution's bound if an option of the run makes it invalid."""
    for option in run.options:
        if option.lower().endswith(_PRUNING_OPTIONS) and program.integer.any():
            solution.bound = -math.inf
            solution.progress = [row._replace(bound=-math.inf) for row in solution.progress]
            solution.notes += (f"with the option {option}, the solver proves no bound",)
    return solution


def _with_integer_bounds(program: Program) -> Program:
    lower = np.where(program.integer, np.ceil(program.lower - 1e-9), program.lower)
    upper = np.where(program.integer, np.floor(program.upper + 1e-9), program.upper)
    return replace(program, lower=lower, upper=upper)


def _unbounded_or_infeasible(kind: type[Session], program: Program, run: Run) -> Solution:
    """Decide whether the program is unbounded or infeasible, if need be by seeking a solution."""
    if (verdict := Solution.unbounded_or_infeasible(program)).infeasible:
        return verdict
    without_objective = replace(program, cost=np.zeros_like(program.cost), hessian=None)
    found = _solved(kind(without_objective, run), None, wants_duals=False)
    if found.values is not None:
        return verdict
    return Solution(infeasible=found.infeasible or found.unbounded, stopped=found.stopped)


def _solved(session: Session, start: Reals | None, wants_duals: bool) -> Solution:
    name, program, run = session.name, session.program, session.run
    with ExitStack() as cleanup:
        try:
            session.open(cleanup)
        except session.errors as error:
            raise InputError(
                f"{name} does not start ({_one_line(error)}); check its licence, or use "
                "solver 'highs'"
            ) from error
        try:
            session.load(start)
            with keeping_ctrl_c():
                call_until_stopped(session.optimize, session.interrupt, run, take_back_ctrl_c)
            return session.answer(wants_duals)
        except session.errors as error:
            if session.is_size_limit(error):
                raise SizeLimitError(
                    f"the model, with {len(program.cost):,} variables and "
                    f"{len(program.row_lower):,} constraints, is too large for this size-limited "
                    f"licence of {name} (the free one allows {session.size_limit}); install a full "
                    "licence, or use a smaller map or formulation, or solver 'highs' or 'scip'"
                ) from error
            raise SolverError(
                f"{name} fails ({_one_line(error)}); see its log with verbose=True (--verbose), or "
                "try another solver"
            ) from error


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split()) or type(error).__name__
