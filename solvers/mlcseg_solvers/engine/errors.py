"""The error for a solver that misbehaves."""


class SolverError(RuntimeError):
    """A solver crashed, or gave an answer that fails verification."""
