"""Walk the registry: every method faces the oracle, and every plan every model."""

from contextlib import suppress

import numpy as np
import pyomo.environ as pyo
import pytest

import exhaustive
import mlcseg
from cases import KINDS, backends, in_machine_terms, label, tiny_maps
from mlcseg import (
    Collimator,
    InputError,
    MinBeamOnTime,
    MinSegments,
    WithinTolerance,
)
from mlcseg_models.methods.catalogue import formulations
from mlcseg_solvers.engine.catalogue import algorithms

RULE_SETS = [
    {},
    {"collision": True},
    {"max_leaf_distance": 0},
    {"max_leaf_distance": 1},
    {"max_leaf_distance": 2},
    {"collision": True, "max_leaf_distance": 1},
    {"one_way": True},
    {"tongue_and_groove": True},
    {"tongue_and_groove": True, "one_way": True},
    {"tongue_and_groove": True, "collision": True},
    {"tongue_and_groove": True, "max_leaf_distance": 1},
    {"tongue_and_groove": True, "collision": True, "max_leaf_distance": 1},
    {"tongue_and_groove": True, "one_way": True, "max_leaf_distance": 1},
    {"min_opening": 2},
    {"overtravel": (1, 1)},
    {"min_opening": 2, "collision": True},
    {"overtravel": (1, 1), "tongue_and_groove": True},
    {"overtravel": (1, 2), "tongue_and_groove": True, "collision": True, "min_opening": 2},
    {"connected": True},
    {"min_field": (2, 1, 1), "overtravel": (1, 1)},
    {"rotation": True},
    {"rotation": True, "collision": True},
    {"dual_layer": True},
]


each_rule_set = pytest.mark.parametrize("rules", RULE_SETS, ids=label)
few_or_many = pytest.mark.parametrize("count", [2, pytest.param(10, marks=pytest.mark.slow)])


def tiny_problems(rules, count):
    """Beam-on problems, and fewer of each other kind. Free leaves get the most maps."""
    seed, collimator = RULE_SETS.index(rules), Collimator(**rules)
    shapes = ((1, 4), (2, 3), (3, 2), (2, 2), (3, 2) if "one_way" in rules else (3, 3))
    maps = [*tiny_maps(seed, count, shapes), [[0, 0]], [[1, 2, 1], [1, 2, 1]]]
    problems = [MinBeamOnTime(a, collimator) for a in maps]
    for number, kind in enumerate(list(KINDS.values())[1:]):
        shapes = ((2, 2), (1, 3)) if rules else ((1, 4), (2, 3 if number < 3 else 2), (2, 2))
        maps = tiny_maps(
            [seed, number], (count + 4) // 5 if rules else count, shapes, 3 if rules else 4
        )
        problems += [kind(a, collimator) for a in maps + [[[0]]] * (not rules)]
    return problems


def applicable(registry, problem):
    return [method for method in registry if method.refusal(problem) is None]


def assert_satisfied(model):
    for variable in model.component_data_objects(pyo.Var):
        lower, upper = variable.bounds
        assert lower is None or variable.value >= lower, variable.name
        assert upper is None or variable.value <= upper, variable.name
        assert variable.is_continuous() or variable.value % 1 == 0, variable.name
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        assert constraint.slack() >= -1e-9, constraint.name


@pytest.mark.slow
@each_rule_set
@few_or_many
def test_the_oracle_equals_exhaustive_search(rules, count):
    for problem in tiny_problems(rules, count):
        oracle = mlcseg.solve(problem, "highs", "enumerated")
        expected = exhaustive.optimum(problem)
        assert oracle.status == ("infeasible" if expected is None else "optimal")
        assert oracle.objective == expected, (problem, problem.a)
        if isinstance(problem, WithinTolerance) and expected is not None:
            assert oracle.total_change == exhaustive.approximate_optimum(problem)[1]


