"""Share the work between the lanes: the one furthest behind its share runs the next slice.

Work is counted, not timed, so on one thread the search always takes the same course.
"""

import math
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.layers import is_turned
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.portfolio.attempts import Attempt
from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.lanes import Lane, WholeMap, whole_map_lanes
from mlcseg_solvers.algorithms.segments.portfolio.neighbourhoods import Neighbourhoods
from mlcseg_solvers.algorithms.segments.portfolio.restretching import Restretching
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING
from mlcseg_solvers.algorithms.segments.stretching import can_stretch
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run


def search(
    a: Matrix, rules: Collimator, frontier: Frontier, best: Incumbent, run: Run, proves: bool = True
) -> None:
    """Improve the best plan and, if the frontier ``proves`` anything, the bound.

    Without a plan, only the lanes for the whole map run.
    """
    threads = min(run.threads, TUNING.most_threads)
    lanes: list[Lane] = [*whole_map_lanes(a, rules, frontier)]
    for random in np.random.default_rng(run.seed or 0).spawn(threads):
        lanes.append(Neighbourhoods(a, rules, frontier, random))
        if can_stretch(rules):
            lanes.append(Restretching(a, rules, frontier, random.spawn(1)[0]))
    spent = dict.fromkeys(lanes, 0.0)
    running: dict[Future[float], tuple[Lane, Attempt]] = {}
    with ThreadPoolExecutor(threads) as pool:
        while True:
            bound = frontier.bound(best.objective)
            if proves and bound < math.inf:
                best.raise_bound(bound)
            if best.is_over() or bound >= best.objective:
                return
            while len(running) < threads and (job := _next(spent, running, best.plan)):
                running[pool.submit(job[1].advance) if threads > 1 else _done(job[1])] = job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, attempt = running.pop(future)
                spent[lane] += future.result() / lane.share()
                if isinstance(lane, WholeMap) and attempt.answer != Answer.UNDECIDED:
                    run.log(f"{run.elapsed():.3f} s: {lane.name}: {attempt}")
                if (plan := lane.settle(future.result())) is not None:
                    best.offer(_tidied(plan, a.shape[1]))


def _next(
    spent: dict[Lane, float], running: dict[Future[float], tuple[Lane, Attempt]], best: Plan | None
) -> tuple[Lane, Attempt] | None:
    """A lane saves up no claim while it has nothing to do."""
    busy = [part for job in running.values() for part in job]
    passed: list[Lane] = []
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
    opens = plan.left < plan.right if plan.top is None else plan.shapes(columns)
    return some_segments(plan, order[np.count_nonzero(opens.reshape(len(plan), -1), 1)[order] > 0])


def _done(attempt: Attempt) -> Future[float]:
    future: Future[float] = Future()
    future.set_result(attempt.advance())
    return future
