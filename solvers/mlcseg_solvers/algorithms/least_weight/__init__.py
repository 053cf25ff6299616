"""Plans in which no segment is lighter than ``min_weight`` (docs/least-weight.md)."""

from mlcseg_solvers.engine.algorithm import Algorithm

DECLARED: list[Algorithm] = []
SCREENS = {}
