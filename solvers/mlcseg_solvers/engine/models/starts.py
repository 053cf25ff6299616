"""Express a plan in a model's variables, for a warm start."""

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Reals
from mlcseg_models.core.plan import Plan
from mlcseg_models.methods.formulation import Origin
from mlcseg_solvers.engine.backend import DEFAULT_BACKEND, find_backend
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.run import Run

_SHARE_FOR_COMPLETION = 0.25
_LEAST_SECONDS = 0.5  # a start must not be lost to a short time limit


def values_of(
    plan: Plan, origin: Origin, blank: pyo.ConcreteModel, compiled: CompiledModel, run: Run
) -> Reals | None:
    """Return the columns' values for a plan, or ``None`` if the model cannot express it.

    The plan is written into ``blank``, which is the model as it was built. Variables that a rule or
    an edit has added get their values from a solve with all others fixed.
    """
    if origin.formulation.write_plan is None or compiled.contradiction:
        return None
    variables = list(blank.component_data_objects(pyo.Var))
    before = [variable.value for variable in variables]
    try:
        origin.formulation.write_plan(origin.problem, blank, plan)
        if blank is compiled.model:
            values = np.array([x.value for x in compiled.variables], np.float64)
        else:
            written = {x.name: x.value for x in variables}
            values = np.array([written.get(x.name) for x in compiled.variables], np.float64)
    except (LookupError, ValueError):  # a segment for which the model has no variable
        return None
    finally:
        for variable, value in zip(variables, before, strict=True):
            variable.set_value(value, skip_validation=True)
    if np.isnan(values).any():
        return completed(compiled, values, run)
    return values if compiled.program.is_satisfied_by(values) else None


def completed(compiled: CompiledModel, values: Reals, run: Run) -> Reals | None:
    """Find the best values for the columns that are NaN, if any satisfy the model."""
    program, is_free = compiled.program, np.isnan(values)
    lower, upper = (np.where(is_free, limit, values) for limit in (program.lower, program.upper))
    fixed = replace(compiled, program=replace(program, lower=lower, upper=upper), wants_duals=False)
    quiet = Run(max(_SHARE_FOR_COMPLETION * min(run.remaining(), 1e6), _LEAST_SECONDS))
    found = find_backend(DEFAULT_BACKEND, []).solve(fixed, quiet).values
    return found if found is not None and program.is_satisfied_by(found) else None
