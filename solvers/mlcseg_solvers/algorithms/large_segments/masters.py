"""Three ways to solve the master problem of ``kiesel-columns``.

The master is the relaxation of ``ClosestMatrix`` over the segments found so far.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

import highspy
import numpy as np
import scipy.optimize
import scipy.sparse

from mlcseg_models.core.arrays import RealMatrix, Reals, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.change_costs import ChangeCosts
from mlcseg_models.problems.closest_matrix import ClosestMatrix
from mlcseg_solvers.algorithms.large_segments.pricing import Segments, concatenated
from mlcseg_solvers.backends.highs import loaded_highs
from mlcseg_solvers.engine.backend import Backend
from mlcseg_solvers.engine.models.program import Program
from mlcseg_solvers.engine.run import Run, without_options


class Master:
    """The base class of the masters.

    Attributes:
        fixed: the least weight of each segment, which rounding raises.
        prices: the dual value of each bixel, after ``solve``.
        value: the master's objective, after ``solve``.
    """

    def __init__(self, problem: ClosestMatrix, run: Run) -> None:
        self.problem, self.run, self.costs = problem, run, ChangeCosts(problem)
        self.segments = Segments(*np.empty((2, 0, len(problem.a)), np.int64))
        self.fixed: Vector = np.zeros(0, np.int64)
        self.prices: RealMatrix = np.zeros(problem.a.shape)
        self.value = np.inf
        self._number: dict[bytes, int] = {}

    def add(self, segments: Segments) -> int:
        """Add the segments that are new, and return how many those are."""
        known = len(self._number)
        numbers, first = np.unique(self.numbers(segments), return_index=True)
        new = segments.where(first[numbers >= known])
        self.segments = concatenated(self.segments, new)
        self.fixed = np.append(self.fixed, np.zeros(len(new.left), np.int64))
        self._added(new)
        return len(new.left)

    def numbers(self, segments: Segments) -> Vector:
        """Return each segment's number. A new segment gets the next free one."""
        keys = (leaves.tobytes() for leaves in np.hstack(segments).astype(np.int64))
        return np.array([self._number.setdefault(key, len(self._number)) for key in keys], np.int64)

    def plan(self, weights: Vector) -> Plan:
        return self.segments.plan(weights)

    def restricted(self) -> ClosestMatrix:
        """Return the problem with only these segments."""
        problem = copy(self.problem)
        vars(problem)["segments"] = self.plan(np.ones_like(self.fixed))
        return problem

    def solve(self) -> bool:
        """Update ``prices`` and ``value``, and say whether that succeeded."""
        raise NotImplementedError

    def weights(self) -> Reals:
        """Return the weights that go with the last successful ``solve``."""
        raise NotImplementedError

    def _added(self, segments: Segments) -> None:
        return None


class WarmMaster(Master):
    """An LP that stays loaded in HiGHS, so that each solve starts from the last basis.

    Its constraints are on the second differences of the dose. A segment then has non-zeros only at
    its corners, which keeps the matrix sparse.
    """

    def __init__(self, problem: ClosestMatrix, run: Run, highs: highspy.Highs) -> None:
        super().__init__(problem, run)
        self._highs, self._first = highs, highs.getNumCol()
        self._weights, self._lower = np.zeros(0), np.zeros(0, np.int64)

    @classmethod
    @contextmanager
    def opened(cls, problem: ClosestMatrix, run: Run) -> Iterator["WarmMaster"]:
        costs, size = ChangeCosts(problem), problem.a.size
        lengths = np.diff(costs.doses, axis=0)
        slopes = np.diff(costs(costs.doses), axis=0) / np.maximum(lengths, 1)
        # A bixel's dose is its first breakpoint, plus a variable for each linear piece of its cost,
        # minus a variable for any dose below that breakpoint.
        cost = np.concatenate(
            [slopes.ravel(), costs.top_slope.ravel(), np.full(size, costs.penalty)]
        )
        upper = np.concatenate([lengths.ravel(), np.full(2 * size, np.inf)])
        corners = _second_differences(problem.a.shape)
        matrix = scipy.sparse.hstack([-corners] * (len(lengths) + 1) + [corners]).tocsc()
        totals = corners @ costs.doses[0].ravel()
        program = Program.of(
            matrix[:, upper > 0], cost[upper > 0], (totals, totals), (0, upper[upper > 0])
        )
        with loaded_highs(program, run, inner=True) as highs:
            highs.clearCallbacks()
            highs.changeObjectiveOffset(float(costs(costs.doses[0]).sum()))
            highs.setOptionValue("presolve", "off")
            yield cls(problem, run, highs)

    def solve(self) -> bool:
        highs, lower = self._highs, np.pad(self._lower, (0, len(self.fixed) - len(self._lower)))
        if (changed := np.flatnonzero(lower != self.fixed)).size:
            limits = self.fixed[changed].astype(float), np.full(len(changed), np.inf)
            highs.changeColsBounds(len(changed), (self._first + changed).astype(np.int32), *limits)
        self._lower = self.fixed.copy()
        highs.setOptionValue("simplex_strategy", 1 if changed.size else 4)  # dual, or primal
        highs.setOptionValue("time_limit", highs.getRunTime() + self.run.remaining())
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        duals = np.pad(np.reshape(solution.row_dual, self.prices.shape), ((0, 1), (0, 1)))
        self.prices, self.value = np.diff(np.diff(duals, axis=0)), highs.getObjectiveValue()
        self._weights = np.array(solution.col_value[self._first :])
        return True

    def weights(self) -> Reals:
        return np.pad(self._weights, (0, len(self.fixed) - len(self._weights)))

    def _added(self, segments: Segments) -> None:
        if count := len(segments.left):
            shapes = segments.shapes(self.prices.shape[1])
            corners = np.diff(np.diff(shapes, axis=1, prepend=0), prepend=0).reshape(count, -1)
            which, rows = np.nonzero(corners)
            self._highs.addCols(
                count,
                np.full(count, float(self.problem.beam_on_weight)),
                np.zeros(count),
                np.full(count, np.inf),
                len(rows),
                np.searchsorted(which, np.arange(count)).astype(np.int32),
                rows.astype(np.int32),
                corners[which, rows],
            )


