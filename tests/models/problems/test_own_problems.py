"""Problems of the user's own: their identity, their bounds, and the methods that take them."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mlcseg
import own
from cases import matrices
from mlcseg import Collimator, InputError, Outcome, Plan, SolverError
from own import Priced, PricedNearby, Scaled

pytestmark = pytest.mark.usefixtures("own_registries")


def solved_with(problem, **claims):
    def run(problem, run):
        return Outcome(Plan([2], [[0]], [[1]]), **claims)

    mlcseg.register(mlcseg.Algorithm(name="mine", problem=type(problem), run=run), replace=True)
    return mlcseg.solve(problem)


def test_a_bound_is_rounded_up_only_for_a_whole_objective():
    result = solved_with(Scaled([[2]]), bound=0.5)
    assert (result.status, result.objective, result.bound) == ("feasible", 1.0, 0.5)

    class Whole(Scaled):
        objective_is_whole = True

    assert solved_with(Whole([[2]]), bound=0.5).status == "optimal"
    with pytest.raises(SolverError, match="objective_is_whole"):
        solved_with(Whole([[2]], factor=0.25))


@pytest.mark.parametrize("factor", [1e-9, 0, -1])
def test_no_bound_is_assumed(factor):
    result = solved_with(Scaled([[2]], factor=factor))
    assert (result.status, result.bound, result.gap) == ("feasible", -math.inf, math.inf)


def test_a_tiny_objective_is_not_lost_in_the_noise():
    assert solved_with(Scaled([[2]], factor=1e-9), bound=1e-9).status == "feasible"


@dataclass(frozen=True)
class Masked(mlcseg.Problem):
    mask: np.ndarray = None

    def objective(self, plan):
        return int((plan.shapes(self.a.shape[1]) * self.mask).sum())


class PassesOn(mlcseg.MinTreatmentTime):
    def __init__(self, *arguments, bonus=0, **keywords):
        super().__init__(*arguments, **keywords)
        self.bonus = bonus


@pytest.mark.parametrize(
    "make",
    [
        lambda x: Scaled([[1, 2]], factor=x),
        lambda x: Priced([[1, 2]], prices=(1, x)),
        lambda x: Masked([[1, 2]], None, np.array([[1, x]])),
        lambda x: PassesOn([[1, 2]], setup_time=x),
        lambda x: PassesOn([[1, 2]], None, 1, bonus=x),
        lambda x: mlcseg.MinSegments([[1, 2]], Collimator(custom=[own.Weights(1, x)])),
    ],
)
def test_the_arguments_make_the_problem(make, tmp_path):
    assert make(2) == make(2) == pickle.loads(pickle.dumps(make(2))) != make(3)
    assert len({make(2), make(2), make(3)}) == 2
    for kind in (Scaled, Priced, Masked, PassesOn, own.Weights):
        mlcseg.register(kind)
    mlcseg.save(result := mlcseg.solve(make(2)), tmp_path / "plan.json")
    [loaded] = mlcseg.load(tmp_path / "plan.json")
    assert loaded.problem == make(2)
    assert loaded.to_dict() == result.to_dict()
    assert (loaded.bound, loaded.plan) == (result.bound, result.plan)


def test_a_method_for_another_objective_refuses():
    with pytest.raises(InputError, match="does not handle Scaled"):
        mlcseg.solve(Scaled([[1, 2]]), "sweep")
    result = mlcseg.solve(Scaled([[1, 2]]))
    assert (result.status, result.objective) == ("feasible", 1.0)
    assert "linear_cost" in result.notes[0]


def test_a_subclass_that_asks_the_same_keeps_the_methods():
    assert mlcseg.solve(PassesOn([[1, 2]], setup_time=1, bonus=3)).solver == "segment-search"


@given(
    matrices(2, 2, 3),
    st.sampled_from([Priced, PricedNearby]),
    st.sampled_from([(0.5, 0), (0, 0.3), (0.5, 1.25), (0, 0)]),
    st.sampled_from([0, 7.5]),
    st.booleans(),
)
def test_a_linear_cost_is_solved_exactly(a, kind, prices, rebate, collision):
    problem = kind(a, Collimator(collision=collision), prices, rebate, slack=1)
    result = mlcseg.solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(own.optimum(problem)[0]))
