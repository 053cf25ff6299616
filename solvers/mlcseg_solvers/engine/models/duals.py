"""Pyomo's ``dual`` and ``rc`` suffixes, through which a model asks for an LP's dual values."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution


def price_suffixes(model: pyo.ConcreteModel) -> dict[str, Any]:
    """Return the suffixes that the model wants filled, by name."""
    found = {name: model.component(name) for name in ("dual", "rc")}
    return {k: x for k, x in found.items() if isinstance(x, pyo.Suffix) and x.import_enabled()}


def load_duals(compiled: CompiledModel, solution: Solution) -> None:
    """Fill the suffixes. A constraint without variables has no row, and a dual value of 0."""
    if solution.duals is None or solution.values is None:
        return
    program, suffixes = compiled.program, price_suffixes(compiled.model)
    if (dual := suffixes.get("dual")) is not None:
        for constraint in compiled.model.component_data_objects(pyo.Constraint, active=True):
            dual[constraint] = 0.0
        for constraint, price in zip(compiled.constraints, solution.duals.tolist(), strict=True):
            dual[constraint] += price
    if (reduced_cost := suffixes.get("rc")) is not None:
        matrix = program.matrix()
        curvature = 0 if program.hessian is None else program.hessian @ solution.values
        costs = np.asarray(program.cost + curvature - solution.duals @ matrix)
        reduced_cost.update(zip(compiled.variables, costs.tolist(), strict=True))
