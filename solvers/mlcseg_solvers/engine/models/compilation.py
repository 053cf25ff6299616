"""Turn a Pyomo model into arrays, and put a solution back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse
from pyomo.common.errors import InfeasibleConstraintException, InvalidValueError, PyomoException
from pyomo.repn import generate_standard_repn
from pyomo.repn.plugins.standard_form import (
    BoundType,
    LinearStandardFormCompiler,
    StandardFormFormat,
)
from pyomo.repn.util import InvalidNumber

from mlcseg_models.core.arrays import Flags, Reals
from mlcseg_models.core.errors import InputError
from mlcseg_models.methods.formulation import origin_of
from mlcseg_solvers.engine.models.program import Program, Report, ignore_progress


@dataclass(frozen=True)
class CompiledModel:
    """A model, its arrays, and the variable behind each column.

    Attributes:
        contradiction: names a constraint without variables that is false; the arrays omit it.
        constraints: the constraint behind each row. One with two limits may have two rows.
        start: values of the columns that satisfy the model, for a warm start.
        wants_duals: the model is an LP, and its dual values are asked for.
        is_as_built: the model is known to be neither edited nor relaxed.
        report: takes the solver's objective and bound whenever one improves, from any thread.
    """

    model: pyo.ConcreteModel
    program: Program
    variables: list[Any]
    contradiction: str | None
    constraints: list[Any]
    start: Reals | None = None
    wants_duals: bool = False
    is_as_built: bool = False
    report: Report = ignore_progress

    def is_satisfied(self) -> bool:
        """Say whether the variables' present values satisfy the model."""
        values = np.array([variable.value for variable in self.variables], np.float64)
        return not self.contradiction and self.program.is_satisfied_by(values)

    def load(self, values: Reals) -> None:
        """Set the variables. Those that appear nowhere take the allowed value nearest to 0."""
        for variable, value in zip(self.variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        for variable in self.model.component_data_objects(pyo.Var):
            if variable.value is None:
                lower, upper = variable.bounds
                variable.set_value(max(lower or 0, 0) + min(upper or 0, 0), skip_validation=True)


def compile_model(model: pyo.ConcreteModel, *, is_quadratic: bool = False) -> CompiledModel:
    origin = origin_of(model)
    if is_quadratic or (origin and origin.formulation.quadratic):
        return _compile_quadratic(model)
    return _compile(model)


def _compile_quadratic(model: pyo.ConcreteModel) -> CompiledModel:
    """Compile the constraints under a stand-in objective that names every variable."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    expression, terms = objective.expr, generate_standard_repn(objective.expr, quadratic=True)
    if terms.nonlinear_expr is not None:
        raise InputError("the objective is not quadratic; write it with products of two variables")
    try:
        objective.expr = pyo.quicksum(model.component_data_objects(pyo.Var))
        compiled = _compile(model)
    finally:
        objective.expr = expression
    column = {id(variable): k for k, variable in enumerate(compiled.variables)}
    cost, size = np.zeros(len(column)), (len(column), len(column))
    cost[[column[id(variable)] for variable in terms.linear_vars]] = terms.linear_coefs
    places = np.array([[column[id(x)] for x in pair] for pair in terms.quadratic_vars], int)
    half = scipy.sparse.csc_array((terms.quadratic_coefs, places.reshape(-1, 2).T), size)
    program = replace(
        compiled.program, cost=cost, offset=float(terms.constant), hessian=half + half.T
    )
    return replace(compiled, program=program)


def _compile(model: pyo.ConcreteModel) -> CompiledModel:
    try:
        form, contradiction = _standard_form(model)
    except (TypeError, ValueError, PyomoException) as error:
        _require_values(model)
        raise InputError(f"the model is not linear: {error} Write it with linear terms") from error
    if len(form.objectives) != 1 or form.objectives[0].sense != pyo.minimize:
        raise InputError("a formulation needs one objective, minimised; negate a maximised one")
    bounds = np.array([variable.bounds for variable in form.columns], np.float64).reshape(-1, 2)
    kinds = np.array([row.bound_type for row in form.rows], np.int64)
    limits = _reals(form.rhs)
    program = Program(
        cost=form.c.toarray()[0].astype(np.float64),
        offset=_reals(form.c_offset).item(),
        lower=np.nan_to_num(bounds[:, 0], nan=-np.inf, neginf=-np.inf),
        upper=np.nan_to_num(bounds[:, 1], nan=np.inf, posinf=np.inf),
        integer=_integer_flags(form.columns),
        row_lower=np.where(kinds == BoundType.UPPER, -np.inf, limits),
        row_upper=np.where(kinds == BoundType.LOWER, np.inf, limits),
        starts=form.A.indptr.astype(np.int32),
        rows=form.A.indices.astype(np.int32),
        entries=form.A.data.astype(np.float64),
    )
    constraints = [row.constraint for row in form.rows]
    _require_numbers(program, constraints, form.objectives[0])
    return CompiledModel(model, program, form.columns, contradiction, constraints)


def _reals(numbers: Any) -> Reals:
    try:
        return np.asarray(numbers, np.float64)
    except InvalidValueError:
        return np.array([np.nan if isinstance(x, InvalidNumber) else x for x in numbers])


def _require_values(model: pyo.ConcreteModel) -> None:
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed and (variable.value is None or np.isnan(variable.value)):
            raise InputError(f"{variable.name} is fixed without a value; give it one, as in fix(0)")
    for parameter in model.component_objects(pyo.Param):
        if parameter.mutable and any(x(exception=False) is None for x in parameter.values()):
            raise InputError(f"the parameter {parameter.name} lacks a value; give it one")


def _integer_flags(variables: list[Any]) -> Flags:
    is_integer = {}
    for key, variable in {id(x.domain): x for x in variables}.items():
        is_integer[key] = variable.is_integer()
        if not (is_integer[key] or variable.is_continuous()):
            raise InputError(
                f"the domain of {variable.name} is no range of integers or of reals, so a back end "
                "would ignore it; choose among its values with binary variables"
            )
    return np.array([is_integer[id(x.domain)] for x in variables], bool)


def _require_numbers(program: Program, constraints: list[Any], objective: Any) -> None:
    rows = np.append(
        program.rows[~np.isfinite(program.entries)],
        np.flatnonzero(np.isnan(program.row_lower) | np.isnan(program.row_upper)),
    )
    if len(rows) or not (np.isfinite(program.cost).all() and np.isfinite(program.offset)):
        name = (constraints[rows[0]] if len(rows) else objective).name
        raise InputError(f"{name} holds NaN or an infinite coefficient; check the data behind it")


@contextmanager
def whole_bounds(compiled: CompiledModel) -> Iterator[None]:
    """Round the integer variables' bounds inwards for a while; GLPK takes no others."""
    program = compiled.program
    lower, upper = np.ceil(program.lower - 1e-9), np.floor(program.upper + 1e-9)
    places = np.flatnonzero(program.integer & ((lower != program.lower) | (upper != program.upper)))
    before = [(x := compiled.variables[k], x.lower, x.upper) for k in places]
    try:
        for k in places:
            compiled.variables[k].bounds = float(lower[k]), float(upper[k])
        yield
    finally:
        for variable, *bounds in before:
            variable.bounds = bounds


def same_model(first: pyo.ConcreteModel, second: pyo.ConcreteModel) -> bool:
    """Say whether two models have the same variables, constraints and objective."""
    try:
        return same_compiled(compile_model(first), compile_model(second))
    except InputError:
        return False


def same_compiled(one: CompiledModel, other: CompiledModel) -> bool:
    return (
        one.contradiction == other.contradiction
        and all(map(_same_array, vars(one.program).values(), vars(other.program).values()))
        and _fixed_values(one.model) == _fixed_values(other.model)
        and [x.name for x in one.variables] == [x.name for x in other.variables]
    )


def _same_array(first: Any, second: Any) -> bool:
    if scipy.sparse.issparse(first) and scipy.sparse.issparse(second):
        return first.shape == second.shape and not (first != second).nnz
    return np.array_equal(first, second)


def _fixed_values(model: pyo.ConcreteModel) -> dict[str, float]:
    return {x.name: x.value for x in model.component_data_objects(pyo.Var) if x.fixed}


def _standard_form(model: pyo.ConcreteModel) -> tuple[Any, str | None]:
    def compiled() -> Any:
        mixed = StandardFormFormat.MIXED_STANDARD_FORM
        return LinearStandardFormCompiler().write(model, format=mixed)

    try:
        return compiled(), None
    except InfeasibleConstraintException:
        false = [c for c in model.component_data_objects(pyo.Constraint, active=True) if _false(c)]
    try:
        for constraint in false:
            constraint.deactivate()
        return compiled(), false[0].name
    finally:
        for constraint in false:
            constraint.activate()


def _false(constraint: Any) -> bool:
    body = generate_standard_repn(constraint.body)
    lower = -np.inf if constraint.lb is None else constraint.lb
    upper = np.inf if constraint.ub is None else constraint.ub
    return bool(body.is_constant() and not lower <= body.constant <= upper)
