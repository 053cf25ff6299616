"""Models that the user holds and edits, through ``solve`` and ``export``."""

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import mlcseg
from cases import EVERY_KIND_OF_PROBLEM, SMALL_MAP, backends, sample
from mlcseg import InputError, MinBeamOnTime, SolverError

PEAK = MinBeamOnTime([[1, 2, 1]])
WIDE = mlcseg.Plan([1, 1], [[0], [1]], [[3], [2]])


def narrowed():
    """Without the two openings that span the peak, it takes three units."""
    model = PEAK.model("lattice")
    model.mine = pyo.Constraint(expr=model.hold[0, 0, 3] + model.hold[0, 0, 2] == 0)
    return model


def objective_of(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


@pytest.mark.parametrize("backend", backends())
def test_an_edit_changes_the_optimum(backend, tmp_path):
    result = mlcseg.solve(model := narrowed(), backend, time_limit=10)
    assert (result.status, result.objective, result.bound, result.edited) == ("optimal", 3, 3, True)
    assert pyo.value(objective_of(model)) == pytest.approx(3)
    assert PEAK.read_plan(model) == result.plan
    mlcseg.save(result, tmp_path / "plan.json")
    [loaded] = mlcseg.load(tmp_path / "plan.json")
    assert (loaded.edited, loaded.objective, loaded.to_dict()["format"]) == (True, 3, 2)


@pytest.mark.parametrize("backend", backends())
def test_an_edit_may_leave_no_plan(backend):
    model = narrowed()
    model.too_fast = pyo.Constraint(expr=objective_of(model).expr <= 2)
    result = mlcseg.solve(model, backend)
    assert (result.status, result.plan, result.edited) == ("infeasible", None, True)
    assert "edited model" in result.notes[0]


@pytest.mark.parametrize("backend", backends())
@pytest.mark.parametrize(("sense", "value"), [(pyo.minimize, -4.5), (pyo.maximize, -4)])
def test_another_objective_is_reported_as_it_is(backend, sense, value, tmp_path):
    model = PEAK.model("lattice")
    objective_of(model).deactivate()
    model.mine = pyo.Objective(expr=-0.5 * model.hold[0, 0, 3] - 4, sense=sense)
    result = mlcseg.solve(model, backend)
    assert (result.status, result.objective, result.bound) == ("optimal", value, value)
    assert (pyo.value(model.mine), model.mine.sense) == (pytest.approx(value), sense)
    assert result.trace.iloc[-1].tolist()[1:] == [value, value]
    mlcseg.save(result, tmp_path / "plan.json")
    assert mlcseg.load(tmp_path / "plan.json")[0].bound == value


@pytest.mark.parametrize("backend", backends("highs", "cbc", "glpk", "scip"))
@pytest.mark.parametrize(("formulation", "relax"), [("potential", False), ("lattice", True)])
def test_an_lp_gives_its_duals(backend, formulation, relax):
    model = PEAK.model(formulation)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.slow = pyo.Constraint(expr=2 * objective_of(model).expr >= 10)
    assert mlcseg.solve(model, backend, relax=relax).objective == 5
    assert model.dual[model.slow] == pytest.approx(0.5)
    assert len(model.dual) == len(list(model.component_data_objects(pyo.Constraint)))
    assert min(model.rc.values()) >= -1e-9
    assert any(x.is_integer() for x in model.component_data_objects(pyo.Var)) == relax


def test_an_integer_program_says_that_it_has_no_duals():
    model = narrowed()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert "relax=True" in mlcseg.solve(model).notes[0]
    assert not model.dual


@pytest.mark.parametrize("name", EVERY_KIND_OF_PROBLEM)
def test_a_model_without_edits_answers_as_its_problem(name):
    problem = EVERY_KIND_OF_PROBLEM[name]
    result, direct = mlcseg.solve(model := problem.model()), mlcseg.solve(problem, "highs")
    assert (result.edited, result.status) == (False, direct.status)
    assert result.objective == pytest.approx(direct.objective)
    assert not mlcseg.solve(model).edited

    model.spare = pyo.Var(bounds=(0, 1))
    model.harmless = pyo.Constraint(expr=model.spare >= 0.5)
    edited = mlcseg.solve(model)
    assert (edited.edited, edited.status) == (True, "optimal")
    assert edited.objective == pytest.approx(pyo.value(objective_of(model)))
    assert problem.objective(edited.plan) == pytest.approx(direct.objective, rel=1e-3)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.hold[0, 0, 3].fix(0),
        lambda m: m.hold[0, 0, 3].setub(0),
        lambda m: objective_of(m).set_value(2 * objective_of(m).expr),
    ],
)
def test_every_kind_of_edit_is_noticed(edit):
    edit(model := PEAK.model("lattice"))
    assert mlcseg.solve(model.clone()).edited


