"""The turns of the SAT solver, for the least beam-on time.

A formula has one segment of weight 1 for each unit of time. It asks whether a dose can be delivered
in a given time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_solvers.algorithms.common.plan_parts import joined, without_closed
from mlcseg_solvers.algorithms.common.sat import Answer, Solver
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.segments.encoding.encoders import size_of_steps
from mlcseg_solvers.algorithms.segments.encoding.one_layer import steps_within
from mlcseg_solvers.engine.outcome import Outcome


class _SatTurn(ABC):
    """A turn that resumes its work where the last turn stopped."""

    def __init__(self, plans: Plans) -> None:
        self.plans, self.problem, self.best = plans, plans.problem, plans.best
        step = size_of_steps(self.problem.a, self.problem.collimator, 1)
        self.most_steps, self._slices = int(TUNING.most_clauses / step), self.slices()

    def __call__(self) -> bool:
        while not self.best.is_over():
            if (goes_on := next(self._slices, False)) is not None:
                return goes_on
        return True

    @abstractmethod
    def slices(self) -> Iterator[bool | None]:
        """Do the work, and yield ``None`` wherever it can be paused.

        Yield ``True`` to give up the rest of this turn.
        """

    def complete(
        self, before: Plan, after: Plan, time: int, work: float
    ) -> Generator[None, None, Answer]:
        """Look for segments that complete the plan between ``before`` and ``after`` in ``time``.

        Yield between slices of the search. Offer the plan if one is found, and return the answer.
        """
        problem = self.problem
        dose = problem.delivered_by(before) + problem.delivered_by(after)
        lower, upper = (bound - dose for bound in problem.dose_bounds())
        yield
        if lower.max() > time:
            return Answer.REFUTED
        steps = max(time, 1), (before, after)
        encoding = steps_within(problem.a, (lower, upper * (time > 0)), problem.collimator, *steps)
        solver, answer = Solver(encoding.formula), Answer.UNDECIDED
        while answer == Answer.UNDECIDED and solver.work < work:
            answer = solver.solve(TUNING.work_per_slice)
            yield
        if answer == Answer.SATISFIED:
            part = without_closed(encoding.read_plan(solver))
            self.plans.offer(joined([before, part, after]))
        return answer


class WholeMap(_SatTurn):
    """Ask for a plan of the whole map, while there is none.

    Under ``one_way`` the fixed order makes the formula easier, so it also asks for better plans.
    """

    def slices(self) -> Iterator[bool | None]:
        best, work, nothing = self.best, TUNING.work_per_window, Plan.empty(len(self.problem.a))
        # Each segment of a shortest plan brings some bixel up to its least dose.
        enough = int(self.problem.dose_bounds()[0].sum())
        while (longest := min(enough, self.most_steps, best.objective - 1)) >= best.bound:
            if best.plan is not None and not self.problem.collimator.one_way:
                return
            share = self.plans.random.uniform(0.3, 1) if best.plan is None else 0.6
            time = math.ceil(best.bound + share * min(longest - best.bound, best.bound + 1))
            answer = yield from self.complete(nothing, nothing, time, work)
            if answer == Answer.REFUTED:
                best.raise_bound(time + 1)
            work *= 1 + (answer == Answer.UNDECIDED)
        if best.bound > enough:
            best.absorb(Outcome(infeasible=no_plan_exists(self.problem)))


class Windows(_SatTurn):
    """Remove some units of time (a window) from the best plan, and ask for one unit fewer."""

    def slices(self) -> Iterator[bool | None]:
        """Try random windows; grow them when unsatisfiable, and shrink them when undecided."""
        size, work = float(TUNING.first_window), float(TUNING.work_per_window)
        while self.best.plan is None:
            yield True
        while self.most_steps >= 2 and self.best.objective <= TUNING.longest_plan_for_windows:
            plan = self.plans.best_or_nearest
            size = min(max(size, 2), plan.beam_on_time, self.most_steps)
            before, after = self._around_window(plan, int(size))
            answer = yield from self.complete(before, after, int(size) - 1, work)
            if answer == Answer.REFUTED and int(size) == plan.beam_on_time:
                self.best.raise_bound(plan.beam_on_time)
            elif answer == Answer.REFUTED:
                size *= TUNING.growth_when_refuted
            elif answer == Answer.UNDECIDED:
                size, work = size * TUNING.shrinkage_when_undecided, work * TUNING.growth_of_work

    def _around_window(self, plan: Plan, size: int) -> tuple[Plan, Plan]:
        """Remove ``size`` units from the plan, and return what comes before and after them.

        Under ``one_way`` the units are consecutive. Otherwise they are mostly those of small
        segments.
        """
        random, units = self.plans.random, np.repeat(np.arange(len(plan)), plan.weights)
        first = int(random.integers(len(units) - size + 1))
        if not self.problem.collimator.one_way:
            areas = (plan.right - plan.left).sum(axis=1)[units]
            keys = random.exponential(size=len(units)) * areas ** random.random()
            first, units = 0, units[keys.argsort()]
        before, after = (
            some_segments(plan, kept, np.ones(len(kept), np.int64))
            for kept in (units[:first], units[first + size :])
        )
        return before, after
