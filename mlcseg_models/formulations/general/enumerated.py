"""Engelbeen and Fiorini's program (BOT): one weight for every segment that the rules allow.

Its size grows exponentially with the number of rows. It honours every rule with almost no
modelling, so the tests check other methods against it.
"""

from collections import defaultdict
from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.errors import InputError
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
from mlcseg_models.formulations.parts.weighted_segments import (
    all_weighted_segments,
    counts_segments,
    keys_of,
    merged,
)
from mlcseg_models.machine.rule_sets import least_weight, untuned_rules
from mlcseg_models.problems.beam_on_time import MinBeamOnTime
from mlcseg_models.problems.closest_matrix import budget_of
from mlcseg_models.problems.kinds import is_covered_by, is_own
from mlcseg_models.problems.problem import Problem, delivers_exactly
from mlcseg_models.problems.rates import cost_of_heavier, heaviest_weight, most_segments

__all__ = ["build", "read_bound", "read_plan", "second_stage", "size", "write_plan"]


def build(problem: Problem) -> Model:
    """Build ``minimise Σ weight[s] subject to Σ weight[s]·s = a``, or the problem's variant of it.

    Where segments are counted, the binary ``used[s]`` says whether segment s has a weight. A rule
    or an objective of the user's may depend on the weight. Each pair of a segment and a weight is
    then listed separately, and ``used[s]`` counts its copies.
    """
    a = problem.a
    m = pyo.ConcreteModel("enumerated")
    segments = all_weighted_segments(problem) if _lists_weights(problem) else all_segments(problem)
    shapes = segments.shapes(a.shape[1])
    m.segments = pyo.Set(initialize=range(len(segments)))
    if _lists_weights(problem):
        m.listed = segments
        m.used = pyo.Var(
            m.segments, domain=pyo.NonNegativeIntegers, doc="the copies of each weighted segment"
        )
        m.weight = pyo.Expression(
            m.segments, rule=lambda m, s: m.listed.weights.item(s) * m.used[s]
        )
    else:
        m.weight = pyo.Var(
            m.segments, domain=pyo.NonNegativeIntegers, doc="the weight of each segment"
        )
    if _needs_binaries(problem):
        largest = _heaviest(problem)
        m.used = pyo.Var(m.segments, domain=pyo.Binary, doc="1 if the plan uses the segment")
        m.counts = pyo.Constraint(
            m.segments,
            rule=lambda m, s: m.weight[s] <= largest * m.used[s],
            doc="only a used segment has a weight",
        )
    if _needs_binaries(problem) and (lightest := least_weight(problem.collimator)) > 1:
        m.min_weight = pyo.Constraint(
            m.segments,
            rule=lambda m, s: m.weight[s] >= lightest * m.used[s],
            doc="a used segment has at least the least weight",
        )
    if (budget := budget_of(problem)) and len(segments):
        m.within_budget = pyo.Constraint(
            expr=pyo.quicksum(m.used.values()) <= budget,
            doc="the plan has at most max_segments segments",
        )
    time = pyo.quicksum(m.weight.values())

    if not delivers_exactly(problem):
        add_dose(m, problem, time, pyo.quicksum(m.used.values()) if _lists_weights(problem) else 0)
    elif _only_time_counts(problem):
        m.beam_on_time = pyo.Objective(expr=time)
    else:
        add_objective(m, problem, int(a.sum()))

    @m.Constraint(list(np.ndindex(a.shape)), doc="the segments add up to each bixel's dose")
    def delivers(m: Model, i: int, j: int) -> Relation:
        exposing = np.flatnonzero(shapes[:, i, j]).tolist()
        if not delivers_exactly(problem):
            return pyo.quicksum(m.weight[s] for s in exposing) == m.dose[i, j]
        return equation((m.weight[s] for s in exposing), a.item(i, j))

    if problem.collimator.one_way:
        longest = np.minimum(may_expose(problem), a.sum() + problem.dose_bounds()[0].sum()).sum()
        may_overshoot = _lists_weights(problem) or problem.collimator.min_weight
        if may_overshoot and not delivers_exactly(problem):
            longest = most_segments(problem) * heaviest_weight(problem)
        _add_one_way(m, _leaves(segments), a.shape[1], int(longest))
    return m


