"""The tuned exact solver for a turning head: round the LP, dive on it, and branch if need be."""

from dataclasses import replace

import highspy
import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.two_directions.first_order import nearly_optimal_split
from mlcseg_solvers.algorithms.two_directions.split_program import (
    MOST_BIXELS_FOR_SIMPLEX,
    split_plan,
    split_program,
    split_time,
    whole_bound,
)
from mlcseg_solvers.backends.highs import loaded_highs, solve_program
from mlcseg_solvers.engine.algorithm import Outcome, tightened
from mlcseg_solvers.engine.run import Run

_DIVES = 3
_MOST_BIXELS_TO_DIVE_AT_ONCE = 600


def solve(problem: Problem, run: Run) -> Outcome:
    search = _Search(problem.a, problem.collimator.collision, run)
    with run.stage("search", 0.95):
        search.improve()
        stopped = None if search.time == search.bound else run.should_stop() or "gap"
    plan = split_plan(problem.a, search.split, problem.collimator.collision, run)
    return Outcome(plan, search.bound, stopped=stopped)


class _Search:
    def __init__(self, a: Matrix, collision: bool, run: Run) -> None:
        self.a, self.collision, self.run = a, collision, run
        self.split, self.time, self.bound = a, split_time(a, a, collision), int(a.max())
        self.offer(np.zeros(a.size))

    def is_over(self) -> bool:
        return self.time - self.bound <= self.run.gap * self.time or bool(self.run.should_stop())

    def offer(self, dose: np.ndarray) -> None:
        """Round a horizontal dose at several thresholds."""
        for threshold in (1e-6, 0.26, 0.49, 0.76, 1 - 1e-6):
            split = (
                np.floor(dose.reshape(self.a.shape) + threshold).astype(np.int64).clip(0, self.a)
            )
            if (time := split_time(self.a, split, self.collision)) < self.time:
                self.split, self.time = split, time

    def improve(self) -> None:
        a = self.a
        if a.size > _MOST_BIXELS_TO_DIVE_AT_ONCE and not self.is_over():
            with self.run.stage("first-order method", 0.5):
                dose, bound = nearly_optimal_split(a, self.run)
            self.offer(dose)
            self.bound = whole_bound(bound)
        if a.size <= MOST_BIXELS_FOR_SIMPLEX and not self.is_over():
            with self.run.stage("dives", 0.5):
                self.dive()
        if not self.is_over():
            self.branch()

    def dive(self) -> None:
        """Hold the time at the LP's ceiling, and round the doses that are nearly whole."""
        size, program = self.a.size, split_program(self.a, self.collision)
        random, times = np.random.default_rng(self.run.seed or 0), np.arange(2) + 3 * size
        with loaded_highs(program, self.run, inner=True) as highs:

            def solved(columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
                highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
                highs.run()
                return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

            if not solved(times, program.lower[times], program.upper[times]):
                return
            root = np.array(highs.getSolution().col_value)
            duals = np.array(highs.getSolution().row_dual)
            self.bound = max(self.bound, whole_bound(program.dual_bound(duals)))
            self.offer(root[:size])
            for attempt in range(_DIVES):
                if self.is_over():
                    return
                along = np.rint(root[times[0]] + (0.5 * attempt * (-1) ** attempt) * 0.7).clip(
                    0, self.bound
                )
                aim = np.array([along, self.bound - along])
                everything = np.append(np.arange(size), times)
                lower, upper = np.append(np.zeros(size), aim), np.append(self.a.ravel(), aim)
                feasible = solved(everything, lower, upper)
                while feasible and not self.is_over():
                    dose = np.array(highs.getSolution().col_value[:size])
                    self.offer(dose)
                    distance = abs(dose - np.rint(dose))
                    if distance.max() < 1e-6:
                        break
                    j = np.where(distance < 1e-6, 1, distance + 0.05 * random.random(size)).argmin()
                    for up in (dose[j] % 1 > 0.5, dose[j] % 1 <= 0.5):
                        ends = (np.ceil(dose[j]), upper[j]) if up else (lower[j], np.floor(dose[j]))
                        if feasible := solved(np.array([j]), *np.array(ends)[:, np.newaxis]):
                            lower[j], upper[j] = ends
                            break

    def branch(self) -> None:
        size, program = self.a.size, split_program(self.a, self.collision)
        program = replace(program, integer=np.repeat([True, False, True], [size, 2 * size, 2]))
        solution = solve_program(
            program.with_row(program.cost, self.bound, self.time - 1), self.run
        )
        proved = self.time if solution.infeasible else int(tightened(True, solution.bound))
        if solution.values is not None:
            self.offer(solution.values[:size])
        self.bound = max(self.bound, min(proved, self.time))
