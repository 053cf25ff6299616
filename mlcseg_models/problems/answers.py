"""Check what the members of a user's problem return."""

import math
from collections.abc import Callable
from functools import wraps
from numbers import Real
from typing import Any

import numpy as np

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.errors import InputError
from mlcseg_models.core.limits import MAX_ENTRY
from mlcseg_models.core.plan import Plan


def as_matrices(dose_bounds: Callable[[Any], Any]) -> Any:
    """Wrap ``dose_bounds``, so that it may return numbers or any matrices, also infinite ones."""

    @wraps(dose_bounds)
    def integer_bounds(self: Any) -> tuple[Matrix, ...]:
        given = dose_bounds(self)
        try:
            lower, upper = (np.broadcast_to(np.asarray(x, float), self.a.shape) for x in given)
        except (TypeError, ValueError):
            lower = upper = np.array(np.nan)
        if np.isnan(lower).any() or np.isnan(upper).any():
            raise InputError(
                f"{type(self).__name__}.dose_bounds must return (lower, upper), each a number or "
                f"a matrix of shape {self.a.shape}; use math.inf for no limit"
            )
        rounded = np.ceil(lower), np.floor(upper)
        return tuple(x.clip(0, MAX_ENTRY).astype(np.int64, order="C") for x in rounded)

    return integer_bounds


def as_number(objective: Callable[[Any, Plan], Any]) -> Any:
    """Wrap ``objective``, so that an answer that is not a number raises ``InputError``."""

    @wraps(objective)
    def checked_objective(self: Any, plan: Plan) -> Any:
        value = objective(self, plan)
        if not isinstance(np.asarray(value).tolist(), Real) or math.isnan(value):
            raise InputError(f"{type(self).__name__}.objective returned {value!r}; return a number")
        return value

    return checked_objective
