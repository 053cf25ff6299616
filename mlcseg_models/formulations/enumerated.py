"""Engelbeen and Fiorini's program (BOT): one weight for every segment that the rules allow.

It grows exponentially with the rows. It honours every rule with almost no modelling, so the tests
use it as their oracle.
"""

import math
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.arrays import Matrix
from mlcseg_models.formulations._dose import (
    add_dose,
    dose_size,
    may_expose,
    second_stage,
    write_dose,
)
from mlcseg_models.formulations._pyomo import Model, Relation, assign, equation, whole_values
from mlcseg_models.formulations._segment_objective import add_objective, problem_bound
from mlcseg_models.limits import MAX_MODEL_SIZE
from mlcseg_models.networks.field_size import large_enough
from mlcseg_models.networks.openings import fit_together, opening_counts, parked, row_openings
from mlcseg_models.plan import Plan
from mlcseg_models.problems import MinBeamOnTime, Problem, delivers_exactly

__all__ = ["build", "read_bound", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    """Build ``minimise Σ weight[s] subject to Σ weight[s]·s = a``, or count ``used`` ones."""
    a, largest = problem.a, int(problem.a.max())
    left, right = _segments(problem)

    m = pyo.ConcreteModel("enumerated")
    m.segments = pyo.Set(initialize=range(len(left)))
    m.weight = pyo.Var(m.segments, domain=pyo.NonNegativeIntegers)
    if not delivers_exactly(problem):
        add_dose(m, problem, pyo.quicksum(m.weight.values()))
    elif isinstance(problem, MinBeamOnTime):
        m.beam_on_time = pyo.Objective(expr=pyo.quicksum(m.weight.values()))
    else:
        m.used = pyo.Var(m.segments, domain=pyo.Binary)
        m.counts = pyo.Constraint(m.segments, rule=lambda m, s: m.weight[s] <= largest * m.used[s])
        add_objective(m, problem, int(a.sum()), least_time=None)

    @m.Constraint(list(np.ndindex(a.shape)))
    def delivers(m: Model, i: int, j: int) -> Relation:
        exposing = np.flatnonzero((left[:, i] <= j) & (j < right[:, i])).tolist()
        if not delivers_exactly(problem):
            return pyo.quicksum(m.weight[s] for s in exposing) == m.dose[i, j]
        return equation((m.weight[s] for s in exposing), a.item(i, j))

    if problem.collimator.one_way:
        _add_one_way(
            m,
            np.hstack([left, right]),
            np.minimum(may_expose(problem), a.sum() + problem._bounds()[0].sum()),
        )
    return m


def _add_one_way(m: Model, leaves: Matrix, a: Matrix) -> None:
    """Allow only sets of segments that can be put in an order in which no leaf moves left.

    That fails exactly if, for two leaves p, q and positions x, y, one segment has p beyond x but
    not q beyond y, and another the reverse. ``p_leads`` picks which of the two kinds may be used.
    """
    races: dict[tuple[int, ...], tuple[list[int], list[int]]] = {}
    places = range(a.shape[1])
    for (p, q), x, y in product(combinations(range(leaves.shape[1]), 2), places, places):
        lead = (leaves[:, p] > x).astype(int) - (leaves[:, q] > y)
        if (lead > 0).any() and (lead < 0).any():
            races[p, q, x, y] = np.flatnonzero(lead > 0).tolist(), np.flatnonzero(lead < 0).tolist()
    longest = int(a.sum())  # every segment opens a bixel
    m.races = pyo.Set(dimen=4, initialize=list(races))
    m.p_leads = pyo.Var(m.races, domain=pyo.Binary)

    @m.Constraint(m.races)
    def p_ahead(m: Model, *race: int) -> Relation:
        return pyo.quicksum(m.weight[s] for s in races[race][0]) <= longest * m.p_leads[race]

    @m.Constraint(m.races)
    def q_ahead(m: Model, *race: int) -> Relation:
        return pyo.quicksum(m.weight[s] for s in races[race][1]) <= longest * (1 - m.p_leads[race])


def read_plan(problem: Problem, model: Model) -> Plan:
    left, right = _segments(problem)
    weights = whole_values(model.weight)
    order = np.argsort((left + right).sum(axis=1), kind="stable")
    used = order[weights[order] > 0]
    return Plan(weights[used], left[used], right[used])


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    leaves = np.hstack(_segments(problem))
    number = {tuple(segment): s for s, segment in enumerate(leaves.tolist())}
    weights = np.zeros(len(leaves), np.int64)
    for segment in parked(problem, plan):
        if segment.left != segment.right:
            weights[number[segment.left + segment.right]] += segment.weight
    assign(model.weight, weights)
    if not delivers_exactly(problem):
        write_dose(problem, model, plan)
    elif not isinstance(problem, MinBeamOnTime):
        assign(model.used, weights.clip(0, 1))
    if problem.collimator.one_way:
        used = leaves[weights > 0]
        for (p, q, x, y), p_leads in model.p_leads.items():
            p_leads.value = int(((used[:, p] > x) & (used[:, q] <= y)).any())


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    return problem_bound(model, bound, plan)


def size(problem: Problem) -> float:
    rows, columns = problem.a.shape
    per_segment = (2 if isinstance(problem, MinBeamOnTime) else 6) + rows * columns / 3
    if problem.collimator.one_way:
        per_segment += (rows * columns) ** 2 / 2
    if (listed := getattr(problem, "segments", None)) is not None:
        return float((listed.right - listed.left).sum() + 2 * len(listed) + dose_size(problem))
    counts = opening_counts(may_expose(problem)).astype(float)
    if per_segment > MAX_MODEL_SIZE / 10 or (counts[:-1] * counts[1:]).sum() > MAX_MODEL_SIZE:
        return math.inf
    upper = row_openings(problem, 0)
    paths = np.ones(len(upper.left))
    for i in range(rows):  # partial segments are listed too, so every row must pass
        if paths.sum() * per_segment > MAX_MODEL_SIZE:
            return math.inf
        if i + 1 < rows:
            lower = row_openings(problem, i + 1)
            paths, upper = paths @ fit_together(problem, i, upper, lower), lower
    return float(paths.sum() * per_segment + dose_size(problem))


def _segments(problem: Problem) -> tuple[Matrix, Matrix]:
    """List the left and the right leaves of all allowed segments that open something."""
    if (listed := getattr(problem, "segments", None)) is not None:
        listed = parked(problem, listed)
        return listed.left.astype(np.int64), listed.right.astype(np.int64)
    upper = row_openings(problem, 0)
    last = np.arange(len(upper.left))
    left, right = upper.left[:, np.newaxis], upper.right[:, np.newaxis]
    for i in range(len(problem.a) - 1):
        lower = row_openings(problem, i + 1)
        stem, last = np.nonzero(fit_together(problem, i, upper, lower)[last])
        left = np.column_stack([left[stem], lower.left[last]])
        right = np.column_stack([right[stem], lower.right[last]])
        upper = lower
    keep = (left < right).any(axis=1)
    keep &= large_enough(left, right, problem.a.shape[1], problem.collimator)
    if (distance := problem.collimator.max_leaf_distance) is not None:
        keep &= (np.ptp(left, axis=1) <= distance) & (np.ptp(right, axis=1) <= distance)
    return left[keep], right[keep]
