"""A conflict-driven clause-learning (CDCL) SAT solver that also handles weighted sums of literals.

A bixel's dose is such a sum. A general solver needs hundreds of clauses for each sum; here it takes
a few operations on one machine word (docs/segments-under-rules.md compares the two).

``formula`` states a problem, and ``solver`` answers it with the loop in ``search``. That loop calls
``propagation`` and ``sums`` to assign forced literals, ``analysis`` to learn a clause from a
conflict, ``learnt`` to store that clause, and ``order`` to choose the next variable. All of them
work on the ``trail``, the current assignment.
"""

from mlcseg_solvers.algorithms.common.sat.formula import LARGEST_SUM, Formula, Literals, negated
from mlcseg_solvers.algorithms.common.sat.search import Answer
from mlcseg_solvers.algorithms.common.sat.solver import Solver
from mlcseg_solvers.algorithms.common.sat.trail import FALSE, TRUE

__all__ = ["FALSE", "LARGEST_SUM", "TRUE", "Answer", "Formula", "Literals", "Solver", "negated"]
