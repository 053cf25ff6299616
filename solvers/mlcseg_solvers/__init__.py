"""The engine, the back ends that run formulations, and the combinatorial algorithms.

Programs import the public names from ``mlcseg``. The engine names no back end and no algorithm, so
they are handed to it here.
"""

from mlcseg_solvers import algorithms, backends
from mlcseg_solvers.engine import backend, catalogue

backend.BACKENDS.update(backends.DECLARED)
backend.COMMERCIAL_BACKENDS.update(backends.COMMERCIAL)
backend.backend_sources.append(backends.any_other_solver)
catalogue.algorithms.add_built_in(algorithms.DECLARED, algorithms.PREFERENCE)
catalogue.screens.update(algorithms.SCREENS)
