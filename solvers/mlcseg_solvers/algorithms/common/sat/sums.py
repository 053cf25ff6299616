"""Constraints ``low <= Σ weight × literal <= high``, with positive weights.

The subset sums of the unassigned literals are kept as a bit set in one machine word: bit s is set
if s can be reached. A sum s can be reached exactly when ``total − s`` can, so one word suffices if
the target is near either 0 or the total. For other targets, only the least and the greatest
possible sums are checked.
"""

from typing import NamedTuple

import numpy as np

from mlcseg_models.core.arrays import Bytes, WordMatrix, Words, WritableMatrix
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.common.sat.trail import (
    LEVEL,
    NO_LITERAL,
    PLACE,
    SIZE,
    SUM,
    Trail,
    assign,
    at,
)

_BITS = 63
LITERAL, WEIGHT = range(2)  # the columns of ``Sums.terms``
FIRST, LOW, HIGH = range(3)  # those of ``Sums.heads``


class Sums(NamedTuple):
    heads: WordMatrix  # a row for each sum, and one more to mark the end of the last terms
    terms: WordMatrix
    first_use: Words  # where each variable's list begins in ``uses``
    uses: Words  # the numbers of the sums that contain each variable
    waiting: Words  # a stack of the sums whose literals have changed; cell 0 holds its size
    is_waiting: Bytes
    scratch: WritableMatrix  # a row for each term of the longest sum


@inlined
def wake(sums: Sums, variable: int) -> None:
    """Schedule the sums that contain a newly assigned variable for propagation."""
    for k in range(sums.first_use[at(variable)], sums.first_use[at(variable + 1)]):
        number = sums.uses[at(k)]
        if not sums.is_waiting[at(number)]:
            sums.is_waiting[at(number)] = 1
            sums.waiting[0] += 1
            sums.waiting[at(sums.waiting[0])] = number


@inlined
def next_waiting(sums: Sums) -> int:
    number = sums.waiting[at(sums.waiting[0])]
    sums.waiting[0] -= 1
    sums.is_waiting[at(number)] = 0
    return int(number)


@inlined
def propagate_sum(sums: Sums, trail: Trail, number: int) -> bool:
    """Assign the literals that a sum forces, and say whether the sum can still be satisfied.

    A backward pass finds the partial sums that the later terms can complete. A forward pass finds
    those that the earlier terms can reach. A literal is forced if only one of its values links the
    two.
    """
    free, count, total, made = sums.scratch, 0, 0, 0
    for k in range(sums.heads[at(number), FIRST], sums.heads[at(number + 1), FIRST]):
        literal, weight = sums.terms[at(k), LITERAL], sums.terms[at(k), WEIGHT]
        value = trail.value[at(literal)]
        free[at(count), LITERAL], free[at(count), WEIGHT] = literal, weight
        count += value == 0
        total += weight * (value == 0)
        made += weight * (value > 0)
    low = max(sums.heads[at(number), LOW] - made, 0)
    high = min(sums.heads[at(number), HIGH] - made, total)
    if low > high:
        return False
    if low == 0 and high == total:
        return True
    if min(high, total - low) >= _BITS:
        for k in range(count):
            if free[k, WEIGHT] > high:
                assign(trail, free[k, LITERAL] ^ 1, SUM, number)
            elif total - free[k, WEIGHT] < low:
                assign(trail, free[k, LITERAL], SUM, number)
        return True

    mirrored = int(total - low < high)
    if mirrored:
        low, high = total - high, total - low
    wanted = _span(low, high)  # the sums of the earlier terms that the later ones can complete
    for k in range(count - 1, -1, -1):
        free[at(k), 2] = wanted
        wanted |= wanted >> min(free[at(k), WEIGHT], _BITS)
    if not wanted & 1:
        return False
    reached = np.int64(1)  # in Python, a plain 1 would take the narrow type of its shift
    for k in range(count):
        raised = reached << min(free[at(k), WEIGHT], _BITS)
        if not raised & free[at(k), 2]:
            assign(trail, free[at(k), LITERAL] ^ 1 ^ mirrored, SUM, number)
        elif not reached & free[at(k), 2]:
            assign(trail, free[at(k), LITERAL] ^ mirrored, SUM, number)
        reached |= raised
    return True


@inlined
def explain_sum(
    sums: Sums, trail: Trail, number: int, forced: int, seen: Bytes, out: Words, size: int
) -> int:
    """Append to ``out`` the false literals that made a sum force the literal ``forced``.

    Given ``NO_LITERAL``, explain instead why the sum failed. To keep the explanation short, each
    assigned term is treated as unassigned in turn, and is left out if the target is still out of
    reach. Variables that are ``seen`` are in the learnt clause anyway, so they are kept. Return the
    new size of ``out``.
    """
    before = trail.counts[SIZE] if forced == NO_LITERAL else trail.about[forced >> 1, PLACE]
    doubtful, count, reached, total, made = sums.scratch, 0, np.int64(1), 0, 0
    for k in range(sums.heads[at(number), FIRST], sums.heads[at(number + 1), FIRST]):
        literal, weight = sums.terms[at(k), LITERAL], sums.terms[at(k), WEIGHT]
        value, about = trail.value[at(literal)], trail.about[at(literal >> 1)]
        if literal >> 1 == forced >> 1:
            made += weight * (value < 0)
        elif not value or about[PLACE] >= before:
            reached, total = reached | reached << min(weight, _BITS), total + weight
        else:
            made += weight * (value > 0)
            if seen[at(literal >> 1)] == 1:
                out[at(size)] = literal ^ (value > 0)
                size += 1
            elif about[LEVEL]:
                doubtful[at(count), LITERAL] = literal ^ (value > 0)
                doubtful[at(count), WEIGHT], doubtful[at(count), 2] = weight, weight * (value > 0)
                count += 1
    low, high = sums.heads[at(number), LOW] - made, sums.heads[at(number), HIGH] - made
    for k in range(count):
        weight, gained = doubtful[at(k), WEIGHT], doubtful[at(k), 2]
        wider = reached | reached << min(weight, _BITS)
        if _may_reach(wider, total + weight, low + gained, high + gained):
            out[at(size)] = doubtful[at(k), LITERAL]
            size += 1
        else:
            reached, total, low, high = wider, total + weight, low + gained, high + gained
    return size


@inlined
def _may_reach(reached: np.int64, total: int, low: int, high: int) -> bool:
    """Say whether the bit set ``reached`` has a sum in this range. If unsure, say yes."""
    low, high = max(low, 0), min(high, total)
    if low > high:
        return False
    if total - low < high:
        low, high = total - high, total - low
    return high >= _BITS or bool(reached & _span(low, high))


@inlined
def _span(low: int, high: int) -> int:
    """Return the bit set of the sums from ``low`` to ``high``, inclusive."""
    return (2 << int(high)) - (1 << int(low))
