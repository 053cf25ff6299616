"""The rule ``tongue_and_groove``."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.rule import BuiltInRule
from mlcseg_models.machine.rules.rows import neighbouring_rows, open_bits


class TongueAndGroove(BuiltInRule):
    keyword = "tongue_and_groove"
    help = (
        "To avoid underdosage between rows, a bixel may be open only while the bixels above and "
        "below it are, unless their target is smaller."
    )
    component = "tongue_and_groove"

    def allows(self, segment: Segment) -> bool:
        bits = open_bits(segment)
        return not any(bits[i] & tied & ~bits[p] for (i, p), tied in self._tied_bits.items())

    def constraints(self, slot: Any) -> Iterator[Any]:
        for i, p in neighbouring_rows(len(self.a)):
            for j in self._tied_columns(i, p):
                yield (i, p, j), slot.is_open[i, j] <= slot.is_open[p, j]

    def _tied_columns(self, i: int, p: int) -> list[int]:
        """List the columns in which row i may be open only while its neighbour p is."""
        return list(np.flatnonzero(self.a[i] <= self.a[p]).tolist())

    @cached_property
    def _tied_bits(self) -> dict[tuple[int, int], int]:
        pairs = neighbouring_rows(len(self.a))
        return {pair: sum(1 << j for j in self._tied_columns(*pair)) for pair in pairs}
