"""A multiset of weights, and how much of it one row has used so far."""

from typing import NamedTuple

from mlcseg_models.core.arrays import Vector, WritableMatrix, WritableVector
from mlcseg_models.core.compiled import inlined

_LARGEST_KEY = 1 << 62


class Pool(NamedTuple):
    """The multiset by *kind*: a kind is a distinct weight, and the heaviest is kind 0.

    The arrays may be longer than the number of kinds.
    """

    weight: WritableVector
    number: WritableVector  # of segments with that weight
    radix: WritableVector  # place values, which turn a count for each kind into one key
    unused: WritableVector  # segments that the row has not opened yet
    held: WritableVector  # segments that it has opened and not closed


class Tally(NamedTuple):
    """A summary of a pool's ``unused`` and ``held``: a key that identifies each, and its sum."""

    unused_key: int
    held_key: int
    unused: int
    held: int


@inlined
def fill(pool: Pool, weights: Vector) -> int:
    """Group ascending weights. Return the number of kinds, or 0 if the keys would overflow."""
    kinds, radix = 0, 1
    for k in range(len(weights) - 1, -1, -1):  # the heaviest first, which spares the light ones
        if not kinds or pool.weight[kinds - 1] != weights[k]:
            radix *= pool.number[kinds - 1] + 1 if kinds else 1
            if radix > _LARGEST_KEY // (len(weights) + 1):
                return 0
            pool.weight[kinds], pool.number[kinds], pool.radix[kinds] = weights[k], 0, radix
            kinds += 1
        pool.number[kinds - 1] += 1
    return kinds


@inlined
def reset(pool: Pool, kinds: int) -> Tally:
    """Make every segment unused, for a new row."""
    key = count = 0
    for kind in range(kinds):
        pool.unused[kind], pool.held[kind] = pool.number[kind], 0
        key += pool.number[kind] * pool.radix[kind]
        count += pool.number[kind]
    return Tally(key, 0, count, 0)


@inlined
def open_segments(pool: Pool, tally: Tally, kind: int, number: int) -> Tally:
    """Move segments from unused to held. A negative number undoes that."""
    pool.unused[kind] -= number
    pool.held[kind] += number
    key = number * pool.radix[kind]
    return Tally(
        tally.unused_key - key, tally.held_key + key, tally.unused - number, tally.held + number
    )


@inlined
def close_segments(pool: Pool, tally: Tally, kind: int, number: int) -> Tally:
    """Take segments out of those held. A negative number undoes that."""
    pool.held[kind] -= number
    key = number * pool.radix[kind]
    return Tally(tally.unused_key, tally.held_key - key, tally.unused, tally.held - number)


@inlined
def violates_a_cut(pool: Pool, kinds: int, cuts: WritableMatrix) -> bool:
    """Say whether the multiset violates a cut, and move that cut forward to be tested sooner."""
    for k in range(len(cuts)):
        price = 0
        for kind in range(kinds):
            price += cuts[k, pool.weight[kind]] * pool.number[kind]
        if price < cuts[k, 0]:
            for j in range(cuts.shape[1] if k else 0):
                cuts[k, j], cuts[k // 2, j] = cuts[k // 2, j], cuts[k, j]
            return True
    return False
