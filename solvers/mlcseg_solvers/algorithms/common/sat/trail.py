"""The trail: the literals that are true so far, in order of assignment, and the reason for each.

Variable v has the literal 2v, and the literal 2v + 1 for its negation. Variable 0 is always true,
so its literals serve as the constants ``TRUE`` and ``FALSE``.
"""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Bytes, WordMatrix, Words
from mlcseg_models.core.compiled import inlined

TRUE, FALSE = 0, 1
NO_LITERAL = -1

# The columns of ``Trail.about``. A reason is a pair: the two other literals of a short clause, or
# else one of the negative codes below and the number of the clause or sum.
LEVEL, PLACE, REASON, DETAIL = range(4)
NO_REASON, LEARNT_CLAUSE, SUM = -1, -2, -3

# The cells of ``Trail.counts``.
SIZE, PROPAGATED, DEPTH = range(3)


class Trail(NamedTuple):
    value: Bytes  # of each literal: 1 if true, −1 if false, and otherwise 0
    about: WordMatrix  # a row for each variable, valid while it is assigned
    literals: Words
    level_start: Words  # the size of the trail before each decision
    counts: Words

    @classmethod
    def empty(cls, variables: int) -> Self:
        return cls(
            np.zeros(2 * variables, np.int8),
            np.zeros((variables, 4), np.int32),
            np.empty(variables, np.int32),
            np.empty(variables, np.int32),
            np.zeros(3, np.int32),
        )


@inlined
def at(index: int) -> int:
    """Mark an index as non-negative, so that Numba omits its check for negative indices."""
    return np.uint32(index)  # type: ignore[return-value]


@inlined
def assign(trail: Trail, literal: int, reason: int, detail: int) -> None:
    size, about = trail.counts[SIZE], trail.about[at(literal >> 1)]
    trail.value[at(literal)], trail.value[at(literal ^ 1)] = 1, -1
    about[LEVEL], about[PLACE] = trail.counts[DEPTH], size
    about[REASON], about[DETAIL] = reason, detail
    trail.literals[at(size)], trail.counts[SIZE] = literal, size + 1


@inlined
def open_level(trail: Trail) -> None:
    """Begin a new decision level."""
    trail.level_start[trail.counts[DEPTH]] = trail.counts[SIZE]
    trail.counts[DEPTH] += 1


@inlined
def level_of(trail: Trail, literal: int) -> int:
    return int(trail.about[at(literal >> 1), LEVEL])
