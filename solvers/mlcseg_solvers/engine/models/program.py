"""A linear program as plain arrays, and a back end's answer to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.core.arrays import Flags, Reals
from mlcseg_solvers.engine.outcome import StopReason


@dataclass(frozen=True)
class Program:
    """Minimise ``cost·x + offset`` with ``row_lower <= Ax <= row_upper``, ``lower <= x <= upper``.

    ``starts``, ``rows`` and ``entries`` hold A by columns. With a ``hessian``, a symmetric SciPy
    matrix Q, the objective has the further term ``x·Qx / 2``.
    """

    cost: Reals
    offset: float
    lower: Reals
    upper: Reals
    integer: Flags
    row_lower: Reals
    row_upper: Reals
    starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    entries: Reals
    hessian: Any = None

    @classmethod
    def of(
        cls,
        matrix: Any,
        cost: Reals,
        row_limits: tuple[ArrayLike, ArrayLike],
        limits: tuple[ArrayLike, ArrayLike] = (0, np.inf),
        integer: ArrayLike = False,
    ) -> "Program":
        """Make a program from a SciPy matrix; a single limit holds for all rows or columns."""
        columns = matrix.tocsc()
        lower, upper = (np.full(matrix.shape[1], limit, np.float64) for limit in limits)
        row_lower, row_upper = (np.full(matrix.shape[0], x, np.float64) for x in row_limits)
        indices = columns.indptr.astype(np.int32), columns.indices.astype(np.int32)
        flags, entries = np.full(len(cost), integer, bool), columns.data.astype(np.float64)
        return cls(cost, 0.0, lower, upper, flags, row_lower, row_upper, *indices, entries)

    def matrix(self) -> Any:
        """Return A as a SciPy matrix."""
        import scipy.sparse

        shape = len(self.row_lower), len(self.cost)
        return scipy.sparse.csc_array((self.entries, self.rows, self.starts), shape)

    def value(self, x: Reals) -> float:
        slope = self.cost if self.hessian is None else self.cost + self.hessian @ x / 2
        return float(slope @ x + self.offset)

    def objective_floor(self) -> float:
        """Bound the objective from below by the columns' limits alone; this may be −∞."""
        if self.hessian is not None:
            terms = self.hessian.tocoo()
            if ((terms.row != terms.col) | (terms.data < 0)).any():  # not plainly a sum of squares
                return -math.inf
        cheapest = np.where(self.cost > 0, self.lower, np.where(self.cost < 0, self.upper, 0))
        return float(self.cost @ cheapest + self.offset)

    def dual_bound(self, duals: Reals) -> float:
        """Bound a linear program from any dual values, however rough; all columns need limits."""
        limits = np.where(duals > 0, self.row_lower, self.row_upper)
        prices = np.where(np.isfinite(limits), duals, 0)
        reduced = self.cost - self._column_prices(prices)
        at_limits = reduced @ np.where(reduced > 0, self.lower, self.upper)
        return float(self.offset + prices @ np.where(prices != 0, limits, 0) + at_limits)

    def with_row(self, coefficients: Reals, lower: float, upper: float) -> "Program":
        """Return the program with one more constraint."""
        ends = self.starts[1:][coefficients != 0]
        return replace(
            self,
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            starts=self.starts + np.append(0, np.cumsum(coefficients != 0)).astype(np.int32),
            rows=np.insert(self.rows, ends, len(self.row_lower)),
            entries=np.insert(self.entries, ends, coefficients[coefficients != 0]),
        )

    def is_satisfied_by(self, x: Reals) -> bool:
        """Check a point; stopped solvers hand over fractional or infeasible ones."""
        tolerance = 1e-4 + 1e-12 * abs(x).max(initial=0)
        activity = self._activity(x)
        return bool(
            (abs(x - np.rint(x))[self.integer] <= tolerance).all()
            and ((self.lower - tolerance <= x) & (x <= self.upper + tolerance)).all()
            and (self.row_lower - tolerance <= activity).all()
            and (activity <= self.row_upper + tolerance).all()
        )

    def are_optimal_duals(self, duals: Reals, x: Reals) -> bool:
        """Check complementary slackness: only a limit that ``x`` reaches may have a price."""
        gradient = self.cost if self.hessian is None else self.cost + self.hessian @ x
        prices = np.append(duals, gradient - self._column_prices(duals))
        levels = np.append(self._activity(x), x)
        lower, upper = np.append(self.row_lower, self.lower), np.append(self.row_upper, self.upper)
        slack = np.where(prices > 0, levels - lower, upper - levels)
        is_free = abs(prices) <= 1e-6 * (1 + abs(gradient).max(initial=0))
        return bool((is_free | (slack <= 1e-6 * (1 + abs(levels)))).all())

    def _activity(self, x: Reals) -> Reals:
        terms = self.entries * np.repeat(x, np.diff(self.starts))
        return np.asarray(np.bincount(self.rows, terms, len(self.row_lower)), np.float64)

    def _column_prices(self, duals: Reals) -> Reals:
        owner = np.repeat(np.arange(len(self.cost)), np.diff(self.starts))
        terms = self.entries * duals[self.rows]
        return np.asarray(np.bincount(owner, terms, len(self.cost)), np.float64)


Report = Callable[[float, float], None]  # takes a solver's objective and bound as they improve


def ignore_progress(objective: float, bound: float) -> None:
    """Do nothing. This is the ``Report`` of a search that nobody watches."""


class Progress(NamedTuple):
    """A solver's state, in seconds of its run. Without an incumbent the objective is infinite."""

    time: float
    objective: float
    bound: float


@dataclass
class Solution:
    """What a back end reports. ``values`` follow the program's columns and are unchecked.

    Attributes:
        finished: the solver closed its search, to within the requested gap.
        unbounded: the solver found that the program has no optimum: it is unbounded, or else
            infeasible. ``infeasible`` is set only where that is certain.
        start_up: seconds spent starting an interpreter, which do not count as solving.
        progress: the solver's incumbent and bound as they changed, in the order of time.
        duals: for an LP that was solved and asks for them, the dual value of each row: the change
            of the optimum per unit by which the row's limit rises.
    """

    values: Reals | None = None
    bound: float = -math.inf
    finished: bool = False
    infeasible: bool = False
    stopped: StopReason | None = None
    notes: tuple[str, ...] = ()
    start_up: float = 0.0
    nodes: int | None = None
    unbounded: bool = False
    progress: list[Progress] = field(default_factory=list)
    duals: Reals | None = None

    @classmethod
    def unbounded_or_infeasible(cls, program: Program) -> "Solution":
        """Report that verdict; it means infeasible if the columns' limits bound the objective."""
        is_bounded = program.objective_floor() > -math.inf
        return cls(infeasible=is_bounded, unbounded=not is_bounded)
