"""The search over multisets of weights, against enumeration."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest

from mlcseg_solvers.algorithms.segments.weights import Rows, Verdict, WeightSearch
from mlcseg_solvers.algorithms.segments.weights.tuning import TUNING

COLUMNS = 4


def buildable_rows(weights):
    columns = np.arange(COLUMNS)
    leaves = combinations_with_replacement(range(COLUMNS + 1), 2)
    openings = {tuple((left <= columns) & (columns < right)) for left, right in leaves}
    doses = np.array(weights) @ np.array(list(product(openings, repeat=len(weights))))
    return set(map(tuple, doses.tolist()))


@pytest.mark.parametrize(("count", "total"), [(2, 5), (3, 6), (3, 8), (4, 7)])
def test_the_search_finds_the_first_multiset_that_builds_every_row(count, total):
    multisets = combinations_with_replacement(range(1, 6), count)
    builds = {weights: buildable_rows(weights) for weights in multisets if sum(weights) == total}
    random, seen = np.random.default_rng(0), set()
    for _ in range(300):
        a = random.integers(0, 6, (random.integers(1, 4), COLUMNS))
        a[0, random.integers(COLUMNS)] = 5  # the heaviest weight that the search may take
        rows = set(map(tuple, a.tolist()))
        expected = next((weights for weights in builds if rows <= builds[weights]), None)
        search = WeightSearch(Rows(a), count, total)
        while (verdict := search.advance()) == Verdict.PAUSED:
            pass
        assert verdict == (Verdict.FOUND if expected else Verdict.REFUTED)
        if expected:
            assert tuple(search.weights) == expected
            assert np.array_equal(search.plan().delivered(COLUMNS), a)
        seen.add(verdict)
    assert seen == {Verdict.FOUND, Verdict.REFUTED}


def test_a_long_listing_pauses_and_goes_on():
    """Few sets of eleven weights have every sum up to 899, so the first takes long to list."""
    rows = Rows(np.arange(900).reshape(-1, 1))
    search, listed = WeightSearch(rows, 11, 1600), []
    for _ in range(3):
        assert search.advance() == Verdict.PAUSED
        listed.append(search.weights.tolist())
    assert rows.work[0] == 3 * TUNING.longest_slice
    assert listed[0] < listed[1] < listed[2]
