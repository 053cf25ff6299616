"""Literals for the segments that have one property but not another.

For example, a bixel is open in the segments whose left leaf is at or before it, less those whose
right leaf is.
"""

import numpy as np

from mlcseg_models.core.arrays import Vector, WordMatrix, Words
from mlcseg_models.core.compiled import inlined, kernel
from mlcseg_solvers.algorithms.common.sat import FALSE, TRUE, Formula, Literals, negated
from mlcseg_solvers.algorithms.segments.encoding.slots import Slots


def difference(formula: Formula, slots: Slots, y: Literals, x: Literals, most: Vector) -> Literals:
    """Return literals for ``y − x``, where x implies y and the last axis runs over the slots.

    The slots in the difference may weigh at most ``most`` in total. If the slots are in order, the
    result is a unary count for each weight. Otherwise it is ``y and not x`` for each slot.
    """
    if not slots.in_order:
        return formula.both(y, negated(x), slots.weight <= most[..., np.newaxis])
    ys, xs = (np.ascontiguousarray(side).reshape(most.size, len(slots.rank)) for side in (y, x))
    starts = np.flatnonzero(np.append(slots.rank, 1) == 1)
    result, clauses, formula.variables = _subtract(
        ys, xs, most.ravel(), slots.weight, starts, formula.variables
    )
    formula.clauses.append(clauses)
    return result.reshape(y.shape)


@inlined
def _at_least(count: Words, k: int) -> int:
    """Return the literal which says that a unary count is at least ``k``."""
    return TRUE if k == 0 else FALSE if k > len(count) else int(count[k - 1])


@inlined
def _add(clauses: WordMatrix, size: int, x: int, y: int, z: int) -> int:
    """Keep a clause unless it always holds, and return the number kept."""
    clauses[size, 0], clauses[size, 1], clauses[size, 2] = x, y, z
    return size + (min(x, y, z) != TRUE and y ^ z != 1)


@kernel
def _subtract(
    ys: WordMatrix, xs: WordMatrix, most: Vector, weight: Vector, starts: Vector, variables: int
) -> tuple[WordMatrix, WordMatrix, int]:
    """Subtract unary counts, for each cell and each weight, whose slots begin at ``starts``.

    Return the differences, the clauses that define them, and the new number of variables. ``tops``
    holds the greatest value that each difference can take.
    """
    tops, room = np.zeros((len(ys), len(starts) - 1), np.int64), 1
    for cell, kind in np.ndindex(tops.shape):
        for k in range(starts[kind], starts[kind + 1]):
            tops[cell, kind] += ys[cell, k] != xs[cell, k]
        if tops[cell, kind]:
            tops[cell, kind] = min(tops[cell, kind], most[cell] // weight[starts[kind]])
            room += 2 * (tops[cell, kind] + 1) * (starts[kind + 1] - starts[kind] + 1)
    result, clauses, size = np.full(ys.shape, FALSE, np.int32), np.empty((room, 3), np.int32), 0
    for cell, kind in np.ndindex(tops.shape):
        own = slice(starts[kind], starts[kind + 1])
        y, x, z = ys[cell, own], xs[cell, own], result[cell, own]
        if x[0] == y[0] == FALSE:
            continue
        for k in range(tops[cell, kind]):
            z[k] = y[k] if x[0] == FALSE else 2 * variables
            variables += x[0] != FALSE
        for u in range(tops[cell, kind] + 1):
            for v in range(len(y) + 1):
                if u:  # z ≥ u and x ≥ v give y ≥ u + v
                    size = _add(
                        clauses, size, z[u - 1] ^ 1, _at_least(x, v) ^ 1, _at_least(y, u + v)
                    )
                if u + v < len(y):  # z ≤ u and x ≤ v give y ≤ u + v
                    size = _add(clauses, size, _at_least(z, u + 1), x[v], y[u + v] ^ 1)
            if u > 1:
                size = _add(clauses, size, z[u - 1] ^ 1, z[u - 2], FALSE)
    return result, clauses[:size], variables
