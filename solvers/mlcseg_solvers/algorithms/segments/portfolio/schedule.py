"""Share the work between the lanes: the one furthest behind its share runs the next slice.

Work is counted, not timed, so on one thread the search always takes the same course.
"""

from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.layers import is_turned
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.portfolio.attempts import Attempt
from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.lanes import Lane, whole_map_lanes
from mlcseg_solvers.algorithms.segments.portfolio.neighbourhoods import Neighbourhoods
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run

_MOST_THREADS = 8  # more would only add neighbourhoods, and memory


def search(
    a: Matrix, rules: Collimator, frontier: Frontier, best: Incumbent, run: Run, proves: bool = True
) -> None:
    """Improve the best plan and, if the frontier ``proves`` anything, the bound."""
    threads = min(run.threads, _MOST_THREADS)
    lanes: list[Lane] = [*whole_map_lanes(a, rules, frontier)]
    for random in np.random.default_rng(run.seed or 0).spawn(0 if rules.one_way else threads):
        lanes.append(Neighbourhoods(a, rules, frontier, random))
    spent = dict.fromkeys(lanes, 0.0)
    running: dict[Future[float], tuple[Lane, Attempt]] = {}
    with ThreadPoolExecutor(threads) as pool:
        while True:
            bound = frontier.bound(best.objective)
            if proves:
                best.raise_bound(bound)
            if best.is_over() or bound >= best.objective:
                return
            assert best.plan is not None
            while len(running) < threads and (job := _next(spent, running, best.plan)):
                running[pool.submit(job[1].advance) if threads > 1 else _done(job[1])] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, attempt = running.pop(future)
                spent[lane] += future.result() / lane.share()
                if attempt.answer != Answer.UNDECIDED and run.verbose and lane.name!="neighbourhood":
                    run.log(f"{run.elapsed():.3f} s: {lane.name}: {attempt.question} {attempt.answer.name}")
                if (plan := lane.settle()) is not None:
                    best.offer(_tidied(plan, a.shape[1]))


def _next(
    spent: dict[Lane, float], running: dict[Future[float], tuple[Lane, Attempt]], best: Plan
) -> tuple[Lane, Attempt] | None:
    """A lane saves up no claim while it has nothing to do."""
    busy = [part for job in running.values() for part in job]
    passed = []
    for lane in sorted(spent, key=spent.__getitem__):
        attempt = None if lane in busy else lane.attempt(best)
        if attempt is not None and attempt not in busy:
            spent.update(dict.fromkeys(passed, spent[lane]))
            return lane, attempt
        passed.append(lane)
    return None


def _tidied(plan: Plan, columns: int) -> Plan:
    """Drop the segments that open nothing, and let the head turn only once."""
    order = is_turned(plan).argsort(kind="stable")
    opens = (plan.left < plan.right) if plan.top is None else plan.shapes(columns).any(axis=2)
    return some_segments(plan, order[opens.any(axis=1)[order]])


def _done(attempt: Attempt) -> Future[float]:
    future: Future[float] = Future()
    future.set_result(attempt.advance())
    return future
