"""Work on one question, a slice at a time. A slice changes nothing that others share."""

from typing import Protocol

from mlcseg_models.core.arrays import Matrix, Vector
from mlcseg_models.core.plan import Plan
from mlcseg_solvers.algorithms.common.sat import LARGEST_SUM, Answer, Solver
from mlcseg_solvers.algorithms.segments.encoding.encoders import Encoder
from mlcseg_solvers.algorithms.segments.encoding.slots import Question
from mlcseg_solvers.algorithms.segments.under_rules.tuning import TUNING
from mlcseg_solvers.algorithms.segments.weights import Rows, Verdict, WeightSearch


class Attempt(Protocol):
    answer: Answer

    def advance(self) -> float:
        """Search for one slice, and return the work done."""


class SatAttempt:
    """The formula is written in the first slice, and dropped after the last."""

    def __init__(self, encoder: Encoder, a: Matrix, question: Question, weights: Vector) -> None:
        self.encoder, self.question, self._a, self._weights = encoder, question, a, weights
        self.answer = Answer.UNDECIDED
        self.plan: Plan | None = None
        self.work = 0
        self._solver: Solver | None = None

    def fits(self) -> bool:
        size = self.encoder.size(self._a, self.question, self._weights)
        return size <= TUNING.most_clauses and self.question.most_time <= LARGEST_SUM

    def advance(self) -> float:
        writing = 0.0
        if self._solver is None:
            encoding = self.encoder.write(self._a, self.encoder.rules, self.question, self._weights)
            if hasattr(self,'shake'):
                rnd,mode,old=self.shake
                w=self._weights.repeat(self.question.most_of_weight(self._weights))
                w=w if len(w)==len(encoding.is_used) else __import__('numpy').tile(w,2)
                if mode==1: encoding.formula.sum_within(encoding.is_used[w>old.max()],1,1,99)
                if mode==2: encoding.formula.sum_within(encoding.is_used,w*w,int(old@old)+1,2**30)
                if mode==3:
                    x=rnd.choice(old); encoding.formula.sum_within(encoding.is_used[w==x],1,0,int((old==x).sum())-1)
            self._solver, self._read_plan = Solver(encoding.formula), encoding.read_plan
            self._solver.emphasise(encoding.is_used, TUNING.weight_emphasis)
            clauses = sum(map(len, encoding.formula.clauses))
            writing = TUNING.work_per_formula + TUNING.work_per_clause * clauses
        solver, before = self._solver, self.work
        self.answer = solver.solve(min(max(before // 2, TUNING.first_slice), TUNING.longest_slice))
        self.work = solver.work
        if self.answer == Answer.SATISFIED and self.encoder.finds:
            self.plan = self._read_plan(solver)
        if self.answer != Answer.UNDECIDED:
            del self._solver, self._read_plan
        return writing + self.work - before


class FreeRowsAttempt:
    """The search over weights ignores the rules, so it can only refute. It takes a single time."""

    def __init__(self, rows: Rows, question: Question) -> None:
        self.answer = Answer.UNDECIDED
        self._search = WeightSearch(rows, question.segments, question.least_time)

    def advance(self) -> float:
        nodes, verdict = self._search.rows.nodes, self._search.advance()
        if verdict != Verdict.PAUSED:
            self.answer = Answer.REFUTED if verdict == Verdict.REFUTED else Answer.SATISFIED
        return TUNING.work_per_row_node * nodes if verdict == Verdict.PAUSED else 0
