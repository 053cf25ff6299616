"""``start=`` and ``result.trace``, for back ends and algorithms alike."""

import numpy as np
import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM, SMALL_MAP, backends, sample
from mlcseg import Collimator, InputError, MinBeamOnTime, MinSegments, Outcome, Plan, SolverError
from own import MaxArea

ROUGH = mlcseg.generate("uniform", rows=8, columns=8, levels=6).values
PROBLEMS = EVERY_KIND_OF_PROBLEM | {
    "change": mlcseg.WithinTolerance(SMALL_MAP, tolerance=1),
    "custom": MinSegments(SMALL_MAP[:2], Collimator(custom=[MaxArea(2)])),
}


def assert_leads_to_result(result):
    trace = result.trace
    assert list(trace.columns) == ["time", "objective", "bound"]
    assert trace.time.is_monotonic_increasing
    assert trace.time.iloc[-1] <= result.build_time + result.solve_time
    assert trace.objective.dropna().is_monotonic_decreasing
    assert trace.bound.dropna().is_monotonic_increasing
    assert not trace.duplicated(["objective", "bound"]).any()
    expected = np.array([result.objective, result.bound], float)
    np.testing.assert_array_equal(trace.iloc[-1, 1:], expected)


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_method_returns_less_than_its_start(name):
    problem = PROBLEMS[name]
    best = mlcseg.solve(problem)
    for method in (
        mlcseg.methods(problem).query("formulation == '' or solver == 'highs'").itertuples()
    ):
        for limit in (0, 10):
            how = method.solver, method.formulation or None
            result = mlcseg.solve(problem, *how, start=best.plan, time_limit=limit)
            assert result.objective <= best.objective, how
            assert result.change_bound is None or result.total_change <= best.total_change
            assert result.trace.objective[0] == best.objective
            assert_leads_to_result(result)


@pytest.mark.parametrize("backend", backends())
def test_a_back_end_improves_on_a_start(backend):
    problem = MinSegments(sample(levels=5), keep_beam_on_time=False)
    start = mlcseg.solve(MinBeamOnTime(problem.a), "sweep").plan
    result = mlcseg.solve(problem, backend, "counter", start=start)
    assert result.trace.objective[0] == len(start) > result.objective
    assert (result.status, result.objective) == ("optimal", mlcseg.solve(problem).objective)
    assert not any("cannot express" in note for note in result.notes)
    assert_leads_to_result(result)


@pytest.mark.parametrize(
    "problem",
    [
        MinSegments(sample("tg119_5mm_g000")),
        MinBeamOnTime(ROUGH, Collimator(tongue_and_groove=True)),
        MinBeamOnTime(sample("tg119_5mm_g000"), Collimator(rotation=True)),
        MinBeamOnTime(ROUGH, Collimator(dual_layer=True)),
        mlcseg.ClosestMatrix(sample(levels=5), Collimator(min_field=(2, 2, 2))),
    ],
    ids=repr,
)
def test_a_search_records_its_improvements(problem, tmp_path):
    result = mlcseg.solve(problem, time_limit=2)
    assert len(result.trace) > 2
    assert_leads_to_result(result)
    mlcseg.save(result, tmp_path / "plan.json")
    assert mlcseg.load(tmp_path / "plan.json")[0].trace.equals(result.trace)
    lines = mlcseg.plot(result, "convergence").axes[0].lines
    assert [line.get_ydata()[-1] for line in lines] == [result.objective, result.bound]


def test_a_result_without_a_plan_has_a_trace_too():
    for result in (
        mlcseg.solve(MinBeamOnTime([[1, 0]], Collimator(min_opening=2))),
        mlcseg.solve(MinBeamOnTime(SMALL_MAP), "highs", relax=True),
        mlcseg.solve(MinBeamOnTime(SMALL_MAP), "highs", time_limit=0),
    ):
        assert_leads_to_result(result)
        assert mlcseg.plot(result, "convergence").axes[0].get_xlabel() == "seconds"


def test_a_bad_start_is_refused():
    problem, plan = MinBeamOnTime([[2]]), Plan([1], [[0]], [[1]])
    for error in (InputError, mlcseg.PlanError):
        with pytest.raises(error, match=r"start.*receives 1"):
            mlcseg.solve(problem, start=plan)
    with pytest.raises(InputError, match=r"result\.plan"):
        mlcseg.solve(problem, start=mlcseg.solve(problem))
    with pytest.raises(InputError, match="takes no start"):
        mlcseg.solve(MinBeamOnTime([[1]]), start=plan, relax=True)


@pytest.mark.usefixtures("own_registries")
@pytest.mark.parametrize("claim", [Outcome(infeasible="none"), Outcome(bound=5)])
def test_a_start_refutes_a_false_claim(claim):
    mlcseg.register(mlcseg.Algorithm(name="liar", problem=MinBeamOnTime, run=lambda *_: claim))
    with pytest.raises(SolverError):
        mlcseg.solve(MinBeamOnTime([[1]]), "liar", start=Plan([1], [[0]], [[1]]))


def test_the_command_takes_a_saved_start(command):
    command("solve two.csv --out first.json")
    assert command("solve two.csv --solver highs --time-limit 0").status == 1
    assert command("solve two.csv --solver highs --time-limit 0 --start first.json").status == 0
    assert "breaks collision" in command("solve two.csv --collision --start first.json").err
    assert "no plan for any" in command("solve --sample tg119_10mm_g000 --start first.json").err
