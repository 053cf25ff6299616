"""Step-and-shoot in the fewest seconds (docs/delivery-time.md)."""

from mlcseg_solvers.engine.algorithm import Algorithm

DECLARED: list[Algorithm] = []
