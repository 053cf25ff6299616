"""State clauses and sums over arrays of literals, which broadcast as in NumPy."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlcseg_models.core.arrays import Vector
from mlcseg_solvers.algorithms.common.sat.trail import FALSE, TRUE

Literals = NDArray[np.int32]

LARGEST_SUM = 2**31 - 1


def negated(literals: Any) -> Any:
    return literals ^ 1


class Formula:
    """Clauses of up to three literals, and bounds on weighted sums of literals.

    The constants ``TRUE`` and ``FALSE`` can be used wherever a literal can.
    """

    def __init__(self) -> None:
        self.variables = 1
        self.clauses: list[Literals] = [np.empty((0, 3), np.int32)]
        self.sums: list[tuple[Literals, Literals, Vector]] = []  # terms, limits and lengths
        self.sum_within(self.new(0, 0), 1, 0, 0)  # so that there is an array to concatenate

    def new(self, *shape: int) -> Literals:
        """Return an array of literals of new variables."""
        first, self.variables = self.variables, self.variables + math.prod(shape)
        return np.arange(2 * first, 2 * self.variables, 2, dtype=np.int32).reshape(shape)

    def new_where(self, is_free: NDArray[np.bool_], otherwise: ArrayLike = FALSE) -> Literals:
        """Return new literals where ``is_free`` holds, and ``otherwise`` elsewhere."""
        literals = np.empty(is_free.shape, np.int32)
        literals[...] = otherwise
        literals[is_free] = self.new(int(np.count_nonzero(is_free)))
        return literals

    def any_of(self, x: ArrayLike, y: ArrayLike = FALSE, z: ArrayLike = FALSE) -> None:
        """Add the clauses ``x or y or z``."""
        clauses = np.empty((*np.broadcast(x, y, z).shape, 3), np.int32)
        clauses[..., 0], clauses[..., 1], clauses[..., 2] = x, y, z
        self.clauses.append(clauses.reshape(-1, 3))

    def implies(self, x: ArrayLike, y: ArrayLike) -> None:
        self.any_of(negated(x), y)

    def both(self, x: Literals, y: Literals, may_hold: ArrayLike = True) -> Literals:
        """Return literals equal to ``x and y``, and forbid that wherever ``may_hold`` is false."""
        x, y = np.broadcast_arrays(x, y)
        is_false = (x == FALSE) | (y == FALSE) | (x == negated(y)) | ~np.asarray(may_hold)
        known = np.where(is_false, FALSE, np.where(x == TRUE, y, x))
        z = self.new_where(~is_false & (x != TRUE) & (y != TRUE) & (x != y), known)
        self.implies(z, x)
        self.implies(z, y)
        self.any_of(negated(x), negated(y), z)
        return z

    def sum_within(self, literals: Literals, weights: ArrayLike, low: Any, high: Any) -> None:
        """Require ``low <= Σ weight × literal <= high``, with the sum along the last axis.

        No variable may occur twice in one sum.
        """
        *shape, length = literals.shape
        limits = np.empty((*shape, 2), np.int32)
        limits[..., 0], limits[..., 1] = low, high
        terms = np.empty((*shape, length, 2), np.int32)
        terms[..., 0], terms[..., 1] = literals, weights
        count = math.prod(shape)
        self.sums.append((terms.reshape(-1, 2), limits.reshape(-1, 2), np.full(count, length)))
