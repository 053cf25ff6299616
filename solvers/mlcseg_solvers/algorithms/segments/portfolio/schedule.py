"""Divide the work among the strategies: the one furthest behind its share runs the next slice.

Work is counted rather than timed, so on one thread the search is reproducible.
"""

import math
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.layers import is_turned
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.machine.collimator import Collimator
from mlcseg_solvers.algorithms.segments.portfolio.attempts import Attempt
from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.neighbourhoods import Neighbourhoods
from mlcseg_solvers.algorithms.segments.portfolio.restretching import Restretching
from mlcseg_solvers.algorithms.segments.portfolio.strategies import (
    Strategy,
    WholeMap,
    whole_map_strategies,
)
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING
from mlcseg_solvers.algorithms.segments.stretching import can_stretch
from mlcseg_solvers.engine.incumbent import Incumbent
from mlcseg_solvers.engine.run import Run


def search(
    a: Matrix, rules: Collimator, frontier: Frontier, best: Incumbent, run: Run, proves: bool = True
) -> None:
    """Improve the incumbent and, if ``proves`` is true, its lower bound.

    While there is no plan, only the strategies for the whole map run. The log gets only the answers
    that improve the plan or the bound.
    """
    threads = min(run.threads, TUNING.most_threads)
    strategies: list[Strategy] = [*whole_map_strategies(a, rules, frontier)]
    for random in np.random.default_rng(run.seed or 0).spawn(threads):
        strategies.append(Neighbourhoods(a, rules, frontier, random))
        if can_stretch(rules):
            strategies.append(Restretching(a, rules, frontier, random.spawn(1)[0]))
    spent = dict.fromkeys(strategies, 0.0)
    running: dict[Future[float], tuple[Strategy, Attempt]] = {}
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
                strategy, attempt = running.pop(future)
                spent[strategy] += future.result() / strategy.share()
                before = frontier.bound(best.objective) if run.verbose else math.inf
                plan = strategy.settle(future.result())
                is_better = plan is not None and best.offer(_tidied(plan, a.shape[1]))
                is_news = run.verbose and (is_better or frontier.bound(best.objective) > before)
                if is_news and isinstance(strategy, WholeMap):
                    run.log(f"{run.elapsed():.3f} s: {strategy.name}: {attempt.finding()}")


def _next(
    spent: dict[Strategy, float],
    running: dict[Future[float], tuple[Strategy, Attempt]],
    best: Plan | None,
) -> tuple[Strategy, Attempt] | None:
    """Return the strategy that is furthest behind and has something to do, with its attempt.

    A strategy that is passed over is moved up to the chosen one, so it saves up no work.
    """
    busy = [part for job in running.values() for part in job]
    passed: list[Strategy] = []
    for strategy in sorted(spent, key=spent.__getitem__):
        attempt = None if strategy in busy else strategy.attempt(best)
        if attempt is not None and attempt not in busy:
            spent.update(dict.fromkeys(passed, spent[strategy]))
            return strategy, attempt
        passed.append(strategy)
    return None


def _tidied(plan: Plan, columns: int) -> Plan:
    """Drop the segments that open nothing, and let the head turn only once."""
    order = is_turned(plan).argsort(kind="stable")
    opens = plan.left < plan.right if plan.top is None else plan.shapes(columns)
    return some_segments(plan, order[np.count_nonzero(opens.reshape(len(plan), -1), 1)[order] > 0])


def _done(attempt: Attempt) -> Future[float]:
    """Run a slice on this thread, and return it as a finished future."""
    future: Future[float] = Future()
    future.set_result(attempt.advance())
    return future
