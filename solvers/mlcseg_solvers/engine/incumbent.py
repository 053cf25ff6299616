"""The best plan and bound of a search so far."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from mlcseg_models.core.plan import Plan
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.outcome import Outcome, StopReason, proven


class Improvement(NamedTuple):
    """A row of a trace. The objective is ``None`` until there is a plan."""

    time: float
    objective: float | None
    bound: float | None


class _Clock(Protocol):
    gap: float
    verbose: bool

    def elapsed(self) -> float: ...
    def should_stop(self) -> StopReason | None: ...
    def log(self, line: str) -> None: ...


class Incumbent:
    """Takes a search's plans and bounds, says when to stop, logs, and records the trace.

    Get it from ``run.incumbent(problem)``. It may already hold the user's start.

    Attributes:
        objective: the best plan's value; infinite without a plan.
        bound: the best lower bound so far.
    """

    def __init__(self, problem: Problem, clock: _Clock) -> None:
        self._problem, self._clock = problem, clock
        self._plan: Plan | Callable[[], Plan] | None = None
        self.objective: float = math.inf
        self.bound: float = problem.least_objective
        self._rank: tuple[float, ...] = (math.inf,)
        self._infeasible: str | None = None
        self._history: list[Improvement] = []

    @property
    def plan(self) -> Plan | None:
        """The best plan so far, or ``None``."""
        if callable(self._plan):
            self._plan = self._plan()
        return self._plan

    def offer(self, plan: Plan | None) -> bool:
        """Keep a valid plan if it is the best so far, and say whether it is."""
        if plan is None or (rank := rank_of(self._problem, plan)) >= self._rank:
            return False
        if rank[0] < self._rank[0] < math.inf:  # the earlier plans lacked the least beam-on time
            self._history.clear()
        self._plan, self.objective, self._rank = plan, rank[1], rank
        self._record()
        return True

    def offer_unbuilt(self, objective: float, build: Callable[[], Plan]) -> None:
        """Offer a plan by its value alone; ``build`` is called only if it remains the best."""
        if objective < self.objective:
            self._plan, self.objective, self._rank = build, objective, (0, objective, math.inf)
            self._record()

    def raise_bound(self, bound: float) -> None:
        """Keep a proven lower bound if it is the best so far."""
        if (bound := self._proven(bound)) > self.bound:
            self.bound = bound
            self._record()

    def absorb(self, outcome: Outcome | None) -> None:
        """Take another method's plan and bound. A bound above a known plan's value is ignored."""
        if outcome is not None:
            self.offer(outcome.plan)
            if self._proven(outcome.bound) <= self.objective:
                self.raise_bound(outcome.bound)
            self._infeasible = self._infeasible or outcome.infeasible

    def is_closed(self) -> bool:
        """Say whether the problem is solved, to within the requested gap."""
        if self._plan is None:
            return bool(self._infeasible)
        return self.objective - self._proven(self.bound) <= self._clock.gap * abs(self.objective)

    def is_over(self) -> bool:
        """Say whether to stop: the problem is solved, time is up, or Ctrl-C was pressed."""
        return self.is_closed() or bool(self._clock.should_stop())

    def outcome(self, if_open: str | None = None, **fields: Any) -> Outcome:
        """Return the answer. The note ``if_open`` is added if the search ends early, unproved."""
        if self._plan is None and self._infeasible:
            return Outcome(infeasible=self._infeasible)
        outcome = Outcome(bound=self.bound, **fields)
        if self._proven(self.bound) < self.objective and not outcome.stopped:
            outcome.stopped = self._clock.should_stop() or ("gap" if self.is_closed() else None)
            if if_open and not outcome.stopped:
                outcome.notes += (if_open,)
        outcome.plan = self.plan
        return outcome

    def _proven(self, bound: float) -> float:
        return proven(self._problem, bound, None if self._plan is None else self.objective)

    def _record(self) -> None:
        objective = None if self._plan is None else self.objective
        self._history.append(now := Improvement(self._clock.elapsed(), objective, self.bound))
        if self._clock.verbose:
            figures = f"plan {self.objective:.10g}, bound {self.bound:.10g}"
            self._clock.log(f"{now.time:.3f} s: {figures}")


def rank_of(problem: Problem, plan: Plan) -> tuple[float, ...]:
    """Return a key that sorts the best plan first. Fewer segments break the last tie."""
    time = plan.beam_on_time if problem.beam_on_time_first else 0
    return time, problem.objective(plan), problem.secondary_objective(plan) or 0, len(plan)


def history_of(best: Incumbent) -> list[Improvement]:
    """Return the incumbent's own list, to which a back end's progress may be added."""
    return best._history


def leading_to(last: Improvement, history: list[Improvement]) -> tuple[Improvement, ...]:
    """Return the rows in which objective or bound improve, up to the verified result."""
    rows: list[Improvement] = []
    objective, bound = math.inf, -math.inf
    if last.bound is None:
        return ()
    for row in sorted(history, key=lambda row: row.time):
        before = objective, bound
        if row.objective is not None and last.objective is not None:
            objective = min(objective, max(row.objective, last.objective))
        if row.bound is not None:
            bound = max(bound, min(row.bound, last.bound))
        if (objective, bound) != before:
            known = objective if objective < math.inf else None
            rows.append(Improvement(min(row.time, last.time), known, bound))
    return tuple(rows)
