"""List the multisets of weights that have a given size and sum."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Vector, WritableVector
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.segments.weights.tuning import TUNING

EMPTY_SUMS = 1  # subset sums are a bit set, with bit s for the sum s; this set holds only 0
_BITS = 62  # larger sums are not kept


class Listing(NamedTuple):
    """The state of the enumeration: the current multiset, and facts about its first k weights."""

    total: int
    weights: WritableVector  # ascending; all zero before the first multiset
    sums: WritableVector  # the subset sums of the first k weights
    rest: WritableVector  # the total less those weights
    cap: WritableVector  # the least entry that is not a subset sum; weight k may not exceed it
    depth: WritableVector  # one number: the index of the weight to raise next

    @classmethod
    def start(cls, count: int, total: int) -> Self:
        table = np.zeros((5, count + 1), np.int64)
        return cls(total, table[0, :count], table[1], table[2], table[3], table[4, :1])


@inlined
def with_weight(sums: int, weight: int) -> int:
    """Add a weight to a set of subset sums."""
    return (sums | sums << weight) & ((1 << _BITS) - 1) if weight < _BITS else sums


@inlined
def next_multiset(listing: Listing, entries: Vector) -> tuple[bool, int]:
    """Advance to the lexicographically next multiset that has each of ``entries`` as a subset sum.

    ``entries`` must ascend. An entry that the first weights cannot make needs a later weight, so
    the next weight may not exceed that entry. An entry that is too large for the bit set is only
    compared with the sum of the weights.

    Return whether a multiset was found, and the work done. If none was found, ``depth`` is −1 when
    the enumeration is complete. Otherwise the work limit was reached, and another call continues.
    """
    total, weights, sums, rest, cap, depth = listing
    largest, k, work = entries[-1], depth[0], 0
    if not weights[0]:
        sums[0], rest[0], cap[0] = EMPTY_SUMS, total, entries[0] or entries[1]
    while k >= 0 and work < TUNING.longest_slice:
        work += 1
        later = len(weights) - 1 - k
        weight = max(weights[k] + 1, weights[k - 1] if k else 1, rest[k] - later * largest)
        if weight > min(cap[k], rest[k] // (later + 1)):
            weights[k] = 0
            k -= 1
            continue
        weights[k] = weight
        sums[k + 1], rest[k + 1] = with_weight(sums[k], weight), rest[k] - weight
        missed = _first_missed(entries, sums[k + 1], total - rest[k + 1])
        if later:
            k += 1
            cap[k] = missed or largest
        elif not missed:
            depth[0] = k
            return True, work
    depth[0] = k
    return False, work


@inlined
def _first_missed(entries: Vector, sums: int, largest_sum: int) -> int:
    """Return the least entry that is known not to be a subset sum, or 0 if there is none."""
    low, high = 0, len(entries)
    while low < high and entries[low] < _BITS:
        if entries[low] > largest_sum or not sums >> entries[low] & 1:
            return int(entries[low])
        low += 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if entries[middle] > largest_sum else (middle + 1, high)
    return int(entries[low]) if low < len(entries) else 0
