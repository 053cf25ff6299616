"""The verifier. It shares no logic with any formulation or solver."""

from mlcseg_models.verifier.critical_path import critical_path_bound
from mlcseg_models.verifier.plans import verify

__all__ = ["critical_path_bound", "verify"]
