"""The closest map of at most so many segments (docs/segment-budget.md)."""

from mlcseg_solvers.engine.algorithm import Algorithm

DECLARED: list[Algorithm] = []
