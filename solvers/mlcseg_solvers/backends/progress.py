"""Collect a solver's incumbents and lower bounds into a short list."""

import math

from mlcseg_solvers.engine.models.program import (
    Program,
    Progress,
    Report,
    Solution,
    ignore_progress,
)

# A better bound gets a row of its own if it closes this share of the gap, ...
_NOTABLE_SHARE_OF_GAP = 0.05
# ... or if the run has lasted this many times as long as at the last row.
_NOTABLE_TIME_FACTOR = 1.25
_SOLVER_INFINITY = 1e19  # solvers write larger numbers for "none"


class ProgressLog:
    """Rows in which time and bound never fall, and the objective never rises.

    Attributes:
        objective: the best objective so far.
        bound: the best lower bound so far, even if it got no row.
        report: is told both at once, for the progress display.
    """

    def __init__(self, report: Report = ignore_progress) -> None:
        self.report = report
        self.rows: list[Progress] = []
        self.objective, self.bound = math.inf, -math.inf

    def record(self, time: float, objective: float = math.inf, bound: float = -math.inf) -> bool:
        """Take what the solver reports, and say whether that made a new row."""
        is_better_plan = objective < self.objective and abs(objective) < _SOLVER_INFINITY
        if is_better_plan:
            self.objective = objective
        if bound > self.bound and abs(bound) < _SOLVER_INFINITY:
            self.bound = bound
        self.report(self.objective, self.bound)
        last = self.rows[-1] if self.rows else Progress(0.0, math.inf, -math.inf)
        is_notable_bound = self.bound > last.bound and (
            self.bound - last.bound >= _NOTABLE_SHARE_OF_GAP * (self.objective - last.bound)
            or time >= _NOTABLE_TIME_FACTOR * last.time
        )
        if is_better_plan or is_notable_bound:
            self.rows.append(Progress(max(time, last.time), self.objective, self.bound))
        return is_better_plan or is_notable_bound

    def ending_with(self, solution: Solution, program: Program, time: float) -> list[Progress]:
        """Return the rows, then the answer. Its exact objective corrects the log's rounding."""
        if solution.infeasible or solution.unbounded:
            return []
        objective, bound = self.objective, max(self.bound, solution.bound)
        if solution.values is not None and program.is_satisfied_by(solution.values):
            objective = program.value(solution.values)
        rows, last = [], Progress(0.0, math.inf, -math.inf)
        for row in (*self.rows, Progress(time, objective, bound)):
            row = Progress(
                min(row.time, time), max(row.objective, objective), min(row.bound, objective)
            )
            if (row.objective, row.bound) != (last.objective, last.bound):
                rows.append(last := row)
        return rows