def _add_one_way(m: Model, leaves: Matrix, columns: int, longest: int) -> None:
    """Allow only sets of segments that can be put in an order in which no leaf moves left.

    Take two leaves p and q and two positions x and y. Say that p leads in a segment if p is beyond
    x while q is not beyond y, and that q leads in the reverse case. An order exists exactly if, for
    all p, q, x and y, the plan does not have segments of both kinds. ``p_leads`` picks the kind
    that may be used. ``longest`` bounds the beam-on time.
    """
    conflicts: dict[tuple[int, ...], tuple[list[int], list[int]]] = {}
    places = range(columns)
    for (p, q), x, y in product(combinations(range(leaves.shape[1]), 2), places, places):
        lead = (leaves[:, p] > x).astype(int) - (leaves[:, q] > y)
        if (lead > 0).any() and (lead < 0).any():
            conflicts[p, q, x, y] = (
                np.flatnonzero(lead > 0).tolist(),
                np.flatnonzero(lead < 0).tolist(),
            )
    m.races = pyo.Set(
        dimen=4,
        initialize=list(conflicts),
        doc="leaves p, q and positions x, y at which two segments can conflict",
    )
    m.p_leads = pyo.Var(
        m.races, domain=pyo.Binary, doc="1 if leaf p passes x before leaf q passes y"
    )

    @m.Constraint(m.races, doc="segments in which p leads need p_leads = 1")
    def p_ahead(m: Model, *conflict: int) -> Relation:
        return (
            pyo.quicksum(m.weight[s] for s in conflicts[conflict][0])
            <= longest * m.p_leads[conflict]
        )

    @m.Constraint(m.races, doc="segments in which q leads need p_leads = 0")
    def q_ahead(m: Model, *conflict: int) -> Relation:
        return pyo.quicksum(m.weight[s] for s in conflicts[conflict][1]) <= longest * (
            1 - m.p_leads[conflict]
        )


def read_plan(problem: Problem, model: Model) -> Plan:
    if _lists_weights(problem):
        segments = model.listed
        used, weights = np.repeat(model.segments, whole_values(model.used)), segments.weights
    else:
        segments, weights = all_segments(problem), whole_values(model.weight)
        used = np.flatnonzero(weights)
    used = used.astype(np.int64)
    if problem.collimator.one_way:
        used = used[np.argsort(_leaves(segments)[used].sum(axis=1), kind="stable")]
    plan = some_segments(segments, used, weights[used])
    return (
        merged(plan, untuned_rules(problem.collimator, problem.a))
        if _lists_weights(problem)
        else plan
    )


def write_plan(problem: Problem, model: Model, plan: Plan) -> None:
    segments = model.listed if _lists_weights(problem) else all_segments(problem)
    numbers = defaultdict(list)
    for s, key in enumerate(keys_of(problem, segments)):
        numbers[key].append(s)
    copies, units = np.zeros(len(segments), np.int64), segments.weights
    plan = some_segments(plan, plan.shapes(problem.a.shape[1]).any(axis=(1, 2)))
    for key, weight in zip(keys_of(problem, plan), plan.weights, strict=True):
        if not (fitting := [s for s in numbers[key] if weight % units[s] == 0]):
            raise InputError(
                "the plan has a segment that the model does not list; give another plan"
            )
        s = max(fitting, key=units.item)
        copies[s] += weight // units[s]
    assign(model.used if _lists_weights(problem) else model.weight, copies)
    if not delivers_exactly(problem):
        write_dose(problem, model, plan)
    if _needs_binaries(problem):
        assign(model.used, copies.clip(0, 1))
    if problem.collimator.one_way:
        used = _leaves(segments)[copies > 0]
        for (p, q, x, y), p_leads in model.p_leads.items():
            p_leads.value = int(((used[:, p] > x) & (used[:, q] <= y)).any())


def read_bound(problem: Problem, model: Model, bound: float, plan: Plan | None) -> float:
    bound = problem_bound(model, bound, plan)
    return min(bound, cost_of_heavier(problem)) if _lists_weights(problem) else bound


def size(problem: Problem) -> float:
    per_segment = (2 if _only_time_counts(problem) else 6) + problem.a.size / 3
    if problem.collimator.one_way:
        per_segment += problem.a.size**2 / 2
    if _lists_weights(problem):  # checking each weight takes time even if it is not listed
        weights = heaviest_weight(problem)
        per_segment = per_segment * weights if counts_segments(problem) else per_segment + weights
    return per_segment * segment_count(problem, MAX_MODEL_SIZE / per_segment) + dose_size(problem)


def _lists_weights(problem: Problem) -> bool:
    """Say whether the model lists each pair of a segment and a weight separately."""
    return bool(problem.collimator.custom) or is_own(problem)


def _needs_binaries(problem: Problem) -> bool:
    """Say whether each segment needs a binary variable, for counting or for ``min_weight``."""
    is_counting = delivers_exactly(problem) and not _only_time_counts(problem)
    is_needed = is_counting or budget_of(problem) or problem.collimator.min_weight
    return bool(is_needed) and not _lists_weights(problem)


def _heaviest(problem: Problem) -> int:
    """Return the greatest weight that an optimum needs; a heavier segment can be lightened."""
    wanted = np.maximum(problem.a, problem.dose_bounds()[0])
    return max(int(wanted.max()), least_weight(problem.collimator))


def _only_time_counts(problem: Problem) -> bool:
    return is_covered_by(type(problem), MinBeamOnTime)


def _leaves(plan: Plan) -> Matrix:
    return np.hstack([plan.left, plan.right]).astype(np.int64)
