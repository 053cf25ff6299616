"""Segments together with their weights, for rules that may depend on the weight."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from mlcseg_models.core.plan import Plan, Segment, some_segments
from mlcseg_models.formulations.parts.enumeration import all_segments
from mlcseg_models.machine.rule import Rule, obeys
from mlcseg_models.machine.rule_sets import untuned_rules
from mlcseg_models.problems.closest_matrix import budget_of
from mlcseg_models.problems.problem import Problem
from mlcseg_models.problems.rates import heaviest_weight, known_rates


def all_weighted_segments(problem: Problem) -> Plan:
    """List each allowed segment once for each allowed weight that a plan may need."""
    segments, rules = all_segments(problem), untuned_rules(problem.collimator, problem.a)
    shapes, heaviest = segments.shapes(problem.a.shape[1]), heaviest_weight(problem)
    caps = np.where(shapes, problem.dose_bounds()[1], heaviest).min(axis=(1, 2), initial=heaviest)
    needs_multiples = counts_segments(problem)
    found: dict[bytes, list[int]] = defaultdict(list)
    chosen, weights = [], []
    banks = (map(tuple, bank.tolist()) for bank in (segments.left, segments.right))
    for s, (key, cap, left, right) in enumerate(
        zip(keys_of(problem, segments), caps.tolist(), *banks, strict=True)
    ):
        known = found[key]
        for weight in range(1, cap + 1):
            if weight in known if needs_multiples else any(weight % x == 0 for x in known):
                continue
            if all(obeys(Segment(weight, left, right), rule) for rule in rules):
                known.append(weight)
                chosen.append(s)
                weights.append(weight)
    return some_segments(segments, np.array(chosen, np.int64), np.array(weights, np.int64))


def counts_segments(problem: Problem) -> bool:
    """Say whether one heavy segment can be better than several light ones."""
    return bool(known_rates(problem).segment or budget_of(problem))


def keys_of(problem: Problem, plan: Plan) -> list[bytes]:
    """Return a key for each segment: the bixels that it opens, or under ``one_way`` its leaves."""
    if problem.collimator.one_way:
        return [leaves.tobytes() for leaves in np.hstack([plan.left, plan.right])]
    return [shape.tobytes() for shape in plan.shapes(problem.a.shape[1])]


def merged(plan: Plan, rules: Sequence[Rule]) -> Plan:
    """Join the segments with equal leaves, as far as the rules allow the greater weight."""
    last: dict[object, int] = {}
    weights = np.zeros(len(plan), np.int64)
    for k, one in enumerate(plan):
        leaves = one.left, one.right, one.top, one.bottom
        joined = Segment(int(weights[last.setdefault(leaves, k)]) + one.weight, *leaves)
        if not all(obeys(joined, rule) for rule in rules):
            last[leaves] = k
        weights[last[leaves]] += one.weight
    return some_segments(plan, weights > 0, weights[weights > 0])


def lightened(plan: Plan, rules: Sequence[Rule]) -> Plan | None:
    """Split each segment that breaks a rule into lighter copies; ``None`` if that fails."""
    parts = []
    for one in plan:
        rest = weight = one.weight
        while rest and weight:
            if all(obeys(Segment(weight, one.left, one.right), rule) for rule in rules):
                parts += [Segment(weight, one.left, one.right)] * (rest // weight)
                rest %= weight
            weight = min(weight - 1, rest)
        if rest:
            return None
    return plan_of(parts, plan.left.shape[1])


def plan_of(segments: Iterable[Segment], rows: int) -> Plan:
    """Return the plan of these segments, which have one layer of leaves."""
    if not (listed := list(segments)):
        return Plan.empty(rows)
    return Plan([s.weight for s in listed], [s.left for s in listed], [s.right for s in listed])
