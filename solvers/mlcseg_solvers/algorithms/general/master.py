"""The master LP of column generation, over the weighted segments found so far."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Self

import highspy
import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Matrix, Reals, Vector
from mlcseg_models.core.plan import Plan, Segment
from mlcseg_models.formulations.parts.weighted_segments import plan_of
from mlcseg_solvers.algorithms.general.aim import Aim
from mlcseg_solvers.algorithms.general.reach import Room
from mlcseg_solvers.backends.highs import loaded_highs, solve_program
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.run import Run


class Master:
    """An LP with a variable for each weighted segment, which counts the copies of it in the plan.

    The LP is always feasible, because each bixel may lack dose at a high cost.

    Attributes:
        copies: the LP's value for each segment.
        prices: the dual value of each bixel's dose.
        time_price: the dual value of the limit on beam-on time, as a non-negative cost.
        misses_dose: the LP's solution leaves some dose undelivered.
    """

    def __init__(self, aim: Aim, program: Program, highs: highspy.Highs) -> None:
        self.aim, self._program, self._highs = aim, program, highs
        self.segments: list[Segment] = []
        self.numbers: dict[Segment, int] = {}
        self.doses: Matrix = np.zeros((0, aim.problem.a.size), np.int64)
        self.copies: Reals = np.zeros(0)
        self.prices, self.time_price = np.zeros(aim.problem.a.shape), 0.0
        self.value, self.misses_dose = np.inf, True

    @classmethod
    @contextmanager
    def opened(cls, aim: Aim, run: Run) -> Iterator[Self]:
        program = _without_segments(aim)
        with loaded_highs(program, run, inner=True) as highs:
            highs.setOptionValue("presolve", "off")
            yield cls(aim, program, highs)

    def add(self, segments: Iterable[Segment]) -> int:
        """Add the segments that are new, and return how many those are."""
        new = [one for one in dict.fromkeys(segments) if one not in self.numbers]
        if not new:
            return 0
        self.numbers.update({one: k for k, one in enumerate(new, len(self.segments))})
        self.segments += new
        plan = plan_of(new, 0)
        doses = plan.shapes(len(self.prices[0])).reshape(len(new), -1) * plan.weights[:, np.newaxis]
        self.doses = np.vstack([self.doses, doses])
        self.copies = np.append(self.copies, np.zeros(len(new)))
        costs, entries = self._columns(doses)
        limits = np.zeros(len(new)), np.full(len(new), np.inf)
        self._highs.addCols(
            len(new),
            costs,
            *limits,
            entries.nnz,
            entries.indptr[:-1],
            entries.indices,
            entries.data,
        )
        return len(new)

    def fix(self, copies: Vector, room: Room) -> Room:
        """Require at least these copies, and forbid further copies that no longer fit.

        Return the room that those copies leave.
        """
        copies = np.pad(copies, (0, len(self.segments) - len(copies)))
        room = room.after(self.dose_of(copies))
        fits = room.takes(self.doses.reshape(-1, *self.prices.shape)).all(axis=(1, 2))
        upper = np.where(fits, np.inf, copies)
        columns = np.arange(len(copies), dtype=np.int32) + len(self._program.cost)
        self._highs.changeColsBounds(len(copies), columns, copies.astype(np.float64), upper)
        return room

    def dose_of(self, copies: Vector) -> Matrix:
        return (copies @ self.doses).reshape(self.prices.shape)

    def solve(self) -> bool:
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution, size = self._highs.getSolution(), self.prices.size
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.copies = values[len(self._program.cost) :]
        self.misses_dose = bool(values[:size].sum() > 1e-6)
        self.prices, self.time_price = duals[:size].reshape(self.prices.shape), max(-duals[size], 0)
        self.value = self._highs.getObjectiveValue()
        return True

    def in_use(self) -> list[Segment]:
        return [self.segments[k] for k in np.flatnonzero(self.copies > 1e-6)]

    def plan(self, copies: Vector) -> Plan:
        numbers = np.repeat(np.arange(len(copies)), copies)
        return plan_of((self.segments[k] for k in numbers), len(self.prices))

    def best_integer_copies(self, run: Run) -> Vector | None:
        """Solve the master in integers, with no dose missing; ``None`` if that finds no plan."""
        base, count = self._program, len(self.segments)
        costs, entries = self._columns(self.doses)
        upper = np.append(base.upper, np.full(count, np.inf))
        upper[: self.prices.size] = 0
        program = Program.of(
            scipy.sparse.hstack([base.matrix(), entries]),
            np.append(base.cost, costs),
            (base.row_lower, base.row_upper),
            (0, upper),
            np.arange(len(upper)) >= len(base.cost),
        )
        values = solve_program(program, run).values
        if values is None or not program.is_satisfied_by(values):
            return None
        return np.rint(values[len(base.cost) :]).astype(np.int64)

    def _columns(self, doses: Matrix) -> tuple[Reals, scipy.sparse.csc_array]:
        weights, rates = doses.max(axis=1, initial=0), self.aim.rates
        entries = np.column_stack([doses, weights]).astype(np.float64)
        return rates.time * weights + float(rates.segment), scipy.sparse.csc_array(entries.T)


def _without_segments(aim: Aim) -> Program:
    """Return the master LP before any segment is added.

    It has a constraint for each bixel, and one for the beam-on time. Its variables are each bixel's
    missing dose, and one for each linear piece of the cost of its dose.
    """
    rates, size = aim.rates, aim.problem.a.size
    points = aim.breakpoints()
    lengths = np.diff(points, axis=0).ravel()
    pieces = np.flatnonzero(lengths)
    slopes = np.diff(aim.dose_cost(points), axis=0).ravel()[pieces] / lengths[pieces]
    greatest_cost = rates.time * aim.heaviest + rates.segment + rates.change * aim.heaviest + 1
    penalty = min(100 * greatest_cost * (aim.most_segments + 1), 1e7)
    entries = np.repeat([1.0, -1.0], [size, len(pieces)])
    places = np.append(np.arange(size), pieces % size), np.arange(len(entries))
    least = points[0].ravel()
    program = Program.of(
        scipy.sparse.coo_array((entries, places), (size + 1, len(entries))),
        np.append(np.full(size, penalty, np.float64), slopes),
        (np.append(least, -np.inf), np.append(least, aim.most_time)),
        (0, np.append(np.full(size, np.inf), lengths[pieces])),
    )
    return replace(program, offset=float(rates.constant + aim.dose_cost(points[:1]).sum()))
