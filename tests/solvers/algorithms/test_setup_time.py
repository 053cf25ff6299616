"""One row: the duality, the packing program, and each approximation's guarantee."""

import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlcseg
from mlcseg import InputError, MinSegments, Run
from mlcseg_models.core.partitions import heights, local_minima, parts_up_to, steps_of
from mlcseg_solvers.algorithms.setup_time import caching, rounding, unimodal

ROWS = st.lists(st.integers(0, 12), min_size=1, max_size=11)
PEAKS = st.tuples(*[st.lists(st.integers(1, 40), min_size=1, max_size=6)] * 2).map(
    lambda sides: sorted(sides[0]) + sorted(sides[1], reverse=True)
)
THREE_PARTITION = [4, 8, 13, 17, 21, 26, 13]


def setup(row, *method, **options):
    problem = MinSegments([row], keep_beam_on_time=False)
    return mlcseg.solve(problem, *method, formulation_options=options)


def fewest(row):
    result = setup(row)
    assert result.status == "optimal"
    return result.objective


@pytest.mark.parametrize("local_minima", [False, True])
@pytest.mark.parametrize(
    ("row", "intervals"),
    [
        ([10, 5, 10], 3),
        (THREE_PARTITION, 6),
        ([4, 8, 12, 16, 20, 26, 13], 7),
        ([1, 2, 3, 1], 3),  # wrong with Lemma 10 as printed
        ([2, 1, 4, 2, 3], 5),  # wrong without the packing constraints
        ([1], 1),
    ],
)
def test_the_examples_of_the_paper(row, intervals, local_minima):
    result = setup(row, "highs", "packing", local_minima=local_minima)
    assert (result.status, result.objective) == ("optimal", intervals)
    assert fewest([entry * 10**7 for entry in row]) <= intervals


def test_small_parts_alone_are_not_exact():
    result = setup(THREE_PARTITION, "highs", "packing", part_size=3)
    assert (result.status, result.objective, result.bound) == ("feasible", 7, 6)


@given(ROWS, st.booleans(), st.integers(2, 4))
def test_the_packing_program_equals_the_search(row, local_minima, part_size):
    assert setup(row, "highs", "packing", local_minima=local_minima).objective == fewest(row)
    limited = setup(row, "highs", "packing", part_size=part_size)
    assert limited.bound <= fewest(row) <= limited.objective


@given(ROWS)
def test_the_duality_holds_both_ways(row):
    best = setup(row).plan
    parts = mlcseg.partition_from_plan(row, best)
    assert len(parts) == np.count_nonzero(steps_of(row)) - len(best)
    again = mlcseg.plan_from_partition(row, parts)
    mlcseg.verify(MinSegments([row]), again)  # so it has the least beam-on time too
    assert len(again) == len(best)


@pytest.mark.parametrize(
    ("parts", "message"),
    [([[0, 3]], "no negative prefix sum"), ([[0, 1], [1, 2]], "two parts"), ([[9]], "position")],
)
def test_what_is_no_partition_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        mlcseg.plan_from_partition([10, 5, 10], parts)


@given(ROWS | PEAKS)
def test_each_approximation_keeps_its_guarantee(row):
    steps = steps_of(row)
    lp2 = 3 / (2 - len(local_minima(steps)) / max(np.count_nonzero(steps), 1))
    factors = {"simple": 2, "caching": 24 / 13, "lp2": lp2, "poisson": lp2}
    factors |= {} if local_minima(steps).size else {"unimodal": 9 / 7}
    best = fewest(row)
    for name, factor in factors.items():
        result = setup(row, f"bansal-{name}")
        assert result.bound <= best <= result.objective <= factor * best, name
        assert "guarantee" in result.notes[0]


@given(st.lists(st.integers(0, 4), min_size=1, max_size=12))
def test_lemma_7_loses_no_pair_and_caching_drops_at_most_four_times_too_many(row):
    steps = steps_of(row)

    def most(pairs):
        return max(
            count
            for count in range(min(len(pairs), len(steps) // 2) + 1)
            for some in combinations(pairs, count)
            if len(set().union(*some)) == 2 * count
            and (heights(some, steps).sum(axis=0) <= steps.cumsum()).all()
        )

    pairs = caching.equal_pairs(steps)
    assert most(pairs) == most(list(parts_up_to(2, steps)))
    assert len(pairs) - len(caching.cached(pairs, steps)) <= 4 * (len(pairs) - most(pairs))


def test_local_search_swaps_one_part_for_two():
    steps = np.array([1, 2, 4, 7, 100, -3, -5, -9, -97])  # 1 + 2 blocks both 1 + 4 and 2 + 7
    assert sorted(unimodal.local_search(3, steps, [0, 1, 2, 3, 5, 6, 7], Run())) == [
        (0, 2, 6),
        (1, 3, 7),
    ]


def test_the_poisson_rounding_keeps_lemma_14():
    random = np.random.default_rng(0)
    rises, falls = np.sort(random.choice(150, (2, 25)) + 1, axis=1)
    steps, epsilon = steps_of([*rises, *falls[::-1]]), 0.1
    parts, shares = rounding.short_parts_lp(steps, epsilon, Run())
    assert ((shares > 0.01) & (shares < 0.99)).any()
    promised = sum(x * (1 - math.exp(-len(p))) / len(p) for p, x in zip(parts, shares, strict=True))
    draws = [rounding.poisson_rounding(parts, shares, epsilon, random) for _ in range(300)]
    assert (1 - epsilon) * promised <= np.mean([len(draw) for draw in draws]) <= shares.sum()


def test_a_stop_in_the_poisson_lp_keeps_the_pairs_of_lp2(monkeypatch):
    def out_of_time(steps, epsilon, run):
        run.time_limit = 0
        return short_parts_lp(steps, epsilon, run)

    short_parts_lp = rounding.short_parts_lp
    monkeypatch.setattr(rounding, "short_parts_lp", out_of_time)
    row = [2, 7, 10, 5, 2]  # the steps 2, 5, 3, −5, −3, −2 make three pairs
    assert setup(row, "bansal-simple").objective > 3
    assert setup(row, "bansal-poisson").objective == 3


def test_a_method_says_when_it_does_not_apply():
    with pytest.raises(InputError, match="one peak"):
        setup([2, 1, 2], "bansal-unimodal")
    with pytest.raises(InputError, match="one row"):
        mlcseg.solve(MinSegments([[1], [1]]), "bansal-caching")
