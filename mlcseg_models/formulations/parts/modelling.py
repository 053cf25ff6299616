"""Names and helpers that the Pyomo models share."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from mlcseg_models.core.arrays import Vector

Model: TypeAlias = pyo.ConcreteModel
Relation: TypeAlias = Any  # what a constraint rule returns


def equation(terms: Iterable[Any], total: int) -> Relation:
    """Return ``sum(terms) == total`` in a form that Pyomo accepts even without terms."""
    expression = pyo.quicksum(terms)
    if isinstance(expression, int):
        return pyo.Constraint.Skip if expression == total else pyo.Constraint.Infeasible
    return expression == total


def balance(incoming: Iterable[Any], outgoing: Iterable[Any], surplus: int = 0) -> Relation:
    """Return ``sum(incoming) − sum(outgoing) == surplus``."""
    return equation(chain(incoming, (-term for term in outgoing)), surplus)


def whole_values(variable: pyo.Var) -> Vector:
    """Return an indexed variable's values in index order, rounded to integers.

    Rounding all values at one threshold keeps constraints ``x - y <= integer`` satisfied. The
    threshold avoids one half, because interior-point solutions often lie exactly there.
    """
    values = np.array([entry.value or 0 for entry in variable.values()], np.float64)
    return np.floor(values + 0.4142).astype(np.int64)


def assign(variable: pyo.Var, values: NDArray[Any]) -> None:
    """Set an indexed variable from an array in index order."""
    for entry, value in zip(variable.values(), values.ravel().tolist(), strict=True):
        entry.set_value(value, skip_validation=True)


def clear(model: Model) -> None:
    """Set every variable to 0."""
    for variable in model.component_data_objects(pyo.Var):
        variable.set_value(0, skip_validation=True)
