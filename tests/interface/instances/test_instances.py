"""Generated instances; each reduction's answer is confirmed by solving."""

import json
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlcseg
from mlcseg import InputError
from mlcseg.instances import formulas
from mlcseg.instances.generating import MAPS, REDUCTIONS

seeds = st.integers(0, 10**6)


@pytest.mark.parametrize("kind", [*MAPS, *REDUCTIONS])
def test_the_seed_decides(kind):
    first, again, other = (mlcseg.generate(kind, seed=seed).problem for seed in (1, 1, 2))
    assert first == again
    assert (first == other) == (kind == "checkerboard")


@given(st.integers(1, 6), st.integers(1, 9), st.integers(1, 30), seeds)
def test_maps_are_of_their_kind(rows, columns, levels, seed):
    def made(kind, **more):
        a = mlcseg.generate(kind, rows=rows, columns=columns, seed=seed, **more).problem.a
        assert a.shape == (rows, columns)
        return a

    assert made("uniform", levels=levels).max() <= levels == made("smooth", levels=levels).max()
    assert made("binary").max() <= 1
    assert all((abs(np.diff(made("checkerboard"), axis=axis)) == 1).all() for axis in (0, 1))
    hills = made("unimodal", levels=levels)
    assert (np.diff(hills, prepend=0).clip(0).sum(axis=1) == hills.max(axis=1)).all()


@pytest.mark.parametrize("answer", [True, False])
@pytest.mark.parametrize(
    ("kind", "sizes"),
    [
        ("3-partition", [2, 3]),
        ("exact-3sat", [3, 5]),
        ("3sat-6", [4, 7]),
        ("hitting-set", [3, 4, 6]),
    ],
)
@pytest.mark.slow
def test_solving_confirms_the_answer(kind, sizes, answer):
    for size, seed in product(sizes, range(2)):
        instance = mlcseg.generate(kind, size=size, answer=answer, seed=seed)
        result = mlcseg.solve(instance.problem)
        assert result.status == "optimal"
        assert result.objective >= instance.threshold
        assert (result.objective == instance.threshold) == instance.answer == answer


@given(st.sampled_from([4, 7, 8]), st.booleans(), seeds)
def test_formulas_are_satisfiable_as_asked(variables, answer, seed):
    values = np.array(list(product([-1, 1], repeat=variables)))
    for make in (formulas.exact_3sat, formulas.regular_3sat):
        clauses = make(np.random.default_rng(seed), variables, answer)
        assert (values[:, abs(clauses) - 1] * clauses > 0).any(axis=2).all(axis=1).any() == answer
        assert all(len(set(clause)) == 3 for clause in abs(clauses))
    assert list(Counter(clauses.flat).values()) == [3] * 2 * variables


@given(st.integers(2, 7), st.booleans(), seeds)
def test_partition_rows_keep_the_numbers_between_a_quarter_and_a_half(triples, answer, seed):
    row = mlcseg.generate("3-partition", size=triples, answer=answer, seed=seed).problem.a[0]
    steps = np.diff(row, prepend=0, append=0)
    numbers, [total] = steps[: 3 * triples], set(-steps[3 * triples :])
    assert total / 4 < numbers.min() <= numbers.max() < total / 2
    assert ((numbers % 2).sum() >= triples) == answer


@pytest.mark.parametrize("kind", REDUCTIONS)
@pytest.mark.slow
def test_the_greatest_size_fits_the_limits(kind):
    assert mlcseg.generate(kind, size=REDUCTIONS[kind][2], answer=False).values.max() > 0


@pytest.mark.filterwarnings("error")
def test_generated_maps_are_read_back_as_they_are(command):
    assert (
        command("generate uniform --rows 4 --columns 3 --levels 3 --count 300 --out maps").status
        == 0
    )
    for fluence in mlcseg.read("maps"):
        seed = int(fluence.name.split("seed")[1])
        made = mlcseg.generate("uniform", rows=4, columns=3, levels=3, seed=seed)
        assert np.array_equal(fluence.values, made.values)


def test_a_reduction_brings_its_problem_to_other_commands(command):
    command("generate 3sat-6 --answer no --out hard.json")
    [instance] = mlcseg.read("hard.json")
    assert (instance.problem, instance.answer) == (
        mlcseg.generate("3sat-6", answer=False).problem,
        False,
    )
    assert json.loads(command("solve hard.json --json").out)["objective"] == 1
    assert "replace the problem" in command("solve hard.json --problem beam-on").err
    assert json.loads(command("generate 3sat-6 --answer no").out) == json.loads(
        Path("hard.json").read_text()
    )


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("unifrom", {}, "did you mean 'uniform'"),
        ("binary", {"levels": 3}, "takes no levels"),
        ("uniform", {"rows": 10**6}, "to 4,096"),
        ("hitting-set", {"size": 99}, "from 3 to 20"),
        ("3sat-6", {"size": 5, "answer": False}, "7 or more"),
    ],
)
def test_bad_arguments(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        mlcseg.generate(kind, **arguments)
