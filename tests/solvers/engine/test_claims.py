"""Corners in which a status or a bound could be claimed without a proof."""

import numpy as np
import pytest

import mlcseg
from cases import backends, sample, tiny_maps
from mlcseg import ClosestMatrix, ClosestVector, Collimator, InputError, MinBeamOnTime, MinSegments

GROOVED = MinSegments([[5, 3, 2, 5], [3, 5, 0, 2]], Collimator(tongue_and_groove=True))


def test_a_small_gap_is_no_proof():
    heavy = mlcseg.MinTreatmentTime(sample("tg119_10mm_g051", 10) * 10**6, setup_time=0.5)
    faint = mlcseg.PenumbraFit(sample() * 1e-5, scale=10**6)
    assert mlcseg.solve(heavy).status == "feasible"
    stopped = mlcseg.solve(faint, time_limit=0)
    assert (stopped.status, "continuous_error" in stopped.details) == ("feasible", False)


def test_a_weight_that_solvers_would_ignore_is_refused():
    with pytest.raises(InputError, match="cannot tell from 0"):
        ClosestMatrix([[1]], change_weight=1e-9)


@pytest.mark.parametrize("solver", ["auto", *backends("highs", "cbc", "glpk")])
def test_the_least_weight_changes_nothing(solver):
    a, wide = sample(levels=10), Collimator(min_opening=3)
    light = mlcseg.solve(ClosestMatrix(a, wide, change_weight=1e-5), solver)
    assert light.total_change == mlcseg.solve(ClosestMatrix(a, wide)).total_change


def test_an_unhandled_mix_is_not_called_infeasible():
    with pytest.raises(InputError, match="rotation"):
        mlcseg.solve(MinBeamOnTime([[0, 1, 0]] * 3, Collimator(rotation=True, min_opening=3)))


def test_a_plan_that_may_be_slower_than_the_least_says_so():
    result = mlcseg.solve(GROOVED, "highs", "segment-indexed", formulation_options={"slots": 4})
    assert (result.status, result.beam_on_time) == ("feasible", 10)
    assert "not proved least" in result.notes[0]
    with pytest.raises(InputError, match="leave out relax"):
        mlcseg.solve(GROOVED, relax=True)


@pytest.mark.needs("cbc")
@pytest.mark.parametrize(("solver", "option"), [("cbc", "cutoff"), ("highs", "objective_bound")])
def test_a_cutoff_proves_no_infeasibility(solver, option):
    result = mlcseg.solve(MinSegments([[1, 2, 3, 1], [3, 1, 2, 2]]), solver, options={option: 1})
    assert result.status != "infeasible"


def test_a_model_that_is_dropped_prints_nothing(capfd, caplog):
    result = mlcseg.solve(MinSegments(sample()), "highs", "segment-indexed", time_limit=0.03)
    assert (result.status, capfd.readouterr().out, caplog.text) == ("unknown", "", "")


def test_a_rounding_of_an_unfinished_lp_says_that_it_stopped():
    problem = MinBeamOnTime(
        mlcseg.generate("uniform", rows=60, columns=60).values, Collimator(rotation=True)
    )
    assert mlcseg.solve(problem, "ceiling-rounding", time_limit=0).stopped == "time limit"


@pytest.mark.slow
@pytest.mark.parametrize("norm", [1, 2])
@pytest.mark.parametrize("rules", [{"min_opening": 2}, {"connected": True}, {"overtravel": (1, 1)}])
def test_every_method_keeps_one_sided_bounds(rules, norm):
    for a in tiny_maps(5, 3, [(2, 3)], largest=3):
        for side in ("lower", "upper"):
            problem = ClosestMatrix(a, Collimator(**rules), norm=norm, **{side: a})
            oracle = mlcseg.solve(problem, "highs", "enumerated")
            assert (oracle.delivered >= a if side == "lower" else oracle.delivered <= a).all()
            for method in (
                mlcseg.methods(problem).query("formulation == '' or solver == 'highs'").itertuples()
            ):
                result = mlcseg.solve(
                    problem, method.solver, method.formulation or None, time_limit=1
                )
                assert (
                    result.bound
                    <= oracle.objective
                    <= (np.inf if result.plan is None else result.objective)
                )
                assert result.objective == oracle.objective or not method.exact


def test_a_vector_takes_one_sided_bounds_around_its_target():
    assert mlcseg.solve(ClosestVector([[1, 1, 1]], [1, 1, 4], lower=[1, 1, 4])).total_change == 6
    with pytest.raises(InputError, match="outside lower and upper"):
        ClosestVector([[1]], [1], lower=2)
