"""What the lists of algorithms share."""

from typing import Any

from mlcseg_models.core.deferred import Deferred
from mlcseg_models.core.limits import MAX_OPENING_TABLE, opening_table_fits
from mlcseg_models.problems.problem import Problem
from mlcseg_solvers.engine.algorithm import Algorithm


def entry(name: str, where: str, **description: Any) -> Algorithm:
    """Describe the algorithm at ``module:function``, where the function is ``solve`` by default."""
    module, _, function = where.partition(":")
    run = Deferred(f"mlcseg_solvers.algorithms.{module}", function or "solve")
    return Algorithm(name=name, run=run, **description)


def unless_table_fits(problem: Problem) -> str | None:
    if not opening_table_fits(problem.a.shape):
        return f"would need a table of more than {MAX_OPENING_TABLE:,} openings"
    return None
