"""The errors for a solver that misbehaves, and for a bad start."""

from mlcseg_models.core.errors import InputError, PlanError


class SolverError(RuntimeError):
    """A solver crashed, or gave an answer that fails verification."""


class StartError(InputError, PlanError):
    """A start that fails verification is both bad input and a bad plan."""