def test_the_second_stage_leaves_the_model_as_it_was():
    problem = mlcseg.WithinTolerance(SMALL_MAP, tolerance=1)
    model, direct = problem.model(), mlcseg.solve(problem)
    model.harmless = pyo.Constraint(expr=objective_of(model).expr <= 99)
    name = objective_of(model).name
    result = mlcseg.solve(model)
    assert (result.status, result.total_change) == ("optimal", direct.total_change)
    assert objective_of(model).name == name


def test_a_plan_that_the_problem_forbids_is_caught():
    model = MinBeamOnTime([[1, 0, 0], [0, 0, 1]], mlcseg.Collimator(collision=True)).model(
        "enumerated"
    )
    model.delivers[0, 0].deactivate()
    with pytest.raises(SolverError, match=r"fails verification.*edit"):
        mlcseg.solve(model)


def test_a_fractional_optimum_gives_no_plan_that_breaks_the_edit():
    model = narrowed()
    pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    model.mine.set_value(model.hold[0, 0, 3] == 0.5)
    result = mlcseg.solve(model)
    assert (result.objective, result.plan, result.relaxed) == (2, None, True)


def test_a_start_is_used_only_if_it_meets_the_edit():
    result = mlcseg.solve(narrowed(), start=WIDE)
    assert result.objective == 3
    assert "not used" in result.notes[0]


@pytest.mark.parametrize("is_edited", [False, True])
def test_a_start_survives_a_limit_of_zero(is_edited):
    model = PEAK.model("lattice")
    if is_edited:
        model.spare = pyo.Var(bounds=(0, 9))
        model.harmless = pyo.Constraint(expr=model.spare >= model.total)
    result = mlcseg.solve(model, start=WIDE, time_limit=0)
    assert (result.objective, result.edited) == (2, is_edited)


@pytest.mark.parametrize("backend", backends())
def test_a_tiny_objective_keeps_its_optimum_and_its_duals(backend):
    problem = mlcseg.MinSegments([[5, 3, 3, 1], [1, 0, 0, 0], [1, 4, 3, 5]], None, False)
    objective_of(model := problem.model("counter")).expr *= 1e-7
    result = mlcseg.solve(model, backend)
    assert (result.status, result.objective, len(result.plan)) == ("optimal", 3e-7, 3)
    assert pyo.value(objective_of(model)) == pytest.approx(3e-7)

    (model := PEAK.model("potential")).dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.slow = pyo.Constraint(expr=objective_of(model).expr >= 5)
    objective_of(model).expr = 1e-8 * objective_of(model).expr + 1
    assert mlcseg.solve(model, backend).objective == pytest.approx(1 + 5e-8, abs=1e-11)
    assert model.dual[model.slow] == pytest.approx(1e-8, abs=1e-14)


@pytest.mark.parametrize("backend", backends())
@pytest.mark.parametrize(
    ("edit", "objective"),
    [
        (lambda x: x.setub(1.5), 2),
        (lambda x: x.setlb(0.5), 3),
        (lambda x: (x.setlb(0.2), x.setub(0.8)), None),
        (lambda x: x.fix(-1), None),
        (lambda x: x.fix(0.5), None),
    ],
)
def test_odd_bounds_of_an_integer_mean_the_same_to_all(backend, edit, objective):
    edit(variable := (model := PEAK.model("lattice")).hold[0, 0, 1])
    bounds, result = variable.bounds, mlcseg.solve(model, backend)
    status = "optimal" if objective else "infeasible"
    assert (result.status, result.objective, variable.bounds) == (status, objective, bounds)


