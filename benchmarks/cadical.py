"""Solve a formula of ``segment-search`` with CaDiCaL, which needs the weighted sums as clauses."""

import time
from itertools import groupby

import numpy as np
from pysat.solvers import Cadical195

from mlcseg_solvers.algorithms.common.sat import FALSE, TRUE


def clauses_of(formula):
    """Return the formula as DIMACS clauses, with each sum as a chain of unary partial sums."""
    clauses, variables = np.concatenate(formula.clauses).tolist(), formula.variables
    for terms, limits, lengths in formula.sums:
        for own, (low, high) in zip(
            np.split(terms, lengths.cumsum()), limits.tolist(), strict=False
        ):
            reached = [TRUE]  # the k-th says that the sum so far is at least k
            for weight, units in links(own):
                top = min(len(reached) - 1 + weight * (len(units) - 1), high)
                then = [TRUE, *range(2 * variables, 2 * (variables + top), 2)]
                variables += top
                for k, v in np.ndindex(len(reached), min(len(units), high // weight + 2)):
                    total = k + weight * v
                    clauses.append([reached[k] ^ 1, units[v] ^ 1, at(then, total)])
                    clauses.append([at(reached, k + 1), at(units, v + 1), at(then, total + 1) ^ 1])
                clauses += [[then[k] ^ 1, then[k - 1]] for k in range(2, len(then))]
                reached = then
            clauses.append([at(reached, max(low, 0))])
    return [
        [(x >> 1) * (-1 if x & 1 else 1) for x in clause if x != FALSE]
        for clause in clauses
        if TRUE not in clause
    ]


def links(terms):
    """Split a sum's terms into weights, each with a unary count of its true literals.

    The literals of one weight are already in unary order, except in the sum that counts all
    segments. There each literal is a count of its own.
    """
    present = terms[terms[:, 0] != FALSE].tolist()
    if (terms[:, 1] == 1).all():
        return [(1, [TRUE, literal]) for literal, _ in present]
    groups = groupby(present, lambda term: term[1])
    return [(weight, [TRUE, *(literal for literal, _ in group)]) for weight, group in groups]


def at(unary, k):
    return unary[k] if k < len(unary) else FALSE


def solve(formula, cap):
    """Return the seconds of search, and whether the formula is satisfiable, or ``None``."""
    if not all(clauses := clauses_of(formula)):
        return 1e-4, False
    with Cadical195(bootstrap_with=clauses) as solver:
        began, answer = time.perf_counter(), None
        while answer is None and time.perf_counter() - began < cap:
            solver.conf_budget(20_000)
            answer = solver.solve_limited()
        return min(time.perf_counter() - began, cap), answer
