"""SCIP, through Pyomo: from ``pyscipopt`` if that is installed, or else the ``scip`` program."""

from importlib.util import find_spec

from mlcseg_solvers.backends import any_pyomo
from mlcseg_solvers.engine.models.compilation import CompiledModel
from mlcseg_solvers.engine.models.program import Solution
from mlcseg_solvers.engine.run import Run

if _EMBEDDED := find_spec("pyscipopt") is not None:
    import pyscipopt  # noqa: F401  (or Pyomo's later import would count as solve time)


def solve(compiled: CompiledModel, run: Run) -> Solution:
    return any_pyomo.solve("scip_direct" if _EMBEDDED else "scip", compiled, run)
