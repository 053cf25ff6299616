"""The rule ``one_way``."""

from collections.abc import Iterator
from typing import Any

from mlcseg_models.core.plan import Segment
from mlcseg_models.machine.rule import BuiltInRule


class OneWay(BuiltInRule):
    """This restricts the order of the segments, so any single segment obeys it."""

    keyword = "one_way"
    help = "From one segment to the next, leaves may move only to the right."
    component = "one_way"

    def allows(self, segment: Segment) -> bool:
        return True

    def constraints(self, slot: Any) -> Iterator[Any]:
        for bank in ("L", "R") if slot.previous else ():
            for (i, j), leaf in getattr(slot, bank).items():
                yield (i, j, bank), leaf <= slot.previous[bank][i, j]
