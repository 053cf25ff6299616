"""The SAT solver against trying every assignment."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mlcseg_solvers.algorithms.common.sat import FALSE, TRUE, Answer, Formula, Solver, negated
from twin_kernels import twin_kernels


def answer(solver, slice_of_work=50):
    while (found := solver.solve(slice_of_work)) == Answer.UNDECIDED:
        pass
    return found


@settings(max_examples=300)
@given(st.integers(0, 2**32), st.integers(1, 11), st.sampled_from([1, 4, 40, 10**6]))
def test_clauses_and_sums_equal_brute_force(seed, variables, heaviest):
    random, formula = np.random.default_rng(seed), Formula()
    plain = formula.new(variables)
    values = np.ones((2**variables, 2 * formula.variables), bool)
    values[:, plain] = list(product([False, True], repeat=variables))
    values[:, negated(plain)], values[:, FALSE] = ~values[:, plain], False
    clauses = random.choice(
        [*plain, *negated(plain), TRUE, FALSE], (random.integers(2 * variables), 3)
    )
    formula.any_of(*clauses.T)
    holds = values[:, clauses].any(axis=2).all(axis=1)
    for _ in range(random.integers(4)):
        terms = random.permutation([*plain, TRUE])[: random.integers(variables + 2)]
        terms = (terms ^ random.integers(0, 2, len(terms))).astype(np.int32)
        weights = random.integers(1, heaviest + 1, len(terms))
        totals = values[:, terms] @ weights
        low = random.choice(totals) + random.choice([0, 0, 0, -1, 1])
        high = low + random.choice([0, 0, heaviest])
        formula.sum_within(terms, weights, low, high)
        holds &= (low <= totals) & (totals <= high)
    solver = Solver(formula)
    assert answer(solver) == (Answer.SATISFIED if holds.any() else Answer.REFUTED)
    if holds.any():
        assert (values[holds][:, plain] == solver.holds(plain)).all(axis=1).any()


@pytest.mark.slow
def test_the_solver_takes_the_same_steps_uncompiled():
    with twin_kernels(most_calls=10**6) as (compared, differences):
        test_clauses_and_sums_equal_brute_force()
    assert differences == []
    assert min(compared.values()) >= 100


@pytest.mark.parametrize(("pigeons", "expected"), [(8, Answer.SATISFIED), (9, Answer.REFUTED)])
def test_pigeons_need_as_many_holes(pigeons, expected):
    """The refutation is long enough for restarts, and for learnt clauses to be dropped."""
    formula = Formula()
    sits = formula.new(pigeons, 8)
    formula.sum_within(sits, 1, 1, 8)
    for one, other in combinations(sits, 2):
        formula.any_of(negated(one), negated(other))
    assert answer(Solver(formula), 100_000) == expected
