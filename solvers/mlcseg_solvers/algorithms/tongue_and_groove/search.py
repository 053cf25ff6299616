"""``lattice-search``: greedy plans, then LPs on ever wider bands of rows, then the MIP.

A plan is kept as the openings of each row, with their times. Two neighbouring rows need a certain
time to show all their openings, their *load*, and the plan's beam-on time is the greatest load. So
only a band around the greatest load can raise the lower bound or shorten the plan.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import opening_table_fits
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.networks.linking import RowUse, linked_plan, pairing, row_uses
from mlcseg_models.machine.networks.openings import Openings, opening_counts
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.algorithms.common.plan_parts import row_complexities
from mlcseg_solvers.algorithms.tongue_and_groove import bands
from mlcseg_solvers.algorithms.tongue_and_groove.fewer_segments import with_fewer_segments
from mlcseg_solvers.algorithms.tongue_and_groove.greedy import greedy_plan, greedy_plan_within
from mlcseg_solvers.algorithms.tongue_and_groove.loads import plan_loads
from mlcseg_solvers.algorithms.tongue_and_groove.peeling import one_way_plan
from mlcseg_solvers.backends.processes.worker import call_in_child
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Tuning:
    greedy_starts: int = 4
    most_openings_in_process: int = 35_000
    most_openings_in_lp: int = 400_000  # about 1 GB in HiGHS
    most_openings_in_mip: int = 100_000


TUNING = Tuning()


def solve(problem: Problem, run: Run) -> Outcome:
    a, search = problem.a, _Bands(problem, run)
    best = search.best
    best.offer(one_way_plan(a))
    best.raise_bound(int(row_complexities(a).max()))
    if opening_table_fits(a.shape):
        with run.stage("greedy plans"):
            starts = search.greedy_plans()
        if not best.is_over():
            with run.stage("bands of rows"):
                search.work_on_bands(min(starts, key=search.excess))
        if not best.is_over() and opening_counts(a).sum() <= TUNING.most_openings_in_mip:
            with run.stage("branch and bound"):
                search.branch()
        assert best.plan is not None
        with run.stage("fewer segments"):
            best.offer(with_fewer_segments(a, best.plan, run))
    return best.outcome("the map is too large to close the gap; crop it or use fewer levels")


class _Bands:
    """The stages of the search, and the state that they share."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.problem, self.a, self.run = problem, problem.a, run
        self.best = run.incumbent(problem)
        self.bounded: set[range] = set()

    def greedy_plans(self) -> list[Plan]:
        """Return the best plan so far, a greedy one, and some with random choices."""
        assert self.best.plan is not None
        plans, random = [self.best.plan], np.random.default_rng(self.run.seed or 0)
        while len(plans) <= TUNING.greedy_starts and not self.best.is_over():
            plans.append(greedy_plan(self.a, self.run, random if plans[1:] else None))
            self.best.offer(plans[-1])
        return plans

    def branch(self) -> None:
        """Try to close the gap with the integer program for the whole map."""
        least, time = int(self.best.bound), int(self.best.objective)
        uses, bound = bands.branch_and_bound(self.a, least, time, self.run)
        if uses and _delivers(uses, self.a):
            self.offer_openings(uses, max(self.loads(uses, 0)))
        self.best.raise_bound(bound)

    def offer_openings(self, uses: list[RowUse], time: int) -> None:
        """Link the rows' openings into a plan of this beam-on time, if that beats the incumbent."""
        if time < self.best.objective:
            self.best.offer(linked_plan(self.problem, [_with_closed(use, time) for use in uses]))

    def loads(self, uses: list[RowUse], first: int) -> list[int]:
        """Return the load of each pair of neighbouring rows; ``uses`` begins at row ``first``."""
        return [
            int(
                upper.times.sum() + lower.times.sum() - pairing(self.problem, i, upper, lower).sum()
            )
            for i, (upper, lower) in enumerate(pairwise(uses), first)
        ]

    def excess(self, plan: Plan) -> int:
        """Measure how far a plan's loads exceed the lower bound, as a sum of squares."""
        loads = plan_loads(self.a, plan.weights, plan.left, plan.right).tolist()
        return sum(max(load - int(self.best.bound), 0) ** 2 for load in loads)

    def work_on_bands(self, plan: Plan) -> None:
        """Bound and replan a band around the greatest load; widen the band when that fails."""
        rows, uses = len(self.a), _open_uses(plan)
        loads = plan_loads(self.a, plan.weights, plan.left, plan.right)
        self.offer_openings(uses, int(loads.max()))
        margins = np.zeros(rows - 1, np.int64)  # extra rows on each side of a pair's next band
        while not self.best.is_over():
            worst = np.flatnonzero(loads == loads.max())
            pair = int(worst[margins[worst].argmin()])
            band = range(max(pair - margins[pair], 0), min(pair + 2 + margins[pair], rows))
            if opening_counts(self.a[band]).sum() > TUNING.most_openings_in_lp:
                return
            self.raise_bound(band)
            if self.best.is_over():
                return
            top, bottom = max(band.start - 1, 0), min(band.stop + 1, rows)
            kept = {i - top for i in (top, bottom - 1) if i not in band}
            aims = int(self.best.bound), int(loads[pair])
            new = self.on_band(bands.dive, self.a[top:bottom], uses[top:bottom], kept, *aims)
            if new and _delivers(new, self.a[top:bottom]):
                uses[top:bottom] = new
                loads[top : bottom - 1] = self.loads(new, top)
                self.offer_openings(uses, int(loads.max()))
            elif len(band) == rows:
                return
            else:
                half = margins[pair] // 2  # bands around nearby pairs would be much the same
                nearby = margins[max(pair - half, 0) : pair + half + 1]
                np.maximum(nearby, margins[pair] + half + 1, out=nearby)

    def raise_bound(self, band: range) -> None:
        """Solve the band's LP, unless a greedy plan shows that it cannot raise the bound."""
        a = self.a[band.start : band.stop]
        bound = int(self.best.bound)
        if band not in self.bounded and greedy_plan_within(a, bound, self.run) is None:
            self.run.log(f"{self.run.elapsed():.3f} s: rows {band.start} to {band.stop - 1}")
            self.best.raise_bound(self.on_band(bands.band_bound, a) or 0)
        self.bounded.add(band)

    def on_band(self, step: Callable[..., _Value], a: Matrix, *more: object) -> _Value | None:
        """Run an LP step. A large band runs in a child process, as HiGHS may overrun its limit."""
        if self.run.should_stop():
            return None
        if opening_counts(a).sum() <= TUNING.most_openings_in_process:
            return step(a, *more, self.run)
        return call_in_child(step, a, *more, run=self.run)[0]


def _open_uses(plan: Plan) -> list[RowUse]:
    """Return each row's open intervals and their times."""
    return [
        RowUse(Openings(left[left < right], right[left < right]), times[left < right])
        for (left, right), times in row_uses(plan)
    ]


def _with_closed(use: RowUse, time: int) -> RowUse:
    """Add a closed opening that fills a row's time up to ``time``."""
    openings = Openings(np.append(use.openings.left, 0), np.append(use.openings.right, 0))
    return RowUse(openings, np.append(use.times, time - use.times.sum()))


def _delivers(uses: list[RowUse], a: Matrix) -> bool:
    """Check that rounded times give the map, which can fail for very large entries."""
    plans = (Plan(times, left[:, None], right[:, None]) for (left, right), times in uses)
    return np.array_equal(np.vstack([plan.delivered(a.shape[1]) for plan in plans]), a)
