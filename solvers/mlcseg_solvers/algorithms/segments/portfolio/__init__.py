"""A portfolio of strategies that take turns to find few segments (docs/segments-under-rules.md).

The ``frontier`` records which numbers of segments and beam-on times may still beat the incumbent,
and chooses the next questions. ``attempts`` answer those questions in *slices*, short turns of
work. ``strategies`` asks them about the whole map. ``neighbourhoods`` and ``restretching`` are two
more strategies, which replan a part of the incumbent; ``improving`` holds what they share.
``schedule`` divides the work among the strategies, and ``tuning`` has the constants.
"""

from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.schedule import search

__all__ = ["Frontier", "search"]
