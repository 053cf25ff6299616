"""Compare a user's model with the one that its formulation builds, and prepare it for a solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
import scipy.sparse

from mlcseg_models.core.errors import InputError
from mlcseg_models.methods.formulation import Origin
from mlcseg_solvers.engine.models.compilation import CompiledModel, compile_model, same_compiled
from mlcseg_solvers.engine.models.driver import relax_integers
from mlcseg_solvers.engine.models.duals import price_suffixes

_MOST_COLUMNS_TO_FACTOR = 3_000
_NOISE = 1e-6  # a solver's values may be fixed as they are


@dataclass(frozen=True)
class Given:
    """A user's model, ready to be minimised.

    Attributes:
        compiled: the model itself, or a copy if solving would change more than its values.
        as_built: the model as its formulation builds it.
        sign: −1 if the model maximises; the copy's objective is then negated.
        keeps_objective: any edit has left each objective as it was built.
    """

    compiled: CompiledModel
    as_built: CompiledModel
    is_edited: bool
    keeps_objective: bool
    sign: int


def examined(model: pyo.ConcreteModel, origin: Origin, relax: bool) -> Given:
    sign = -1 if is_maximised(model) else 1
    as_built = origin.formulation.model(origin.problem, **origin.options)
    if sign < 0:
        model = negated(model)
    elif relax or len(list(as_built.component_data_objects(pyo.Objective))) > 1:
        model = model.clone()
    if relax:
        relax_integers(model, origin.formulation)
        relax_integers(as_built, origin.formulation)
    compiled, reference = compiled_as_edited(model), compile_model(as_built)
    keeps_objective = sign > 0 and _keeps_objectives(compiled, reference)
    is_edited = not (keeps_objective and same_compiled(compiled, reference))
    if is_edited and not compiled.contradiction:
        compiled = replace(compiled, contradiction=_impossible_bounds(model))
    if price_suffixes(model) and not compiled.program.integer.any():
        compiled = replace(compiled, wants_duals=True)
    return Given(compiled, reference, is_edited, keeps_objective, sign)


def is_maximised(model: pyo.ConcreteModel) -> bool:
    return bool(only_objective(model).sense == pyo.maximize)


def negated(model: pyo.ConcreteModel) -> pyo.ConcreteModel:
    """Return a copy that minimises the negated objective."""
    objective = only_objective(copy := model.clone())
    objective.expr, objective.sense = -objective.expr, pyo.minimize
    return copy


def only_objective(model: pyo.ConcreteModel) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = "".join(f", {objective.name}" for objective in objectives)
        raise InputError(
            f"the model has {len(objectives)} active objectives{names}; keep one active, and call "
            "deactivate() on any other"
        )
    return objectives[0]


def compiled_as_edited(model: pyo.ConcreteModel) -> CompiledModel:
    """Compile a model that minimises, and refuse any part that the arrays would leave out."""
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD:
        raise InputError(
            f"the model has a component of type {kind.__name__}, which the back ends do not take; "
            "write it as linear constraints"
        )
    is_quadratic = only_objective(model).expr.polynomial_degree() not in (0, 1)
    compiled = compile_model(model, is_quadratic=is_quadratic)
    if is_quadratic and not _is_convex(compiled.program.hessian):
        raise InputError("the objective is not convex; minimise a sum of squares and linear terms")
    return compiled


def _impossible_bounds(model: pyo.ConcreteModel) -> str | None:
    """The arrays leave out a variable that is fixed or unused, and with it its bounds."""
    for variable in model.component_data_objects(pyo.Var):
        lower, upper = variable.bounds
        lower, upper = -np.inf if lower is None else lower, np.inf if upper is None else upper
        if variable.fixed and variable.value is not None:
            lower, upper = max(lower, variable.value), min(upper, variable.value)
        if variable.is_integer():
            lower, upper = np.ceil(lower - _NOISE), np.floor(upper + _NOISE)
        if lower > upper + _NOISE:
            return f"the {'value' if variable.fixed else 'bounds'} of {variable.name}"
    return None


_UNDERSTOOD = {
    pyo.Block,
    pyo.BuildAction,
    pyo.BuildCheck,
    pyo.Constraint,
    pyo.Expression,
    pyo.Objective,
    pyo.Param,
    pyo.Piecewise,
    pyo.RangeSet,
    pyo.Set,
    pyo.SetOf,
    pyo.Suffix,
    pyo.Var,
}


def copy_answer(given: Given, model: pyo.ConcreteModel) -> None:
    """Bring the values and the duals from a solved copy into the user's model."""
    if (solved := given.compiled.model) is model:
        return
    pairs = zip(*(m.component_data_objects(pyo.Var) for m in (model, solved)), strict=False)
    for variable, copy in pairs:
        variable.set_value(copy.value, skip_validation=True)
    for name, suffix in price_suffixes(model).items():
        for part, price in solved.component(name).items():
            suffix[pyo.ComponentUID(part).find_component_on(model)] = given.sign * price + 0.0


def _keeps_objectives(compiled: CompiledModel, reference: CompiledModel) -> bool:
    """Compare as arrays, or as text where a variable is fixed or a second stage waits."""
    for built in reference.model.component_data_objects(pyo.Objective):
        if built.active and _terms(compiled) == _terms(reference):
            continue
        own = compiled.model.find_component(built.name)
        if own is None or own.ctype is not pyo.Objective:
            return False
        if (own.active, own.sense, str(own.expr)) != (built.active, built.sense, str(built.expr)):
            return False
    return True


def _terms(compiled: CompiledModel) -> tuple[object, ...]:
    program = compiled.program
    costs = {compiled.variables[k].name: program.cost[k] for k in np.flatnonzero(program.cost)}
    curvature = None if program.hessian is None else program.hessian.data.tobytes()
    return only_objective(compiled.model).name, costs, program.offset, curvature


def _is_convex(hessian: Any) -> bool:
    """A solver would call a local optimum of any other objective optimal."""
    used = np.unique(hessian.indices)
    part = scipy.sparse.csr_array(hessian)[used][:, used]
    if (2 * part.diagonal() >= abs(part).sum(axis=1)).all():
        return True
    shift = 1e-9 * abs(part).max()
    if len(used) <= _MOST_COLUMNS_TO_FACTOR:
        return bool(np.linalg.eigvalsh(part.toarray())[0] >= -shift)
    from scipy.sparse.linalg import splu

    shifted = (part + shift * scipy.sparse.eye_array(len(used))).tocsc()
    factors = splu(shifted, diag_pivot_thresh=0, options={"SymmetricMode": True})
    return bool((factors.U.diagonal() > 0).all())
