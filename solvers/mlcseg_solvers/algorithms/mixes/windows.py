"""Plan some units of time anew with the SAT solver, in one unit less.

A window that holds the whole plan decides whether that plan is the shortest. While there is no
plan, the solver tries the whole map, in ever more time.
"""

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


class Windows:
    def __init__(self, plans: Plans) -> None:
        self.plans, self.problem, self.best = plans, plans.problem, plans.best
        self._nothing = Plan.empty(len(self.problem.a))
        self._most_steps = TUNING.most_clauses / size_of_steps(
            self.problem.a, self.problem.collimator, 1
        )
        self._first_plan, self._shorter_plans = self._whole_map(), self._windows()

    def __call__(self) -> bool:
        while not self.best.is_over():
            if next(self._first_plan if self.best.plan is None else self._shorter_plans, True):
                return self.best.plan is None
        return True

    def _whole_map(self) -> Iterator[None]:
        """Each segment of a shortest plan brings some bixel up to its least dose."""
        best, work = self.best, TUNING.work_per_window
        enough = int(self.problem.dose_bounds()[0].sum())
        while (longest := int(min(enough, self._most_steps))) >= best.bound:
            time = min(int(best.bound * self.plans.random.uniform(1.1, 2)) + 1, longest)
            if (yield from self._ask(self._nothing, self._nothing, time, work)) == Answer.REFUTED:
                best.raise_bound(time + 1)
            else:
                work *= 2
        if best.bound > enough:
            best.absorb(Outcome(infeasible=no_plan_exists(self.problem)))

    def _windows(self) -> Iterator[None]:
        """Windows grow while they are refuted, and shrink while they are undecided."""
        size, work = float(TUNING.first_window), float(TUNING.work_per_window)
        while self._most_steps >= 2 and self.best.objective <= TUNING.longest_plan_for_windows:
            plan = self.plans.leader
            size = min(max(size, 2), plan.beam_on_time, self._most_steps)
            before, after = self._around_window(plan, int(size))
            answer = yield from self._ask(before, after, int(size) - 1, work)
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

    def _ask(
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
