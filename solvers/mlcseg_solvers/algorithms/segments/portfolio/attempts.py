"""Work on one question, a slice at a time. Slices of different attempts may run at once."""

import threading
from abc import ABC, abstractmethod

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.sat import LARGEST_SUM, Answer, Solver
from mlcseg_solvers.algorithms.segments.encoding.encoders import Encoder
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.portfolio.tuning import TUNING
from mlcseg_solvers.algorithms.segments.weights import Rows, Verdict, WeightSearch


class Attempt(ABC):
    """A search for the answer to one question.

    ``is_proof`` says whether ``REFUTED`` holds for all plans, rather than only for those tried.
    """

    def __init__(self, question: Question, is_proof: bool, clauses: float = 0) -> None:
        self.question, self.is_proof, self.clauses = question, is_proof, clauses
        self.answer = Answer.UNDECIDED
        self.plan: Plan | None = None
        self.work = 0.0

    def finding(self) -> str:
        """Put the answer into words, once the question is decided."""
        segments, least, most, _ = self.question
        time = str(least) if least == most else f"{least} to {most}"
        verdict = "found a" if self.answer == Answer.SATISFIED else "there is no"
        return f"{verdict} plan of at most {segments} segments and beam-on time {time}"

    def fits(self) -> bool:
        """Say whether the formula is within the SAT solver's limits."""
        return self.clauses <= TUNING.most_clauses and self.question.most_time <= LARGEST_SUM

    @abstractmethod
    def advance(self) -> float:
        """Search for one slice, and return the work done."""


class SatAttempt(Attempt):
    """An attempt by the SAT solver. The formula exists from the first slice to the last."""

    def __init__(self, encoder: Encoder, a: Matrix, question: Question, weights: Vector) -> None:
        super().__init__(question, encoder.refutes, encoder.size(a, question, weights))
        self._encoder, self._a, self._weights = encoder, a, weights
        self._solver: Solver | None = None

    def advance(self) -> float:
        writing = self._write() if self._solver is None else 0
        solver, before = self._solver, self.work
        assert solver is not None
        answer = solver.solve(int(min(max(before / 2, TUNING.first_slice), TUNING.longest_slice)))
        if answer == Answer.SATISFIED and self._encoder.finds:
            self.plan = self._read_plan(solver)
        if answer != Answer.UNDECIDED:
            del self._solver, self._read_plan
        self.answer, self.work = answer, solver.work
        return writing + self.work - before

    def _write(self) -> float:
        encoding = self._encoder.write(self._a, self._encoder.rules, self.question, self._weights)
        self._solver, self._read_plan = Solver(encoding.formula), encoding.read_plan
        self._solver.emphasise(encoding.is_used, TUNING.weight_emphasis)
        clauses = sum(map(len, encoding.formula.clauses))
        return TUNING.work_per_formula + TUNING.work_per_clause * clauses


class FreeRows:
    """A map prepared for the search over weights.

    That search ignores the rules. Under rules it can still refute a question, but its plans are not
    valid, so ``finds`` is false.
    """

    def __init__(self, a: Matrix, finds: bool) -> None:
        self.rows, self.finds, self.in_use = Rows(a), finds, threading.Lock()


class FreeRowsAttempt(Attempt):
    """An attempt by the search over weights, which tries each beam-on time in turn."""

    def __init__(self, free: FreeRows, question: Question) -> None:
        super().__init__(question, is_proof=True)
        self._free = free
        self._search = WeightSearch(free.rows, question.segments, question.least_time)

    def advance(self) -> float:
        rows, search = self._free.rows, self._search
        with self._free.in_use:
            before, verdict = rows.work.item(), search.advance()
            work = TUNING.work_per_slice + TUNING.work_per_row_step * (rows.work.item() - before)
        self.is_proof &= verdict != Verdict.ABANDONED
        if verdict == Verdict.FOUND:
            self.answer, self.plan = Answer.SATISFIED, search.plan() if self._free.finds else None
        elif verdict != Verdict.PAUSED and search.total == self.question.most_time:
            self.answer = Answer.REFUTED
        elif verdict != Verdict.PAUSED:
            self._search = WeightSearch(rows, self.question.segments, search.total + 1)
        self.work += work
        return work