class SquaresMaster(Master):
    """The thesis's quadratic program (6.23), for ``norm=2`` without a cap.

    It is solved by non-negative least squares. The prices are proportional to the residual.
    """

    _SMALL = 1e-4  # an extra row with these entries stands for the cost of beam-on time

    def __init__(self, problem: ClosestMatrix, run: Run) -> None:
        super().__init__(problem, run)
        self._extra = np.zeros(0)

    def solve(self) -> bool:
        problem, count = self.problem, len(self.fixed)
        rest = problem.a - problem.delivered_by(self.plan(self.fixed))
        self._extra = np.pad(self._extra, (0, count - len(self._extra)))
        price_of_time = problem.beam_on_weight / (2 * problem.change_weight)
        wanted, error = np.append(rest, -price_of_time / self._SMALL), np.inf
        while not self.run.should_stop():  # over the segments in use and the improving ones
            improves = self.segments.worths(self.prices) > problem.beam_on_weight + 1e-6
            used = np.flatnonzero(improves | (self._extra > 0))
            shapes = self.segments.where(used).shapes(rest.shape[1]).reshape(len(used), rest.size)
            if len(used):
                matrix = np.vstack([shapes.T, np.full(len(used), self._SMALL)])
                self._extra[used] = scipy.optimize.nnls(matrix, wanted, maxiter=50 * len(wanted))[0]
            residual = rest - (self._extra[used] @ shapes).reshape(rest.shape)
            self.prices = 2 * problem.change_weight * residual
            self.value = problem.change_weight * float((residual**2).sum())
            self.value += problem.beam_on_weight * self.weights().sum()
            if self.value > error - 1e-9:
                return True
            error = self.value
        return False

    def weights(self) -> Reals:
        return np.pad(self._extra, (0, len(self.fixed) - len(self._extra))) + self.fixed


class PyomoMaster(Master):
    """A master for any back end.

    Not every back end returns dual values, so it solves the dual LP for the prices and the primal
    LP for the weights.
    """

    def __init__(self, problem: ClosestMatrix, run: Run, backend: Backend) -> None:
        super().__init__(problem, run)
        self.backend = backend

    def solve(self) -> bool:
        from mlcseg_models.formulations.approximate import master_dual

        fixed_dose = self.problem.delivered_by(self.plan(self.fixed)).astype(np.float64)
        model = master_dual.build(self.costs, *self.segments, fixed_dose)
        if not self._solved(model):
            return False
        self.prices = np.reshape([x.value for x in model.price.values()], self.prices.shape)
        self.value = self.problem.beam_on_weight * self.fixed.sum() - model.value()
        return True

    def weights(self) -> Reals:
        import pyomo.environ as pyo

        from mlcseg_models.formulations.general import enumerated

        model = enumerated.build(self.restricted())
        for weight, least in zip(model.weight.values(), self.fixed.tolist(), strict=True):
            weight.domain, weight.lb = pyo.NonNegativeReals, least
        solved = len(self.fixed) and self._solved(model)
        return (
            np.array([x.value for x in model.weight.values()])
            if solved
            else self.fixed.astype(np.float64)
        )

    def _solved(self, model: object) -> bool:
        from mlcseg_solvers.engine.models.compilation import compile_model

        compiled = compile_model(model)
        with without_options(self.run):
            solution = self.backend.solve(compiled, self.run)
        if solution.finished and solution.values is not None:
            compiled.load(solution.values)
        return solution.finished


def _second_differences(shape: tuple[int, ...]) -> scipy.sparse.sparray:
    down, along = (scipy.sparse.eye_array(n) - scipy.sparse.eye_array(n, k=-1) for n in shape)
    return scipy.sparse.kron(down, along, format="csc")
