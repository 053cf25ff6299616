"""Constraints for a rule that has only ``allows``, made by listing the segments that it accepts."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

import pyomo.environ as pyo

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.rule import Rule, obeys


class Listed(Rule):
    """A wrapper that gives a rule ``constraints``: each slot chooses one of the listed segments.

    It suits only a tiny map that is delivered exactly. Segments that differ only in where a row
    closes are listed separately.
    """

    def __init__(self, rule: Rule, a: Matrix) -> None:
        self.rule, self.a = rule, a
        self._allowed: list[Segment] | None = None

    def allows(self, segment: Segment) -> bool:
        return obeys(segment, self.rule)

    def constraints(self, slot: Any) -> Iterator[Any]:
        if self._allowed is None:
            self._allowed = list(filter(self.allows, _segments_within(self.a)))
        slot.is_chosen = pyo.Var(range(len(self._allowed)), domain=pyo.Binary)
        choices = list(zip(self._allowed, slot.is_chosen.values(), strict=True))
        yield sum(chosen for _, chosen in choices) == 1
        yield slot.weight == sum(one.weight * chosen for one, chosen in choices)
        for bank, (i, j) in product(("left", "right"), slot.is_open):
            passed = (chosen for one, chosen in choices if getattr(one, bank)[i] <= j)
            yield (slot.L if bank == "left" else slot.R)[i, j] == sum(passed)


def listing_size(a: Matrix) -> float:
    """Bound the variables and non-zeros that ``Listed`` adds to a slot."""
    if a.size > 100:
        return math.inf
    return float(math.prod(len(_openings(row)) for row in a.tolist()) * int(a.max()) * (a.size + 3))


def _openings(row: list[int]) -> list[tuple[int, int]]:
    places = range(len(row) + 1)
    return [(p, q) for p, q in product(places, places) if p <= q and all(row[p:q])]


def _segments_within(a: Matrix) -> Iterator[Segment]:
    rows = a.tolist()
    for openings in product(*map(_openings, rows)):
        doses = [x for row, (p, q) in zip(rows, openings, strict=True) for x in row[p:q]]
        left, right = zip(*openings, strict=True)
        yield from (Segment(weight + 1, left, right) for weight in range(min(doses, default=0)))
