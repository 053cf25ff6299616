"""Load a formula into the arrays on which the kernels work."""

import numpy as np
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Vector, WordMatrix, Words
from mlcseg_models.core.compiled import kernel
from mlcseg_solvers.algorithms.common.sat.analysis import Workspace
from mlcseg_solvers.algorithms.common.sat.formula import Formula, Literals
from mlcseg_solvers.algorithms.common.sat.learnt import Learnt
from mlcseg_solvers.algorithms.common.sat.order import Order
from mlcseg_solvers.algorithms.common.sat.propagation import ShortClauses
from mlcseg_solvers.algorithms.common.sat.search import (
    IS_REFUTED,
    WORK,
    Answer,
    State,
    search,
)
from mlcseg_solvers.algorithms.common.sat.sums import FIRST, HIGH, LITERAL, LOW, WEIGHT, Sums
from mlcseg_solvers.algorithms.common.sat.trail import FALSE, SIZE, TRUE, Trail


class Solver:
    """A search for values that satisfy a formula. It can be paused."""

    def __init__(self, formula: Formula) -> None:
        variables = formula.variables
        trail = Trail.empty(variables)
        trail.value[[TRUE, FALSE]], trail.literals[0], trail.counts[SIZE] = (1, -1), TRUE, 1
        self._state = State(
            ShortClauses(*_listed_by_literal(np.concatenate(formula.clauses), variables)),
            Learnt.empty(variables),
            _sums(formula),
            trail,
            Order.by_number(variables),
            Workspace.empty(variables),
            np.zeros(IS_REFUTED + 1, np.int64),
        )

    def solve(self, most_work: int) -> Answer:
        """Continue the search, until about ``most_work`` more literals have been assigned."""
        return Answer(search(self._state, most_work))

    def holds(self, literals: Literals) -> NDArray[np.bool_]:
        """Return the truth value of each literal, after ``Answer.SATISFIED``."""
        return self._state.trail.value[literals] > 0

    def emphasise(self, literals: Literals, factor: float) -> None:
        """Multiply the activity that these literals gain, so that they are decided sooner."""
        self._state.order.emphasis[literals[literals > FALSE] >> 1] = factor

    @property
    def work(self) -> int:
        return int(self._state.counts[WORK])


def _sums(formula: Formula) -> Sums:
    terms, limits, lengths = map(np.concatenate, zip(*formula.sums, strict=True))
    heads, terms, first_use, uses = _without_constants(terms, limits, lengths, formula.variables)
    waiting = np.arange(-1, len(limits), dtype=np.int32)
    waiting[0] = len(limits)
    scratch = np.empty((lengths.max(initial=0) + 1, 3), np.int64)
    return Sums(heads, terms, first_use, uses, waiting, np.ones(len(limits), np.int8), scratch)


@kernel
def _without_constants(
    terms: WordMatrix, limits: WordMatrix, lengths: Vector, variables: int
) -> tuple[WordMatrix, WordMatrix, Words, Words]:
    """Return the first four fields of ``Sums``, and overwrite ``terms``.

    Constant literals are removed from the terms, and the true ones are subtracted from the limits.
    """
    heads, first_use = np.zeros((len(limits) + 1, 3), np.int32), np.zeros(variables + 1, np.int32)
    read = kept = 0
    for number, length in enumerate(lengths):
        made = 0
        for k in range(read, read + length):
            literal, weight = terms[k, LITERAL], terms[k, WEIGHT]
            made += weight * (literal == TRUE)
            if literal > FALSE:
                terms[kept, LITERAL], terms[kept, WEIGHT] = literal, weight
                first_use[literal >> 1] += 1
                kept += 1
        heads[number, LOW], heads[number, HIGH] = limits[number, 0] - made, limits[number, 1] - made
        heads[number + 1, FIRST], read = kept, read + length
    for variable in range(variables):
        first_use[variable + 1] += first_use[variable]
    uses = np.empty(kept, np.int32)
    for number in range(len(limits)):
        for k in range(heads[number, FIRST], heads[number + 1, FIRST]):
            first_use[terms[k, LITERAL] >> 1] -= 1
            uses[first_use[terms[k, LITERAL] >> 1]] = number
    return heads, terms, first_use, uses


@kernel
def _listed_by_literal(clauses: WordMatrix, variables: int) -> tuple[Words, WordMatrix]:
    """Return the fields of ``ShortClauses``, without the clauses that always hold.

    A clause of one literal or none is listed under ``FALSE``, so the first propagation finds it.
    """
    first, kept = np.zeros(2 * variables + 1, np.int32), 0
    for k in range(len(clauses)):
        x, y, z = clauses[k, 0], clauses[k, 1], clauses[k, 2]
        if min(x, y, z) != TRUE and x ^ y != 1 and x ^ z != 1 and y ^ z != 1:
            y, z = FALSE if y == x else y, FALSE if z in (x, y) else z
            clauses[kept, 0], clauses[kept, 1], clauses[kept, 2] = x, y, z
            kept += 1
            constants = int(x == FALSE) + int(y == FALSE) + int(z == FALSE)
            for literal in clauses[kept - 1]:
                first[literal] += literal != FALSE or constants > 1
    for literal in range(2 * variables):
        first[literal + 1] += first[literal]
    others = np.empty((first[-1], 2), np.int32)
    for clause in clauses[:kept]:
        constants = int(clause[0] == FALSE) + int(clause[1] == FALSE) + int(clause[2] == FALSE)
        for k, literal in enumerate(clause):
            if literal != FALSE or constants > 1:
                first[literal] -= 1
                others[first[literal], 0], others[first[literal], 1] = clause[k - 1], clause[k - 2]
    return first, others
