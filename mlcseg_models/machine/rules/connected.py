"""The rule ``connected``."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.rule import BuiltInRule
from mlcseg_models.machine.rules.rows import add_row_variables, open_bits


class Connected(BuiltInRule):
    keyword = "connected"
    help = "The open bixels of each segment must form one connected area."

    def allows(self, segment: Segment) -> bool:
        bits = open_bits(segment)
        return sum(map(bool, bits)) - sum(bool(p & q) for p, q in pairwise(bits)) <= 1

    def constraints(self, slot: Any) -> Iterator[Any]:
        """All open rows but one are linked to the next row by a shared column."""
        import pyomo.environ as pyo

        rows, columns = self.a.shape
        yield from add_row_variables(slot, rows, columns)
        slot.is_linked = pyo.Var(range(rows - 1), bounds=(0, 1))
        for i, is_linked in slot.is_linked.items():
            yield is_linked <= sum(slot.shared[i, j] for j in range(columns))
        yield sum(slot.row_is_open.values()) - sum(slot.is_linked.values()) <= 1