@pytest.mark.parametrize(
    "rules",
    [pytest.param(rules, marks=[pytest.mark.slow] * (len(rules) > 1)) for rules in RULE_SETS],
    ids=label,
)
@few_or_many
def test_every_method_faces_the_oracle_and_every_plan_every_model(rules, count):
    for problem in tiny_problems(rules, count):
        oracle = mlcseg.solve(problem, "highs", "enumerated")
        writable = [one for one in applicable(formulations, problem) if one.write_plan]
        models = [(one, problem.model(one.name)) for one in writable]
        for method in [*applicable(algorithms, problem), *applicable(formulations, problem)]:
            is_algorithm = isinstance(method, mlcseg.Algorithm)
            result = mlcseg.solve(
                problem, *([method.name] if is_algorithm else ["highs", method.name])
            )
            case = method.name, problem, problem.a
            if method.is_exact(problem) or result.status in ("optimal", "infeasible"):
                assert (result.status, result.objective) == (oracle.status, oracle.objective), case
                if isinstance(problem, WithinTolerance):
                    assert result.total_change == oracle.total_change, case
            elif result.plan is not None:
                assert result.bound <= oracle.objective <= result.objective, case
            for formulation, model in models if is_algorithm and result.plan is not None else []:
                # A model may have no room for a plan that is not optimal.
                with suppress(*([] if result.objective == oracle.objective else [InputError])):
                    formulation.write_plan(problem, model, result.plan)
                    assert_satisfied(model)
                    read_back = formulation.read_plan(problem, model)
                    mlcseg.verify(problem, read_back)
                    assert problem.objective(read_back) <= result.objective, formulation.name


@pytest.mark.parametrize("a", [[[3], [6]], [[1], [2], [3], [4]], [[2, 0], [8, 6]], [[7]]], ids=str)
def test_every_exact_formulation_takes_thin_maps_with_larger_entries(a):
    """Here a weight may be needed more often than there are columns."""
    for kind in list(KINDS.values())[:4]:
        problem = kind(a)
        expected = "optimal", exhaustive.optimum(problem)
        for formulation in applicable(formulations, problem):
            if formulation.exact:
                result = mlcseg.solve(problem, "highs", formulation.name)
                assert (result.status, result.objective) == expected, (formulation.name, problem)


@pytest.mark.slow
@pytest.mark.parametrize("solver", backends("cbc", "glpk", "scip"))
def test_every_back_end_runs_every_formulation(solver):
    seen = set()
    for rules in RULE_SETS:
        more = 1 if rules == {"rotation": True} else 0  # its models also count segments
        for problem in tiny_problems(rules, 2 + 3 * more)[1 : 3 if rules and not more else None]:
            oracle = mlcseg.solve(problem, "highs", "enumerated")
            for formulation in applicable(formulations, problem):
                result = mlcseg.solve(problem, solver, formulation.name)
                expected = (
                    oracle
                    if formulation.exact
                    else mlcseg.solve(problem, "highs", formulation.name)
                )
                assert (result.status, result.objective) == (expected.status, expected.objective)
                seen.add(formulation)
    for problem in in_machine_terms():
        for formulation in set(applicable(formulations, problem)) - seen:
            result = mlcseg.solve(problem, solver, formulation.name)
            expected = mlcseg.solve(problem)
            assert result.status == expected.status == "optimal", (formulation.name, problem)
            assert result.objective == pytest.approx(expected.objective)
            seen.add(formulation)
    kinds = {type(kind([[0]])) for kind in KINDS.values()}
    unseen = {
        (one.name, one.problem) for one in formulations if one.problem in kinds and one not in seen
    }
    assert not unseen


@pytest.mark.slow
@each_rule_set
def test_size_estimates_are_of_the_right_order(rules):
    a = np.random.default_rng(0).integers(1, 4, (2, 4))
    head = Collimator(**rules)
    for problem in (MinBeamOnTime(a, head), MinSegments(a, head, keep_beam_on_time=False)):
        for formulation in applicable(formulations, problem):
            size = mlcseg.solve(problem, "highs", formulation.name, relax=True).model_size
            actual = size.variables + size.constraints + size.nonzeros
            assert formulation.size(problem) >= actual / 2, formulation.name


def test_methods_lists_what_applies():
    table = mlcseg.methods(MinBeamOnTime([[1, 2]], Collimator(collision=True)))
    assert list(table.columns[:5]) == ["solver", "formulation", "exact", "available", "reference"]
    pairs = set(zip(table.solver, table.formulation, strict=True))
    assert {("sweep", ""), ("highs", "potential"), ("glpk", "w-form")} <= pairs
    assert ("bansal-cartesian-tree", "") not in pairs
    assert table.reference.str.len().min() > 0
    assert len(mlcseg.methods()) > len(table)
