"""The registry of solvers, the back ends that run formulations, and the combinatorial algorithms.

Programs import the public names from ``mlcseg``.
"""

from mlcseg_solvers import backends
from mlcseg_solvers.engine.backend import BACKENDS, backend_sources

BACKENDS.update(backends.DECLARED)
backend_sources.append(backends.any_other_solver)
