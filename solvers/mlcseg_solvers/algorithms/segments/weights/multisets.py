"""List the multisets of weights that have a given size and sum."""

from typing import NamedTuple, Self

import numpy as np

from mlcseg_models.core.arrays import Vector, WritableVector
from mlcseg_models.core.compiled import inlined
from mlcseg_solvers.algorithms.segments.weights.tuning import TUNING

EMPTY_SUMS = 1  # a set of subset sums holds the sum s as its bit s; this one has only 0
_BITS = 62  # larger sums are not kept


class Listing(NamedTuple):
    """The current multiset, and for each ``k`` what its first ``k`` weights leave to the others."""

    total: int
    weights: WritableVector  # ascending; all zero before the first multiset
    sums: WritableVector  # the subset sums of the first k weights
    rest: WritableVector  # the total less those weights
    cap: WritableVector  # the least entry that they miss, which weight k may not exceed
    depth: WritableVector  # one number: the weight to raise next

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
    """Step to the lexicographically next weights, of which some add up to each of the ``entries``.

    An entry that the first weights miss needs a later one, and so caps the next weight. Of entries
    too large for a set of sums, only the size is checked. ``entries`` must ascend.
    Return whether there is a next multiset, and the number of steps taken. After too many steps
    there is none yet, and ``depth`` is left at 0 or more; it is −1 once none is left.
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
