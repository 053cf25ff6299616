"""CP-SAT takes a model only where its integer form has the same optimum."""

import math
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM, KINDS, SMALL_MAP, matrices
from mlcseg import Collimator, InputError, MinBeamOnTime, MinSegments
from mlcseg_solvers.backends.cp_sat.unimodularity import doubtful_columns
from mlcseg_solvers.engine.backend import BACKENDS
from mlcseg_solvers.engine.models.compilation import compile_model
from mlcseg_solvers.engine.run import Run

pytestmark = pytest.mark.needs("cp-sat")
COLLIDING = MinBeamOnTime(SMALL_MAP, Collimator(collision=True))


@pytest.mark.parametrize("name", sorted(set(EVERY_KIND_OF_PROBLEM) - {"penumbra"}))
def test_every_linear_formulation_agrees_with_highs(name):
    problem = EVERY_KIND_OF_PROBLEM[name]
    models = mlcseg.methods(problem).query("solver == 'cp-sat'").formulation
    assert len(models)
    for model in models:
        ours, theirs = (mlcseg.solve(problem, solver, model) for solver in ("cp-sat", "highs"))
        assert (ours.status, ours.objective) == (theirs.status, theirs.objective)


@pytest.mark.slow
@given(
    matrices(2, 3, 4),
    st.sampled_from(sorted(KINDS)),
    st.sampled_from(
        [
            {},
            {"collision": True},
            {"max_leaf_distance": 0},
            {"tongue_and_groove": True},
            {"connected": True},
            {"min_opening": 1, "overtravel": (0, 1)},
        ]
    ),
    st.integers(0, 20),
)
def test_the_integer_form_of_a_built_in_model_keeps_its_optimum(a, kind, rules, choice):
    problem = KINDS[kind](a, Collimator(**rules))
    models = list(mlcseg.methods(problem).query("solver == 'cp-sat' and exact").formulation)
    model = models[choice % len(models)]
    ours, theirs = (mlcseg.solve(problem, solver, model) for solver in ("cp-sat", "highs"))
    assert (ours.status, ours.objective) == (theirs.status, theirs.objective)
    assert ours.change_bound == theirs.change_bound


@given(arrays(np.int64, st.tuples(*[st.integers(1, 5)] * 2), elements=st.integers(-1, 1)))
def test_a_matrix_that_passes_has_no_large_determinant(matrix):
    rows, columns = map(range, matrix.shape)
    largest = max(
        abs(np.linalg.det(matrix[np.ix_(some, others)]))
        for size in range(1, min(matrix.shape) + 1)
        for some in combinations(rows, size)
        for others in combinations(columns, size)
    )
    has_pairs = ((matrix != 0).sum(axis=0) <= 2).all() or ((matrix != 0).sum(axis=1) <= 2).all()
    passes = not len(doubtful_columns(matrix.astype(float)))
    assert passes <= (largest < 1.5)
    assert passes == (largest < 1.5) or not has_pairs


LIMITS = st.sampled_from([None, None, -3, 0, 1.5, 4])
FACTORS = st.lists(st.sampled_from([0, 0, 1, 1, -1, -1, 2, -0.5, 0.1]), min_size=4, max_size=4)


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.booleans(), LIMITS, LIMITS), min_size=4, max_size=4),
    st.lists(st.tuples(FACTORS, st.sampled_from([-2, 0, 0.25, 1, 7]), st.booleans()), max_size=5),
    FACTORS,
)
def test_what_it_claims_of_any_program_holds(columns, rows, costs):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), domain=lambda m, k: pyo.Integers if columns[k][0] else pyo.Reals)
    for k, (_, lower, upper) in enumerate(columns):
        m.x[k].bounds = lower, upper
    m.cost = pyo.Objective(expr=sum(c * x for c, x in zip(costs, m.x.values(), strict=True)) + 1)
    m.rows = pyo.ConstraintList()
    for factors, limit, is_equation in [*rows, ([1, 0, 0, 0], 100, False)]:
        if any(factors):
            body = sum(c * x for c, x in zip(factors, m.x.values(), strict=True))
            m.rows.add(body == limit if is_equation else body <= limit)
    compiled = compile_model(m)
    try:
        ours = BACKENDS["cp-sat"].solve(compiled, Run(0.5))
    except InputError:
        assert not compiled.program.integer.all()
        return
    theirs = BACKENDS["highs"].solve(compiled, Run(2, options={"presolve": "off"}))
    if ours.values is not None:
        assert compiled.program.is_satisfied_by(ours.values)
    if theirs.unbounded:
        assert ours.bound == -math.inf
    elif theirs.finished:
        assert not ours.infeasible
        assert ours.bound <= theirs.bound + 1e-4
        assert not ours.finished or ours.bound == pytest.approx(theirs.bound, abs=1e-4)


