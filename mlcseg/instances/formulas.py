"""Random 3-CNF formulas whose satisfiability is known by construction.

A formula is a matrix with a row of three literals for each clause. Literal v is variable v, and −v
is its negation. A *planted* formula has only clauses that a hidden assignment satisfies. A *core*
is an unsatisfiable set of clauses.
"""

import numpy as np
from numpy.random import Generator

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.errors import InputError

_CLAUSES_PER_VARIABLE = 4.26  # where random formulas are hardest
_LARGEST_CORE = 14
# Each assignment breaks exactly one of these clauses, and each literal occurs three times.
_HALF_OF_REGULAR_CORE = np.array([[1, 2, 3], [1, -2, 4], [2, -3, 4], [-1, 3, 4]])


def exact_3sat(random: Generator, variables: int, satisfiable: bool) -> Matrix:
    """Return a formula with three distinct variables in each clause.

    An unsatisfiable one starts with a core: random clauses on a few variables, added until they
    exclude every assignment. Planted clauses then fill up the formula.
    """

    def clause(among: int) -> Matrix:
        return np.asarray((random.choice(among, 3, replace=False) + 1) * random.choice([-1, 1], 3))

    clauses, planted = [], random.choice([-1, 1], variables + 1)
    core = min(variables, _LARGEST_CORE)
    surviving = np.arange(0 if satisfiable else 2**core)
    while len(surviving):
        clauses.append(new := clause(core))
        values = surviving[:, np.newaxis] >> (abs(new) - 1) & 1
        surviving = surviving[(values == (new > 0)).any(axis=1)]
    while len(clauses) < _CLAUSES_PER_VARIABLE * variables:
        new = clause(variables)
        if (new * planted[abs(new)] > 0).any():
            clauses.append(new)
    return random.permutation(clauses)


def regular_3sat(random: Generator, variables: int, satisfiable: bool) -> Matrix:
    """Return a 3SAT-6 formula, in which each literal occurs exactly three times.

    An unsatisfiable one is a fixed core on four variables, beside a planted formula on the rest.
    """
    if satisfiable:
        return _planted_regular(random, variables)
    if variables in (3, 5, 6):
        raise InputError(
            f"size is {variables}; for an instance whose answer is no, give a size of 4, or 7 or "
            "more"
        )
    rest = _planted_regular(random, variables - 4)
    clauses = np.vstack([_HALF_OF_REGULAR_CORE, -_HALF_OF_REGULAR_CORE, rest + 4 * np.sign(rest)])
    renamed = np.append(0, (random.permutation(variables) + 1) * random.choice([-1, 1], variables))
    return random.permutation(np.sign(clauses) * renamed[np.abs(clauses)])


def _planted_regular(random: Generator, variables: int) -> Matrix:
    """Swap literals until each clause has three distinct variables and one true literal."""
    literals = random.permutation(np.tile(np.r_[-variables:0, 1 : variables + 1], 3))
    clauses, planted = literals.reshape(-1, 3), random.choice([-1, 1], variables + 1)
    while True:
        repeats = (np.diff(np.sort(abs(clauses))) == 0).any(axis=1)
        wrong = np.flatnonzero(repeats | (clauses * planted[np.abs(clauses)] < 0).all(axis=1))
        if not len(wrong):
            return clauses
        i, j = 3 * random.choice(wrong) + random.integers(3), random.integers(len(literals))
        literals[[i, j]] = literals[[j, i]]
