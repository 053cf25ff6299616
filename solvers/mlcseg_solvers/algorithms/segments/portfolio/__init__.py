"""Several exact methods that take turns to look for few segments (docs/segments-under-rules.md).

The ``frontier`` holds what may still beat the best plan, and names the next questions. ``attempts``
answer them a slice at a time. The ``lanes`` ask them about the whole map. ``neighbourhoods`` and
``restretching`` are two more lanes, which work on part of the best plan, as ``improving`` has it.
``schedule`` shares the work out, and ``tuning`` has the constants.
"""

from mlcseg_solvers.algorithms.segments.portfolio.frontier import Frontier
from mlcseg_solvers.algorithms.segments.portfolio.schedule import search

__all__ = ["Frontier", "search"]
