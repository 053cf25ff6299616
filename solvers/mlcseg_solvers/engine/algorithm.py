"""The description of a combinatorial solver."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from mlcseg_models.methods.method import Method
from mlcseg_solvers.engine.outcome import Outcome
from mlcseg_solvers.engine.run import Run


@dataclass(frozen=True, kw_only=True)
class Algorithm(Method):
    """A solver that works on the problem directly, without a Pyomo model.

    Pass one to ``register`` to add a solver of your own.

    Attributes:
        run: the function ``run(problem, run)``, which solves and returns an ``Outcome``.
        options: the names of the options that it reads from ``run.options``. Others are refused.
        anytime: whether it polls ``run.should_stop()``. If so, Ctrl-C asks it for its best answer
            instead of raising ``KeyboardInterrupt``.
        guarantee: in words, how near to the optimum it comes where it is not exact.
        preferred: whether ``auto`` takes it before any formulation, even where it is not exact.
            This may also be a function of the problem.
    """

    run: Callable[[Any, Run], Outcome]
    options: Collection[str] = ()
    anytime: bool = False
    guarantee: str = ""
    preferred: bool | Callable[[Any], bool] = False
