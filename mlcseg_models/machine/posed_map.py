"""The part of a problem that the networks of openings use; they may not import ``Problem``."""

from typing import Protocol

from mlcseg_models.core.arrays import Matrix
from mlcseg_models.machine.collimator import Collimator


class PosedMap(Protocol):
    """A map, its collimator, and the least and greatest dose of each bixel."""

    @property
    def a(self) -> Matrix: ...

    @property
    def collimator(self) -> Collimator: ...

    def dose_bounds(self) -> tuple[Matrix, Matrix]: ...
