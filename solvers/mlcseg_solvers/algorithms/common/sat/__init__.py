"""A SAT solver that learns clauses from conflicts, and knows weighted sums of literals.

A bixel's dose is such a sum. A general solver needs hundreds of clauses for each; here it takes a
few operations on one machine word (docs/segments-under-rules.md compares the two).

``formula`` states a problem, and ``solver`` answers it, through the loop in ``search``. That loop
calls ``propagation`` and ``sums`` to draw consequences, ``analysis`` to learn from a conflict,
``learnt`` to keep what was learnt, and ``order`` to choose a variable. All work on the ``trail``.
"""

from mlcseg_solvers.algorithms.common.sat.formula import LARGEST_SUM, Formula, Literals, negated
from mlcseg_solvers.algorithms.common.sat.search import Answer
from mlcseg_solvers.algorithms.common.sat.solver import Solver
from mlcseg_solvers.algorithms.common.sat.trail import FALSE, TRUE

__all__ = ["FALSE", "LARGEST_SUM", "TRUE", "Answer", "Formula", "Literals", "Solver", "negated"]
