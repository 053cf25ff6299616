"""The interface of a strategy, and the strategies that ask questions about the whole map."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Protocol
from weakref import WeakValueDictionary

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Plan
from mlcseg_models.machine.collimator import Collimator
from mlcseg_models.machine.rule_sets import has_two_directions
from mlcseg_solvers.algorithms.common.sat import Answer
from mlcseg_solvers.algorithms.segments.encoding.encoders import (
    Encoder,
    encoders_for,
    greatest_weight,
)
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.portfolio.attempts import (
    Attempt,
    FreeRows,
    FreeRowsAttempt,
    SatAttempt,
)
from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING
from mlcseg_solvers.algorithms.segments.weights import LARGEST_ENTRY


class Strategy(Protocol):
    def share(self) -> float:
        """Return the strategy's share of the work, relative to those of the others."""

    def attempt(self, best: Plan | None) -> Attempt | None:
        """Return the attempt to advance next, or ``None`` if there is nothing to do."""

    def settle(self, work: float) -> Plan | None:
        """Process the result of a slice of that attempt, and return any plan that it found."""


class _Method:
    """A way to answer questions. Strategies that ask it the same question share one attempt."""

    def __init__(self, name: str, begin: Callable[[Question], Attempt | None]) -> None:
        self.name, self._begin = name, begin
        self._attempts: WeakValueDictionary[Question, Attempt] = WeakValueDictionary()

    def attempt(self, question: Question) -> Attempt | None:
        attempt = self._attempts.get(question) or self._begin(question)
        if attempt is not None:
            self._attempts[question] = attempt
        return attempt


class WholeMap:
    """A strategy that asks a method the frontier's ``cheapest`` or ``nearest`` question."""

    def __init__(
        self,
        frontier: Frontier,
        method: _Method,
        choose: Callable[[Frontier, float], Question | None],
        share: float,
    ) -> None:
        self.name = method.name
        self._frontier, self._method, self._choose, self._share = frontier, method, choose, share
        self._question: Question | None = None
        self._attempt: Attempt | None = None
        self._tried = replace(frontier, refuted=[])  # questions that failed without a proof

    def share(self) -> float:
        clauses = self._attempt.clauses if self._attempt else 0
        return self._share / max(clauses / TUNING.clauses_at_full_share, 1) ** 2

    def attempt(self, best: Plan | None) -> Attempt | None:
        frontier = self._frontier
        if self._tried.refuted:
            frontier = replace(frontier, refuted=frontier.refuted + self._tried.refuted)
        question = self._choose(frontier, frontier.cost_of(best))
        if question != self._question:
            self._question, self._attempt = question, question and self._method.attempt(question)
        is_open = self._attempt and self._attempt.answer == Answer.UNDECIDED
        return self._attempt if is_open else None

    def settle(self, work: float) -> Plan | None:
        assert self._attempt is not None
        if self._attempt.answer == Answer.REFUTED:
            question, frontier = self._attempt.question, self._frontier
            leaves_no_gap = question.least_time == frontier.times.start or not self._tried.refuted
            (frontier if self._attempt.is_proof and leaves_no_gap else self._tried).refute(question)
        return self._attempt.plan


def whole_map_strategies(a: Matrix, rules: Collimator, frontier: Frontier) -> Iterator[WholeMap]:
    """Yield the strategies that suit these rules. A map with very large entries has none."""
    is_free, is_small = not rules.rules, a.max() <= LARGEST_ENTRY
    if is_small and not (has_two_directions(rules) or rules.min_weight):
        free = FreeRows(a, finds=is_free)
        method = _Method("search over weights", lambda q: FreeRowsAttempt(free, q.at_least_time()))
        if is_free:
            yield WholeMap(frontier, method, Frontier.cheapest, TUNING.share_for_free_bound)
            yield WholeMap(frontier, method, Frontier.nearest, TUNING.share_for_plan)
        elif len(frontier.times) == 1:
            yield WholeMap(frontier, method, Frontier.cheapest, TUNING.share_for_free_rows)
        else:
            yield WholeMap(frontier, method, Frontier.cheapest, TUNING.share_if_time_may_grow)
    discount = min(TUNING.entry_at_full_share / a.max(), 1) ** 2
    for encoder in encoders_for(rules) if is_small and not is_free else ():
        method = _Method(
            f"SAT formula {encoder.write.__name__!r}", partial(_sat_attempt, encoder, a)
        )
        if encoder.finds:
            yield WholeMap(frontier, method, Frontier.nearest, TUNING.share_for_plan * discount)
        if encoder.refutes:
            share = TUNING.share_for_bound if encoder.finds else TUNING.share_for_relaxation
            yield WholeMap(frontier, method, Frontier.cheapest, share * discount)


def _sat_attempt(encoder: Encoder, a: Matrix, question: Question) -> Attempt | None:
    weights = np.arange(question.lightest, greatest_weight(a, encoder.rules, question) + 1)
    attempt = SatAttempt(encoder, a, question, weights)
    return attempt if attempt.fits() else None