def test_an_edit_keeps_the_fraction_that_it_needs():
    model = COLLIDING.model("potential")
    model.slow = pyo.Constraint(expr=-3 * model.pi_end >= 19)
    result = mlcseg.solve(model, "cp-sat")
    assert (result.status, result.objective) == ("optimal", pytest.approx(19 / 3))


def test_continuous_variables_that_may_need_fractions_are_refused():
    model = COLLIDING.model("potential")
    model.share = pyo.Var(range(3), bounds=(0, 1))
    model.odd = pyo.Constraint(range(3), rule=lambda m, k: m.share[k] + m.share[(k + 1) % 3] == 1)
    with pytest.raises(InputError, match=r"continuous variable share\[0\]; use solver 'highs'"):
        mlcseg.solve(model, "cp-sat")


def test_the_variables_of_a_rule_of_your_own_are_not_taken_for_integers():
    @dataclass(frozen=True)
    class Halved(mlcseg.Rule):
        def allows(self, segment):
            return True

        def constraints(self, slot):
            slot.half = pyo.Var()
            yield 2 * slot.half == slot.weight

    problem = MinSegments([[1, 3]], Collimator(custom=[Halved()]))
    result = mlcseg.solve(problem, "cp-sat", "segment-indexed")
    assert (result.status, result.objective) == ("optimal", 2)


def test_a_range_that_had_to_be_guessed_proves_nothing():
    model = COLLIDING.model("potential")
    model.free = pyo.Var(range(2), domain=pyo.Integers)
    model.equal = pyo.Constraint(expr=model.free[0] == 2 * model.free[1])
    result = mlcseg.solve(model, "cp-sat")
    assert (result.status, result.objective) == ("feasible", 5)
    assert "give that variable bounds" in result.notes[0]


def test_costs_that_are_no_fractions_keep_an_honest_bound():
    problem = mlcseg.MinTreatmentTime(SMALL_MAP, setup_time=math.pi)
    result, best = mlcseg.solve(problem, "cp-sat", "counter"), mlcseg.solve(problem)
    assert (result.status, result.objective) == ("optimal", best.objective)


@pytest.mark.parametrize(
    ("problem", "settings", "reason"),
    [
        (EVERY_KIND_OF_PROBLEM["penumbra"], {}, "quadratic objective"),
        (COLLIDING, {"relax": True}, "no LP relaxation"),
        (COLLIDING, {"options": {"num_worker": 2}}, "did you mean 'num_workers'"),
        (COLLIDING, {"options": {"search_branching": "sideways"}}, "rejects search_branching"),
        (COLLIDING, {"options": {"num_workers": -4}}, "rejects an option"),
        (COLLIDING, {"options": {"fix_variables_to_their_hinted_value": True}}, "any start"),
    ],
)
def test_refusals_give_the_reason(problem, settings, reason):
    with pytest.raises(InputError, match=reason):
        mlcseg.solve(problem, "cp-sat", **settings)


def test_threads_seed_limit_and_start_reach_the_solver(capfd):
    problem = MinSegments(SMALL_MAP)
    settings = {"threads": 2, "seed": 41, "time_limit": 30, "start": mlcseg.solve(problem).plan}
    mlcseg.solve(problem, "cp-sat", "counter", verbose=True, **settings)
    log = capfd.readouterr().err
    for part in ("num_workers: 2", "random_seed: 41", "max_time_in_seconds: 2", "hint is complete"):
        assert part in log
