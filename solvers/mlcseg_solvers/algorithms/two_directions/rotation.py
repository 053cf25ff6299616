"""``split-search``, for a turning head: round the LP, dive on it, and branch if a gap remains."""

from dataclasses import dataclass, replace
from functools import partial

import highspy
import numpy as np

from mlcseg_models.core.arrays import Matrix, Reals, Vector
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.two_directions.first_order import nearly_optimal_split
from mlcseg_solvers.algorithms.two_directions.split_program import (
    MOST_BIXELS_FOR_SIMPLEX,
    integer_bound,
    split_plan,
    split_program,
    split_time,
)
from mlcseg_solvers.backends.highs import loaded_highs, solve_program
from mlcseg_solvers.engine.outcome import Outcome, tightened
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True)
class Tuning:
    share_for_search: float = 0.95  # the rest turns the best split into segments
    share_for_first_order: float = 0.5
    share_for_dives: float = 0.5
    most_bixels_to_dive_at_once: int = 600  # larger maps try the first-order method first
    time_shifts: tuple[float, ...] = (0, -0.35, 0.7)  # added to the rows' time; one for each dive
    thresholds: tuple[float, ...] = (1e-6, 0.26, 0.49, 0.76, 1 - 1e-6)  # for rounding a dose
    noise: float = 0.05  # on the choice of the next dose to round


TUNING = Tuning()


def solve(problem: Problem, run: Run) -> Outcome:
    a, splits = problem.a, _Splits(problem, run)
    best = splits.best
    best.raise_bound(int(a.max()))
    splits.offer(a)
    splits.offer(np.zeros_like(a))
    with run.stage("search", TUNING.share_for_search):
        if a.size > TUNING.most_bixels_to_dive_at_once and not best.is_over():
            with run.stage("first-order method", TUNING.share_for_first_order):
                dose, bound = nearly_optimal_split(a, run)
            splits.offer_rounded(dose)
            best.raise_bound(integer_bound(bound))
        if a.size <= MOST_BIXELS_FOR_SIMPLEX and not best.is_over():
            with run.stage("dives", TUNING.share_for_dives):
                splits.dive_from_lp()
        if not best.is_over():
            with run.stage("branch and bound"):
                splits.branch()
        stopped = run.should_stop()
    return best.outcome(stopped=stopped)


class _Splits:
    """The stages of the search. A *split* is the part of the map that goes along the rows."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.a, self.collision, self.run = problem.a, problem.collimator.collision, run
        self.best = run.incumbent(problem)
        self.random = np.random.default_rng(run.seed or 0)

    def offer(self, split: Matrix) -> None:
        build = partial(split_plan, self.a, split, self.collision, self.run)
        self.best.offer_unbuilt(split_time(self.a, split, self.collision), build)

    def offer_rounded(self, dose: np.ndarray) -> None:
        for threshold in TUNING.thresholds:
            rounded = np.floor(dose.reshape(self.a.shape) + threshold)
            self.offer(rounded.astype(np.int64).clip(0, self.a))

    def dive_from_lp(self) -> None:
        """Solve the LP, then dive with the two directions' times fixed to add up to the bound."""
        size, program = self.a.size, split_program(self.a, self.collision)
        times = np.arange(2) + 3 * size
        with loaded_highs(program, self.run, inner=True) as highs:
            if not _is_solved(highs, times, program.lower[times], program.upper[times]):
                return
            root, duals = (
                np.array(x) for x in (highs.getSolution().col_value, highs.getSolution().row_dual)
            )
            self.best.raise_bound(integer_bound(program.dual_bound(duals)))
            self.offer_rounded(root[:size])
            for shift in TUNING.time_shifts:
                if not self.best.is_over():
                    along = np.rint(root[times[0]] + shift).clip(0, self.best.bound)
                    self.dive(highs, times, np.array([along, self.best.bound - along]))

    def dive(self, highs: highspy.Highs, times: Vector, aim: Reals) -> None:
        """Round one dose at a time and solve the LP again, with the ``times`` fixed at ``aim``.

        The dose nearest to an integer goes first. If the LP becomes infeasible, that dose is
        rounded the other way, and if that fails too, the dive ends.
        """
        size = self.a.size
        lower, upper = np.append(np.zeros(size), aim), np.append(1.0 * self.a.ravel(), aim)
        feasible = _is_solved(highs, np.append(np.arange(size), times), lower, upper)
        while feasible and not self.best.is_over():
            dose = np.array(highs.getSolution().col_value[:size])
            self.offer_rounded(dose)
            distance = abs(dose - np.rint(dose))
            if distance.max() < 1e-6:
                return
            shaken = distance + TUNING.noise * self.random.random(size)
            j = np.where(distance < 1e-6, 1, shaken).argmin()
            for up in (dose[j] % 1 > 0.5, dose[j] % 1 <= 0.5):
                ends = (np.ceil(dose[j]), upper[j]) if up else (lower[j], np.floor(dose[j]))
                if feasible := _is_solved(highs, np.array([j]), *np.array(ends)[:, np.newaxis]):
                    lower[j], upper[j] = ends
                    break

    def branch(self) -> None:
        """Solve the integer program for a plan that is shorter than the incumbent."""
        size, program = self.a.size, split_program(self.a, self.collision)
        program = replace(program, integer=np.repeat([True, False, True], [size, 2 * size, 2]))
        time = self.best.objective
        solution = solve_program(
            program.with_row(program.cost, self.best.bound, time - 1), self.run
        )
        proved = time if solution.infeasible else tightened(True, solution.bound)
        if solution.values is not None:
            self.offer_rounded(solution.values[:size])
        self.best.raise_bound(min(proved, self.best.objective))


def _is_solved(highs: highspy.Highs, columns: Vector, lower: Reals, upper: Reals) -> bool:
    """Change the bounds of some variables, solve the LP, and say whether it has an optimum."""
    highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
    highs.run()
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
