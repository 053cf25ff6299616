"""Engelbeen and Fiorini's program (BOT): one weight for every segment that the rules allow.

It grows exponentially with the rows. It honours every rule with almost no modelling, so the tests
use it as their oracle.
"""

from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.limits import MAX_MODEL_SIZE
from mlcseg_models.core.plan import Plan, some_segments
from mlcseg_models.formulations.parts.dose import (
    add_dose,
    dose_size,
    may_expose,
    second_stage,
    write_dose,
)
from mlcseg_models.formulations.parts.enumeration import all_segments, segment_count
from mlcseg_models.formulations.parts.modelling import (
    Model,
    Relation,
    assign,
    equation,
    whole_values,
)
from mlcseg_models.formulations.parts.segment_objective import add_objective, problem_bound
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.problem import Problem, delivers_exactly

__all__ = ["build", "read_bound", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    """Build ``minimise Σ weight[s] subject to Σ weight[s]·s = a``, or count ``used`` ones."""
    a, largest = problem.a, int(problem.a.max())
    segments = all_segments(problem)
    shapes = segments.shapes(a.shape[1])

    m = pyo.ConcreteModel("enumerated")
    m.segments = pyo.Set(initialize=range(len(segments)))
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
        exposing = np.flatnonzero(shapes[:, i, j]).tolist()
        if not delivers_exactly(problem):
            return pyo.quicksum(m.weight[s] for s in exposing) == m.dose[i, j]
        return equation((m.weight[s] for s in exposing), a.item(i, j))

    if problem.collimator.one_way:
        _add_one_way(
            m,
            _leaves(segments),
            np.minimum(may_expose(problem), a.sum() + problem.dose_bounds()[0].sum()),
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
    segments, weights = all_segments(problem), whole_values(model.weight)
    used = np.flatnonzero(weights)
    if problem.collimator.one_way:
        used = used[np.argsort(_leaves(segments)[used].sum(axis=1), kind="stable")]
    return some_segments(segments, used, weights[used])


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    segments = all_segments(problem)
    number = {key: s for s, key in enumerate(_keys(problem, segments))}
    weights = np.zeros(len(segments), np.int64)
    plan = some_segments(plan, plan.shapes(problem.a.shape[1]).any(axis=(1, 2)))
    for key, weight in zip(_keys(problem, plan), plan.weights, strict=True):
        weights[number[key]] += weight
    assign(model.weight, weights)
    if not delivers_exactly(problem):
        write_dose(problem, model, plan)
    elif not isinstance(problem, MinBeamOnTime):
        assign(model.used, weights.clip(0, 1))
    if problem.collimator.one_way:
        used = _leaves(segments)[weights > 0]
        for (p, q, x, y), p_leads in model.p_leads.items():
            p_leads.value = int(((used[:, p] > x) & (used[:, q] <= y)).any())


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    return problem_bound(model, bound, plan)


def size(problem: Problem) -> float:
    per_segment = (2 if isinstance(problem, MinBeamOnTime) else 6) + problem.a.size / 3
    if problem.collimator.one_way:
        per_segment += problem.a.size**2 / 2
    return per_segment * segment_count(problem, MAX_MODEL_SIZE / per_segment) + dose_size(problem)


def _leaves(plan: Plan) -> Matrix:
    return np.hstack([plan.left, plan.right]).astype(np.int64)


def _keys(problem: Problem, plan: Plan) -> list[bytes]:
    """Tell segments apart by what they open, and under ``one_way`` by all their leaves."""
    keys = _leaves(plan) if problem.collimator.one_way else plan.shapes(problem.a.shape[1])
    return [key.tobytes() for key in keys]
