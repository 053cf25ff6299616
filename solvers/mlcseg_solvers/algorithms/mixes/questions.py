"""The turns of the SAT solver, for the least beam-on time. Each unit of time has a slot."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator

import numpy as np

from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.problems.kinds import no_plan_exists
from mlcseg_solvers.algorithms.common.plan_parts import joined
from mlcseg_solvers.algorithms.common.sat import Answer, Solver
from mlcseg_solvers.algorithms.mixes.plans import Plans
from mlcseg_solvers.algorithms.mixes.tuning import TUNING
from mlcseg_solvers.algorithms.segments.encoding.encoders import size_of_steps
from mlcseg_solvers.algorithms.segments.encoding.one_layer import steps_within
from mlcseg_solvers.engine.outcome import Outcome


class _Questions(ABC):
    """A turn. Its work goes on from where the last one stopped."""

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
        """Yield between slices of work; ``True`` passes the rest of the turn."""

    def ask(
        self, before: Plan, after: Plan, time: int, work: float
    ) -> Generator[None, None, Answer]:
        """Look for what completes these two in so much time. Yield between slices of the search."""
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
            part = encoding.read_plan(solver)
            part = some_segments(part, (part.left < part.right).any(axis=1))
            self.plans.offer(joined([before, part, after]))
        return answer


class WholeMap(_Questions):
    """Look for a first plan. Under ``one_way``, where order makes it easy, also for better ones."""

    def slices(self) -> Iterator[bool | None]:
        best, work, nothing = self.best, TUNING.work_per_window, Plan.empty(len(self.problem.a))
        # Each segment of a shortest plan brings some bixel up to its least dose.
        enough = int(self.problem.dose_bounds()[0].sum())
        while (longest := min(enough, self.most_steps, best.objective - 1)) >= best.bound:
            if best.plan is not None and not self.problem.collimator.one_way:
                return
            share = self.plans.random.uniform(0.3, 1) if best.plan is None else 0.6
            time = math.ceil(best.bound + share * min(longest - best.bound, best.bound + 1))
            answer = yield from self.ask(nothing, nothing, time, work)
            if answer == Answer.REFUTED:
                best.raise_bound(time + 1)
            work *= 1 + (answer == Answer.UNDECIDED)
        if best.bound > enough:
            best.absorb(Outcome(infeasible=no_plan_exists(self.problem)))


class Windows(_Questions):
    """Plan some units of time anew, in one unit less."""

    def slices(self) -> Iterator[bool | None]:
        """Windows grow while they are refuted, and shrink while they are undecided."""
        size, work = float(TUNING.first_window), float(TUNING.work_per_window)
        while self.best.plan is None:
            yield True
        while self.most_steps >= 2 and self.best.objective <= TUNING.longest_plan_for_windows:
            plan = self.plans.leader
            size = min(max(size, 2), plan.beam_on_time, self.most_steps)
            before, after = self._around_window(plan, int(size))
            answer = yield from self.ask(before, after, int(size) - 1, work)
            if answer == Answer.REFUTED and int(size) == plan.beam_on_time:
                self.best.raise_bound(plan.beam_on_time)
            elif answer == Answer.REFUTED:
                size *= TUNING.growth_when_refuted
            elif answer == Answer.UNDECIDED:
                size, work = size * TUNING.shrinkage_when_undecided, work * TUNING.growth_of_work

    def _around_window(self, plan: Plan, size: int) -> tuple[Plan, Plan]:
        """Leave out consecutive units under ``one_way``, and otherwise mostly small segments."""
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
