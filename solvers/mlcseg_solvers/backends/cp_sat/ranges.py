"""Finite bounds for the variables of an integer program that lack them."""

import numpy as np
import scipy.sparse

from mlcseg_models.core.arrays import Reals, Vector
from mlcseg_solvers.engine.models.program import Program


def implied_bounds(program: Program) -> tuple[Reals, Reals]:
    """Return bounds within which some optimum lies. Those that cannot be derived stay infinite.

    Two arguments are applied until neither gives a new bound. First, a row limits a variable, given
    the least that the other variables contribute. Second, if raising a variable cannot improve the
    objective, it need not exceed the value that satisfies each of its rows in the worst case.
    """
    matrix, count = program.matrix().tocsr(), len(program.cost)
    limits = np.append(program.row_upper, -program.row_lower)
    is_finite = np.isfinite(limits)
    terms = scipy.sparse.vstack([matrix, -matrix]).tocsr()[np.flatnonzero(is_finite)].tocoo()
    terms.eliminate_zeros()
    # All rows now say "at most". caps[j] caps x[j], and caps[j + count] caps −x[j].
    caps, costs = np.append(program.upper, -program.lower), np.append(program.cost, -program.cost)
    # Raising a term's harmful side tightens its row, and raising its helpful side loosens it.
    opposite, sizes = np.roll(np.arange(2 * count), count), abs(terms.data)
    harmful = terms.col + count * (terms.data < 0)
    helpful, limits = opposite[harmful], limits[is_finite][terms.row]
    while True:
        allowed, asked = np.full(2 * count, np.inf), -caps[opposite]
        room = limits + _sums_of_others(terms.row, sizes * caps[helpful])
        np.minimum.at(allowed, harmful, np.floor(room / sizes))
        excess = _sums_of_others(terms.row, sizes * caps[harmful]) - limits
        np.maximum.at(asked, helpful, np.ceil(excess / sizes))
        found = np.minimum(allowed, np.where((costs >= 0) & np.isfinite(asked), asked, np.inf))
        is_new = np.isinf(caps) & np.isfinite(found)
        is_new[count:] &= ~is_new[:count]  # each side's new bound relies on the other's old one
        if not is_new.any():
            return -caps[count:], caps[:count]
        caps[is_new] = found[is_new]


def _sums_of_others(rows: Vector, values: Reals) -> Reals:
    """For each term, sum the other terms of its row, which may be +∞."""
    is_infinite = np.isinf(values)
    finite = np.where(is_infinite, 0, values)
    others = np.bincount(rows, finite)[rows] - finite
    return np.where(np.bincount(rows, is_infinite)[rows] > is_infinite, np.inf, others)