@pytest.mark.parametrize(
    "edit",
    [
        lambda m: m.total_change.set_value(3 * m.total_change.expr),
        lambda m: m.del_component("total_change"),
        lambda m: objective_of(m).set_value(2 * objective_of(m).expr),
    ],
)
def test_an_edit_to_either_objective_ends_the_second_stage_with_a_note(edit):
    edit(model := mlcseg.WithinTolerance(SMALL_MAP, tolerance=1).model("potential"))
    result = mlcseg.solve(model)
    assert (result.edited, result.status, result.change_bound) == (True, "optimal", None)
    assert "secondary" in result.notes[0]


def test_a_note_explains_an_objective_that_is_not_the_plans():
    model = PEAK.model("lattice")
    model.slow = pyo.Constraint(expr=model.hold[0, 0, 0] >= 3)
    result = mlcseg.solve(model)
    assert (result.objective, result.beam_on_time) == (5, 2)
    assert "has the objective 2" in result.notes[0]

    model = mlcseg.MinSegments(PEAK.a).model("enumerated")
    model.harmless = pyo.Constraint(expr=model.weight[0] <= 99)
    assert "× beam-on time + segments" in mlcseg.solve(model).notes[0]


def test_parts_that_no_back_end_can_take_are_named():
    for part, cause in (
        (lambda: pyo.Var(domain=pyo.RangeSet(0, 10, 5)), "domain of part"),
        (lambda: pyo.Param(mutable=True), "parameter part lacks"),
        (lambda: pyo.Param(mutable=True, initialize=np.nan, within=pyo.Any), "link holds NaN"),
    ):
        (model := narrowed()).part = part()
        model.link = pyo.Constraint(expr=model.total + model.part >= 1)
        with pytest.raises(InputError, match=cause):
            mlcseg.solve(model)
    (model := narrowed()).hold[0, 0, 1].fix()
    with pytest.raises(InputError, match="is fixed without a value"):
        mlcseg.solve(model)
    objective_of(model := narrowed()).expr += model.total**2
    with pytest.raises(InputError, match="use solver 'scip'"):
        mlcseg.solve(model)


def test_the_time_limit_holds():
    model = mlcseg.MinSegments(sample("tg119_5mm_g000")).model("counter")
    model.harmless = pyo.Constraint(expr=objective_of(model).expr <= 99)
    result = mlcseg.solve(model, time_limit=0.5)
    assert (result.stopped, result.edited) == ("time limit", True)


def test_bad_models_are_refused():
    with pytest.raises(InputError, match=r"problem\.model"):
        mlcseg.solve(pyo.ConcreteModel())
    with pytest.raises(InputError, match="would ignore any edit"):
        mlcseg.solve(narrowed(), "sweep")
    with pytest.raises(InputError, match="already built"):
        mlcseg.solve(narrowed(), "highs", "potential")
    for name, part, cause in (
        ("second", lambda m: pyo.Objective(expr=0), "2 active objectives"),
        ("product", lambda m: pyo.Constraint(expr=m.hold[0, 0, 1] ** 2 <= 1), "not linear"),
        ("sos", lambda m: pyo.SOSConstraint(var=m.hold, sos=1), "SOSConstraint"),
    ):
        (model := narrowed()).add_component(name, part(model))
        with pytest.raises(InputError, match=cause):
            mlcseg.solve(model)
    (model := narrowed()).free = pyo.Var()
    for term, cause in ((model.free, "unbounded"), (-(model.free**2), "not convex")):
        objective_of(model).set_value(term)
        with pytest.raises(InputError, match=cause):
            mlcseg.solve(model)


@pytest.mark.parametrize("name", ["mine.lp", "mine.mps"])
def test_an_export_holds_the_edit(name, tmp_path):
    (model := narrowed()).alike = pyo.Var(["a b", "a_b"], domain=pyo.Integers)
    model.below = pyo.Constraint(expr=model.alike["a b"] <= -1)
    model.above = pyo.Constraint(expr=model.alike["a_b"] >= 2)
    mlcseg.export(model, tmp_path / name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / name))
    highs.run()
    assert np.isclose(highs.getObjectiveValue(), 3)
