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


def test_an_argument_that_was_passed_on_may_be_assigned_again():
    class Kept(mlcseg.MinTreatmentTime):
        def __init__(self, a, collimator=None, setup_time=1, assigned=1):
            super().__init__(a, collimator, setup_time)
            self.a, self.collimator, self.setup_time = a, collimator, assigned

    assert mlcseg.solve(Kept([[1, 2]])).objective == 4
    with pytest.raises(AttributeError, match=r"'setup_time'; pass it to super"):
        Kept([[1, 2]], assigned=2)


def test_a_linear_cost_that_would_be_ignored_is_refused():
    with pytest.raises(mlcseg.InputError, match="would ignore the linear_cost of Mine"):
        type("Mine", (mlcseg.ClosestMatrix,), {"linear_cost": lambda self, time, count: count})


@pytest.mark.parametrize(
    ("members", "error", "cause"),
    [
        ({"objective": lambda self, plan: None}, mlcseg.InputError, "objective returned None"),
        ({"objective": lambda self, plan: float("nan")}, mlcseg.InputError, "returned nan"),
        ({"dose_bounds": lambda self: (self.a, None)}, mlcseg.InputError, "dose_bounds must"),
        ({"dose_bounds": lambda self: (0, [1, 2, 3])}, mlcseg.InputError, r"shape \(1, 2\)"),
        ({"least_objective": 9}, mlcseg.SolverError, "lower the least_objective"),
    ],
)
def test_a_slip_in_a_member_is_named(members, error, cause):
    kind = type("Slip", (mlcseg.Problem,), {"objective": lambda self, plan: len(plan)} | members)
    with pytest.raises(error, match=cause):
        mlcseg.solve(kind([[1, 2]]))


def test_an_unknown_objective_may_use_its_dose_bounds():
    class Nearby(mlcseg.Problem):
        def objective(self, plan):
            return len(plan)

        def dose_bounds(self):
            return self.a - 1, self.a + 1

    assert mlcseg.solve(Nearby([[1, 3, 1]], mlcseg.Collimator(min_opening=3))).objective == 1
